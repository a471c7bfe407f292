"""What the backtest step saves of each candidate, for MLflow and the report."""

import base64
from collections.abc import Sequence
from typing import TYPE_CHECKING

from meritcast.project.paths import Paths
from meritcast.report.figures import Figure
from meritcast.report.leaderboard import defined, subject
from meritcast.report.results import Results, Scored

if TYPE_CHECKING:
    from meritcast.market.rules import Rules
    from meritcast.walk.evaluate import Backtest
    from meritcast.walk.walker import Walker


def results_of(paths: Paths, walker: "Walker", backtests: Sequence["Backtest"]) -> Results:
    """Draw the charts of the candidates' backtests, with the first in focus."""
    from meritcast.forecasting.presentation import presentation_of
    from meritcast.forecasting.scoring import scoring_of
    from meritcast.market.table import MarketData
    from meritcast.report.plots import draw

    rules = MarketData.load(paths.snapshot).rules
    product = backtests[0].product
    name = subject(paths.market, rules.simulated)
    charts = presentation_of(product).charts(
        {result.recipe.model: result.rows for result in backtests}, rules
    )
    caveats = (caveat for result in backtests for caveat in walker.catalog.caveats(result.recipe))
    return Results(
        metric=scoring_of(product).metric,
        note=" ".join(filter(None, [product.requests.note, *dict.fromkeys(caveats)])),
        candidates=[
            scored(walker, result, rules, name, result is not backtests[0]) for result in backtests
        ],
        figures=[
            Figure.of(chart, b"" if chart.kind == "table" else draw(chart, name))
            for chart in charts
        ],
    )


def scored(
    walker: "Walker", result: "Backtest", rules: "Rules", name: str, drawn: bool = True
) -> Scored:
    """Return a backtest's scores and tables. Drawing is slow, so its first chart is optional."""
    from meritcast.forecasting.presentation import presentation_of
    from meritcast.project.scores import scores_of
    from meritcast.report.plots import draw
    from meritcast.scoring.significance import overlap_of

    charts = presentation_of(result.product).charts({result.recipe.model: result.rows}, rules)
    files = {
        f"{table.key}.csv": table.frame.to_csv().encode()
        for table in charts
        if table.kind == "table"
    }
    pictures = [chart for chart in charts if chart.kind != "table"]
    if drawn and pictures:
        files[f"{pictures[0].key}.png"] = draw(pictures[0], name)
    if equation := walker.equation(result.recipe):
        files["equation.txt"] = equation.encode()
    return Scored(
        recipe=result.recipe,
        scores=defined(scores_of(result)),
        daily_loss={str(day): loss for day, loss in result.daily_loss.dropna().items()},
        files={name: base64.b64encode(data).decode() for name, data in files.items()},
        overlap=overlap_of(result.rows["day"], result.rows["time"]),
    )
