"""Three simulated zones whose prices follow the residual load of them all."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

QUICK = {
    "day_ahead.calibration_days": 7,
    "day_ahead.settings.coupled.networks": 1,
    "day_ahead.settings.coupled.width": 24,
    "day_ahead.settings.ensemble_coupled.memory_days": 14,
    "day_ahead.settings.ensemble.memory_days": 7,
    "day_ahead.settings.neural.epochs": 4,
    "day_ahead.settings.lightgbm.trees": 20,
}
_FILE = """
timezone: Europe/Berlin
currency: EUR
gate_closure: "12:00"
results: "13:00"
coupled: true
zones: {A: {}, B: {holidays: DK}, C: }
sources:
  - files: zones.csv
    columns: {price: "{zone}_price", load_forecast: "{zone}_load", wind_forecast: "{zone}_wind"}
known: {load_forecast: day_ahead, wind_forecast: day_ahead}
"""


def zones_frame():
    times = pd.date_range("2023-07-01", "2023-11-11", freq="h", tz="Europe/Berlin")[:-1]
    random = np.random.default_rng(0)
    load = 5000 + 1000 * np.sin((times.hour.to_numpy() - 8) / 24 * 2 * np.pi)
    gusts = lfilter([0.25], [1, -0.97], random.standard_normal((3, len(times))))
    wind = 4000 / (1 + np.exp(-gusts))
    price = (3 * load - wind.sum(axis=0)) / 120 - 15
    columns = {}
    for zone, own in zip("ABC", wind, strict=True):
        columns[f"{zone}_price"] = price + random.normal(0, 2, len(times))
        columns[f"{zone}_load"] = load + random.normal(0, 30, len(times))
        columns[f"{zone}_wind"] = own
    return pd.DataFrame(columns, times).round(2)


def group_file(folder, last_price="2023-11-09"):
    """Write the group's files, with prices up to a day and inputs for one day more."""
    frame = zones_frame()[: f"{pd.Timestamp(last_price) + pd.Timedelta(days=1):%F}"]
    frame.loc[frame.index.strftime("%F") > last_price, frame.columns.str.endswith("price")] = np.nan
    frame.to_csv(folder / "zones.csv", index_label="time")
    (folder / "group.yaml").write_text(_FILE)
    return folder / "group.yaml"
