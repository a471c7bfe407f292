"""A live auction market with two batteries, on the afternoon of its second day."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest

from meritcast.operation import timing
from meritcast.sources.assemble import read_market
from tests.projects import DAILY, Project
from tests.support import simulated_file

RUN = (*DAILY, "report", "summary")
# In this zone it is now about 15:00, which is after the auction.
ZONE = f"Etc/GMT{(pd.Timestamp.now('UTC').hour - 15 + 11) % 24 - 11:+d}"
TODAY = pd.Timestamp.now(ZONE).normalize()
DAY = pd.Timedelta("1D")
MARKET = f"""
timezone: {ZONE}
thresholds: [60, 120]
price_cap: 3000
sources: [{{files: data.csv, columns: {{price: price, load_forecast: load_forecast}}}}]
known: {{price: after_auction, load_forecast: day_ahead}}
"""
SMALL = {"models": [], "calibration_days": 7, "holdout_days": 3, "tuning": {"folds": 1}}
PARAMS = {
    "markets": {"small": "small.yaml"},
    "products": ["day_ahead", "week_ahead", "price_class"],
    "jobs": 1,
    "effort": "quick",
    "late_inputs": "refuse",
    "assets": {"bid": "bid.yaml", "home": "home.yaml"},
    "day_ahead": SMALL,
    "week_ahead": SMALL,
    "price_class": SMALL,
}


@pytest.fixture(scope="session")
def values(tmp_path_factory):
    file = simulated_file(tmp_path_factory.mktemp("values"), "2024-04-01", "2024-08-01")
    table = read_market(file).table[["price", "load_forecast"]].dropna()
    return table.set_axis(pd.date_range(end=TODAY + 2 * DAY, periods=len(table) + 1, freq="h")[:-1])


def set_the_clock(time):
    timing.wall_clock = lambda: time.tz_convert("UTC")


def write(project, values, prices_until, inputs_until):
    table = values[values.index < inputs_until].copy()
    table.loc[prices_until:, "price"] = np.nan
    table.to_csv(project.folder / "data.csv", index_label="time")
    return project


@pytest.fixture(scope="session")
def mornings(tmp_path_factory, values):
    project = Project.new(tmp_path_factory.mktemp("live"), json.dumps(PARAMS))
    (project.folder / "small.yaml").write_text(MARKET)
    battery = "battery: {power_mw: 1, capacity_mwh: 3}\n"
    (project.folder / "bid.yaml").write_text(battery)
    (project.folder / "home.yaml").write_text(battery + "decide: after_auction")
    write(project, values, TODAY, TODAY + DAY).ran()
    before_the_gate = partial(set_the_clock, TODAY + pd.Timedelta("11h5min"))
    status, text = write(project, values, TODAY + DAY, TODAY + 2 * DAY).run(fault=before_the_gate)
    assert status == 0, text
    return project
