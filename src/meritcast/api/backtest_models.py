"""Backtesting models on one market, and the result as users get it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from meritcast.api.choice import choose, tuned
from meritcast.api.request import QuotesFile, quotes_for
from meritcast.common.errors import InputError
from meritcast.forecasting.chart import Chart
from meritcast.forecasting.path_table import require_count
from meritcast.forecasting.presentation import presentation_of
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import DAY, HOUR, Clock, date_of, spans
from meritcast.market.rules import Rules
from meritcast.market.screen import findings, new_suspects, with_suspects
from meritcast.market.table import MarketData
from meritcast.project.scores import scores_of
from meritcast.report.leaderboard import subject
from meritcast.walk import evaluate
from meritcast.walk.group import GroupFits
from meritcast.walk.walker import Walker

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DAYS_NAMED = 5  # A note names this many of the days that lack an input, and counts the rest.
_MOST_PATH_ROWS = 100_000_000  # This many rows of paths take some 7 GB.


@dataclass(frozen=True)
class BacktestResult:
    """The forecasts and scores of a backtest, as ``meritcast.backtest`` returns them.

    Attributes:
        model: The name of the model that forecast.
        settings: The model's settings, after any tuning.
        scores: Each score over all the days, by its name, such as ``mae``.
        table: The product's table, with the time at which each row was ``issued`` and the
            ``actual`` price. With an asset, it holds the plans as they were followed.
        notes: Sentences on what was left out, skipped or tuned.
        by_month: With an asset, the money of the plans in each month. Otherwise it is None.
        by_zone: For a file with ``zones``, each zone's scores, of which ``scores`` are the means.
    """

    model: str
    settings: dict[str, Any] = field(repr=False)
    scores: dict[str, float]
    table: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    _chart: Callable[[], Chart] = field(repr=False)
    _subject: str = field(repr=False)
    by_month: pd.DataFrame | None = field(default=None, repr=False)
    by_zone: pd.DataFrame | None = field(default=None, repr=False)
    _scored: evaluate.Backtest | None = field(default=None, repr=False)  # Plans have none.

    def plot(self) -> "Figure":
        """Return the backtest's main chart, as a figure of Matplotlib's pyplot."""
        from matplotlib import pyplot

        from meritcast.report.plots import SIZE, plot

        return plot(self._chart(), self._subject, pyplot.figure(figsize=SIZE))


def backtest_models(
    market: MarketData,
    product: str,
    first: int,
    last: int,
    *,
    models: Sequence[str | None],
    trials: int,
    params: Mapping[str, Any] | None,
    quotes: QuotesFile,
    paths: int | None,
    after_auction: bool,
    group: tuple[Rules, GroupFits] | None = None,
) -> list[BacktestResult]:
    """Backtest models on a screened market, from the day ``first`` to the day ``last``.

    The models share one walk, so a model that is also an ensemble's member is fitted only once.
    A ``group`` stands in for the market's neighbours: it has the zone's rules with their columns,
    and the fits that the zones share.
    """
    rules, group_fits = group or (market.rules, None)
    choices = [choose(replace(market, rules=rules), product, model, params) for model in models]
    settings, catalog, _ = choices[0]
    names = [name for _, _, name in choices]
    chosen = catalog.product.for_backtest(first, last)
    chosen = chosen.with_quotes(quotes_for(product, market, quotes))
    catalog = replace(catalog, product=chosen)
    rows = chosen.all_rows(market)
    last_issue = chosen.schedule.backtest_days(first, last)[-1]
    _require_prices(rows, first, last, last_issue)
    walker = Walker(catalog, rows.until(last_issue), settings.seed, settings.pool, group=group_fits)
    if paths is not None:
        if "paths" not in chosen.requests.options:
            raise InputError(f"`paths` does not apply to {product}. Leave it out.")
        require_count(paths, len(rows.between(first, last_issue)), _MOST_PATH_ROWS)

    tunings = [tuned(walker, name, first, trials) for name in names]
    results = evaluate.backtest(
        walker,
        [recipe for recipe, _ in tunings],
        first,
        last_issue,
        f"Backtesting {', '.join(names)}",
        paths or 0,
        after_auction=after_auction,
    )
    return [
        _presented(result, walker, market, first, last, tuning_notes, after_auction)
        for result, (_, tuning_notes) in zip(results, tunings, strict=True)
    ]


def _presented(
    result: evaluate.Backtest,
    walker: Walker,
    market: MarketData,
    first: int,
    last: int,
    tuning_notes: Sequence[str],
    after_auction: bool,
) -> BacktestResult:
    """Return one model's backtest as users get it, with its table, scores and notes."""
    catalog, recipe, model = walker.catalog, result.recipe, result.recipe.model
    result = result.once(first, last)
    table, suspect_notes = _naming_suspects(result.as_served(walker, market), market)

    # The auction has set the first day's prices before the second issue.
    first_forecast = first + 1 if after_auction else first
    notes = [
        _note_of_gaps(table, result.product.clock, first_forecast, last),
        *suspect_notes,
        *tuning_notes,
        *catalog.caveats(recipe),
        result.product.requests.note,
        *(f"Skipped {name}: {why}." for name, why in catalog.lost_members(model).items()),
        *(_note_of_late_input(name, days) for name, days in result.late_days().items()),
    ]

    def chart() -> Chart:
        charts = presentation_of(result.product).charts({model: result.rows}, market.rules)
        return next(chart for chart in charts if chart.kind != "table")

    return BacktestResult(
        model=model,
        settings=dict(recipe.flat()),
        scores={name: float(score) for name, score in scores_of(result).items()},
        table=table,
        notes=tuple(note for note in notes if note),
        _chart=chart,
        _subject=subject(result.product.name, market.rules.simulated),
        _scored=result,
    )


