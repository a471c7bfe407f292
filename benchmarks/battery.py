"""The share of perfect-foresight profit that the default battery earns on each forecast."""

from benchmarks.harness import data, day, show, walker_for
from meritcast.sources.assemble import read_market
from meritcast.walk.evaluate import backtest


def shares(market: str, year: int) -> dict[str, str]:
    last = f"{year}-12-31"
    walker = walker_for(read_market(data(f"markets/{market}.yaml")), "day_ahead", last)
    recipes = [walker.catalog.recipe(model) for model in ("naive", "lear", "ensemble")]
    results = backtest(walker, recipes, day(f"{year}-01-01"), day(last))
    return {f"`{r.recipe.model}`": f"{r.scores['battery_share']:.1f}%" for r in results}


if __name__ == "__main__":
    years = {"germany": 2024, "alberta": 2008}
    show("Battery", {f"{market}, {year}": shares(market, year) for market, year in years.items()})
