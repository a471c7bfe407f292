"""The tables on late inputs, weather and many columns: `python -m benchmarks.inputs`."""

from dataclasses import replace

import numpy as np
import pandas as pd

import meritcast
from benchmarks.harness import backtest, data, show

_YEAR = "2024-01-01", "2024-12-31"
_BLANKED_EVERY = 5  # days


def _late() -> None:
    market = meritcast.read(data("markets/germany.yaml"))
    rules, table = market.rules, market.table

    def is_late(times: pd.DatetimeIndex) -> np.ndarray:
        return (times.year == 2024) & (times.day_of_year % _BLANKED_EVERY == 0)

    def blanked(*names: str) -> meritcast.Market:
        gaps = {name: table[name].mask(is_late(table.index)) for name in names}
        return replace(market, table=table.assign(**gaps))

    alone = rules.model_copy(update={"periods": {"price": rules.periods["price"]}})
    markets = {
        "None": market,
        "Onshore wind": blanked("wind_onshore_forecast"),
        "All four": blanked(*rules.columns[1:]),
        "A market of prices alone": replace(market, rules=alone, table=table[["price"]]),
    }
    columns = {}
    for title, each in markets.items():
        result = meritcast.backtest(each, "day_ahead", *_YEAR).table.set_index("time")
        late, errors = is_late(result.index), (result["actual"] - result["forecast"]).abs()
        inside = result["actual"].between(result["q05"], result["q95"])
        columns[title] = {
            "Every fifth day, MAE": f"{errors[late].mean():.2f}",
            "Every fifth day, coverage of the 90% band": f"{inside[late].mean():.1%}",
            "The other days, MAE": f"{errors[~late].mean():.2f}",
        }
    show("Inputs blanked on every fifth day, Germany 2024", columns)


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
