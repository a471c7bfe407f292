"""What glitches cost, and what screening flags in real data.

Run it as `python -m benchmarks.screening [glitches] [flagged]`.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

import meritcast
from benchmarks.harness import data, show
from meritcast.common.zones import zones_of
from meritcast.market.screen import screened

Change = Callable[[pd.Series], pd.Series]
_LOAD, _WIND, _PRICE = ["load_forecast"], ["wind_onshore_forecast"], ["price"]
_INPUTS = [*_LOAD, *_WIND, "wind_offshore_forecast", "solar_forecast"]
_DAY, _LAST_HOUR = slice(None), slice(-1, None)
_GLITCHES: dict[str, tuple[list[str], slice, Change]] = {
    "Load times 1,000": (_LOAD, _DAY, lambda own: own * 1000),
    "Load over 1,000": (_LOAD, _DAY, lambda own: own / 1000),
    "Load 0": (_LOAD, _DAY, lambda own: own * 0),
    "Load -999": (_LOAD, _DAY, lambda own: own * 0 - 999),
    "Wind times 1,000": (_WIND, _DAY, lambda own: own * 1000),
    "Wind over 1,000": (_WIND, _DAY, lambda own: own / 1000),
    "Wind 0": (_WIND, _DAY, lambda own: own * 0),
    "One wind hour of 999999": (_WIND, slice(12, 13), lambda own: own * 0 + 999_999),
    "Inputs repeat yesterday's": (_INPUTS, _DAY, lambda own: own.shift(24)),
    "Price over 1,000": (_PRICE, _DAY, lambda own: own / 1000),
    "Price 0": (_PRICE, _DAY, lambda own: own * 0),
    "Price 9999": (_PRICE, _DAY, lambda own: own * 0 + 9999),
    "Price 9999 in the last hour": (_PRICE, _LAST_HOUR, lambda own: own * 0 + 9999),
    "Price -999": (_PRICE, _DAY, lambda own: own * 0 - 999),
}
_GLITCH_DAYS = pd.date_range("2024-04-10", periods=12, freq="9D")
_YEARS = {
    "alberta": "2008",
    "epf_de": "2017",
    "germany_weather": "2024",
    "germany_wide": "2024",
    "ontario": "2008",
}


def _errors(market: meritcast.Market, start: str, end: str, **more: str) -> pd.Series:
    table = meritcast.backtest(market, "day_ahead", start, end, **more).table.set_index("time")
    return (table["forecast"] - table["actual"]).abs()


def glitches() -> None:
    """Each is on the newest day of every ninth issue, and stays in the later ones' history."""
    whole = meritcast.read(data("markets/germany.yaml"))
    table, dates = whole.table["2023-01-01":], [str(day.date()) for day in _GLITCH_DAYS]

    def mae(names: Sequence[str], hours: slice, change: Change) -> str:
        spoilt = table.copy()
        for name in names:
            days = _GLITCH_DAYS - pd.Timedelta(days=int(name == "price"))
            times = pd.concat(table[name][str(day.date())][hours] for day in days).index
            spoilt.loc[times, name] = change(table[name])[times]
        errors = _errors(replace(whole, table=spoilt), dates[0], dates[-1], model="lear")
        return f"{pd.concat(errors[date] for date in dates).mean():.2f}"

    absent: dict[str, str] = {}
    columns: dict[str, dict[str, str]] = {"With the glitch": {}, "With those values absent": {}}
    for label, (names, hours, change) in {"None": ([], _DAY, abs), **_GLITCHES}.items():
        if (key := f"{names} {hours}") not in absent:
            absent[key] = mae(names, hours, lambda own: own * np.nan)
        columns["With the glitch"][label] = mae(names, hours, change)
        columns["With those values absent"][label] = absent[key]
    show("MAE of `lear` on twelve days of Germany", columns)


def flagged() -> None:
    columns = {}
    for file in sorted(data("markets").glob("*.yaml")):
        if zones_of(file):  # It stands for many markets.
            continue
        marks = screened(market := meritcast.read(file)).suspect
        if not (share := marks.groupby(marks.index.date).max().any(axis=1).mean()):
            continue
        span = [f"{_YEARS.get(file.stem, market.priced[-1].year)}-{d}" for d in ("01-01", "12-24")]
        rules = market.rules
        for name in rules.columns:
            rules = rules.changed(name, is_screened=False)
        off = replace(market, rules=rules)
        on, without = (_errors(each, *span).mean() for each in (market, off))
        cells = {"Days flagged, %": f"{100 * share:.2f}", "Year": span[0][:4]}
        columns[f"`{file.stem}`"] = cells | {"MAE": f"{on:.3f}", "Unscreened": f"{without:.3f}"}
    show("The markets with any suspect value", columns)


if __name__ == "__main__":
    for part in (glitches, flagged):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
