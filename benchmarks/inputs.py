"""The tables on late inputs, weather and many columns: `python -m benchmarks.inputs`."""

from dataclasses import replace

import numpy as np
import pandas as pd

import meritcast
from benchmarks.harness import backtest, data, show

_YEAR = "2024-01-01", "2024-12-31"
_BLANKED_EVERY = 5  # days
_FURTHER = {"epf_np": 2018, "epf_pjm": 2018, "epf_de": 2017, "gefcom2014": 2012}


def _is_late(times: pd.DatetimeIndex, year: int) -> np.ndarray:
    return (times.year == year) & (times.day_of_year % _BLANKED_EVERY == 0)


def _blanked(market: meritcast.Market, year: int, *names: str) -> meritcast.Market:
    table = market.table
    gaps = {name: table[name].mask(_is_late(table.index, year)) for name in names}
    return replace(market, table=table.assign(**gaps))


def _prices_alone(market: meritcast.Market) -> meritcast.Market:
    rules = market.rules.model_copy(update={"series": {"price": market.rules.of_target}})
    return replace(market, rules=rules, table=market.table[["price"]])


def _late() -> None:
    market = meritcast.read(data("markets/germany.yaml"))
    markets = {
        "None": market,
        "Onshore wind": _blanked(market, 2024, "wind_onshore_forecast"),
        "All four": _blanked(market, 2024, *market.rules.columns[1:]),
        "A market of prices alone": _prices_alone(market),
    }
    columns = {}
    for title, each in markets.items():
        result = meritcast.backtest(each, "day_ahead", *_YEAR).table.set_index("time")
        late, errors = _is_late(result.index, 2024), (result["actual"] - result["forecast"]).abs()
        inside = result["actual"].between(result["q05"], result["q95"])
        columns[title] = {
            "Every fifth day, MAE": f"{errors[late].mean():.2f}",
            "Every fifth day, coverage of the 90% band": f"{inside[late].mean():.1%}",
            "The other days, MAE": f"{errors[~late].mean():.2f}",
        }
    show("Inputs blanked on every fifth day, Germany 2024", columns)


def _all_late() -> None:
    def mae(market: meritcast.Market, year: int) -> str:
        table = meritcast.backtest(market, "day_ahead", f"{year}-01-01", f"{year}-12-24").table
        late = table[_is_late(pd.DatetimeIndex(table["time"]), year)]
        return f"{(late['actual'] - late['forecast']).abs().mean():.2f}"

    columns = {}
    for name, year in _FURTHER.items():
        market = meritcast.read(data(f"markets/{name}.yaml"))
        columns[f"`{name}`, {year}"] = {
            "Without any input": mae(_blanked(market, year, *market.rules.columns[1:]), year),
            "A market of prices alone": mae(_prices_alone(market), year),
        }
    show("MAE on every fifth day", columns)


def _columns() -> None:
    names = ("germany_fuels", "germany_wide", "germany_weather")
    runs = {name: backtest(name, "day_ahead", "ensemble", *_YEAR) for name in names}
    columns = {
        f"`{name}`": {
            "MAE": f"{(run.table['actual'] - run.table['forecast']).abs().mean():.2f}",
            "CPU time over the first's": f"{run.cpu_seconds / runs[names[0]].cpu_seconds:.2f}",
        }
        for name, run in runs.items()
    }
    show("Other inputs, Germany 2024", columns)


if __name__ == "__main__":
    _columns()
    _late()
    _all_late()