def _require_prices(rows: Rows, first: int, last: int, last_issue: int) -> None:
    """Refuse days that lie after the market's prices, or in a gap of them."""
    if last_issue > rows.days[-1]:
        raise InputError(
            f"The prices reach only for a forecast of {date_of(rows.days[-1])}. "
            "Set `end` to that day or an earlier one."
        )
    if first >= rows.days[0] and not len(rows.between(first, last)):
        raise InputError("There are no prices in or just before these days. Choose others.")


def _note_of_gaps(table: pd.DataFrame, clock: Clock, first: int, last: int) -> str:
    """Return a note on the hours of these days that the table lacks, or "" if it lacks none."""
    step = max(clock.step, HOUR)
    left_out = replace(clock, step=step).grid(first, last).difference(table["time"].unique())
    if not len(left_out):
        return ""
    return f"Not forecast, for lack of recent prices: {spans(left_out, step)}."


def _note_of_late_input(name: str, days: Sequence[str]) -> str:
    named = ", ".join(days[:_DAYS_NAMED])
    if len(days) > _DAYS_NAMED:
        named += f" and {len(days) - _DAYS_NAMED:,} more days"
    return f"Forecast without {name}, which is missing on {named}."


def _naming_suspects(table: pd.DataFrame, market: MarketData) -> tuple[pd.DataFrame, list[str]]:
    """Add to ``missing`` what each issue found suspect, and return a note for each such column."""
    assert market.suspect is not None
    marks = market.suspect[table["issued"].iloc[0] - 3 * DAY : table["time"].max()]
    if marks.any(axis=None):
        for issued in table["issued"].unique():
            names = list(new_suspects(replace(market, suspect=marks), issued))
            if not names:
                continue
            if "missing" not in table:
                table.insert(table.columns.get_loc("issued"), "missing", "")
            in_issue = table["issued"] == issued
            table.loc[in_issue, "missing"] = with_suspects(table["missing"][in_issue], names)
    return table, list(findings(marks, market.rules).values())
