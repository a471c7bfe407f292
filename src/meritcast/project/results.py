"""What the backtest step saves of each candidate, for MLflow and the report."""

import base64
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from meritcast.common.errors import InputError
from meritcast.common.files import digest_path
from meritcast.project.paths import Paths
from meritcast.report.figures import Figure
from meritcast.report.leaderboard import defined, subject
from meritcast.report.results import Results, Scored

if TYPE_CHECKING:
    from meritcast.market.rules import Terms
    from meritcast.walk.evaluate import Backtest
    from meritcast.walk.walker import Walker


def results_of(paths: Paths, walker: "Walker", backtests: Sequence["Backtest"]) -> Results:
    """Draw the charts of the candidates' backtests, with the first in focus."""
    from meritcast.market.table import MarketData
    from meritcast.report.plots import draw

    rules, product = MarketData.load(paths.snapshot).rules, backtests[0].product
    name = subject(paths.market, rules.simulated)
    charts = product.presentation.charts({b.recipe.model: b.rows for b in backtests}, rules)
    caveats = (caveat for b in backtests for caveat in walker.catalog.caveats(b.recipe))
    return Results(
        ranking=digest_path(paths.ranking),
        metric=product.scoring.metric,
        note=" ".join(filter(None, [product.presentation.note, *dict.fromkeys(caveats)])),
        candidates=[scored(walker, b, rules, name, b is not backtests[0]) for b in backtests],
        figures=[Figure.of(c, b"" if c.kind == "table" else draw(c, name)) for c in charts],
    )


def scored(
    walker: "Walker", result: "Backtest", terms: "Terms", name: str, drawn: bool = True
) -> Scored:
    """Keep a backtest's scores and tables, and if ``drawn`` its first chart, as drawing is slow."""
    from meritcast.report.plots import draw

    charts = result.product.presentation.charts({result.recipe.model: result.rows}, terms)
    files = {f"{c.key}.csv": c.frame.to_csv().encode() for c in charts if c.kind == "table"}
    if drawn and (chart := next((c for c in charts if c.kind != "table"), None)):
        files[f"{chart.key}.png"] = draw(chart, name)
    if equation := walker.equation(result.recipe):
        files["equation.txt"] = equation.encode()
    return Scored(
        recipe=result.recipe,
        scores=defined(result.scores),
        daily_loss={str(day): loss for day, loss in result.daily_loss.dropna().items()},
        files={name: base64.b64encode(data).decode() for name, data in files.items()},
    )


def load_results(paths: Paths) -> Results:
    """Return what the backtest step saved. If a script saved scores of its own, make it now."""
    with suppress(InputError):
        if (found := Results.load(paths.results)).ranking == digest_path(paths.ranking):
            return found
    from meritcast.project.outputs import open_walker, scored_recipes
    from meritcast.tuning.ranking import Ranking
    from meritcast.walk.evaluate import backtest

    walker, days = open_walker(paths).as_issued(), Ranking.load(paths.ranking).held_out_days
    (found := results_of(paths, walker, backtest(walker, scored_recipes(paths), *days))).save(
        paths.results
    )
    return found
