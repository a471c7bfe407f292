"""The share of perfect-foresight profit that the default battery earns on each forecast."""

import pandas as pd

from benchmarks.harness import data, day, show, walker_for
from meritcast.decisions.parts.battery import Battery
from meritcast.decisions.share import profit_share
from meritcast.sources.assemble import read_market
from meritcast.walk.evaluate import Backtest, backtest


def battery_share(result: Backtest) -> float:
    rows, clock = result.rows, result.product.clock
    battery = Battery(**dict(result.product.params.battery))
    actual = pd.Series(rows["actual"], clock.local(rows["time"]))
    return profit_share(battery, actual, rows["mean"], clock)


def shares(market: str, year: int) -> dict[str, str]:
    last = f"{year}-12-31"
    walker = walker_for(read_market(data(f"markets/{market}.yaml")), "day_ahead", last)
    recipes = [walker.catalog.recipe(model) for model in ("naive", "lear", "ensemble")]
    results = backtest(walker, recipes, day(f"{year}-01-01"), day(last))
    return {f"`{r.recipe.model}`": f"{battery_share(r):.1f}%" for r in results}


if __name__ == "__main__":
    years = {"germany": 2024, "alberta": 2008}
    show("Battery", {f"{market}, {year}": shares(market, year) for market, year in years.items()})
