"""The report's figures of the held-out window, which are drawn once per tuning."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from meritcast.common.files import digest, digest_path, read_json
from meritcast.market.table import Market
from meritcast.pipeline.layout import Paths
from meritcast.pipeline.troubles import Job
from meritcast.report.figures import Figure, Figures
from meritcast.report.leaderboard import subject

if TYPE_CHECKING:
    from meritcast.backtest.evaluate import Backtest


def figures(paths: Paths, results: Sequence["Backtest"] = ()) -> tuple[Figure, ...]:
    """Return them. The contenders' ``results`` spare backtests, if they have to be drawn."""
    kept, stamp = paths.memory / "figures.json", Job("report", paths.market).stamp
    files = [paths.snapshot, paths.ranking, paths.backtest, Job("backtest", *paths.pair).stamp]
    key = digest([digest_path(file) for file in files], read_json(stamp, None)["code"])
    if kept.exists() and (found := Figures.load(kept)).key == key:
        return found.figures
    if not results:
        from meritcast.backtest.evaluate import backtest, held_out
        from meritcast.pipeline.work import contenders, open_walker

        walker, recipes = open_walker(paths), contenders(paths)
        results = backtest(walker, recipes, *held_out(walker, recipes))
    rules = Market.load(paths.snapshot).rules
    exhibits = results[0].product.exhibits(
        {r.recipe.model: r.rows for r in results}, rules.currency
    )
    drawn = tuple(Figure.of(each, subject(paths.market, rules.simulated)) for each in exhibits)
    Figures(key=key, figures=drawn).save(kept)
    return drawn
