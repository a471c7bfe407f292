"""Forecasting past days as they would have been forecast."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from meritcast.api.choice import choose, params_for, tuned
from meritcast.api.market import require_market
from meritcast.api.plan_backtest import plans_on
from meritcast.api.request import QuotesFile, quotes_for
from meritcast.common.errors import InputError
from meritcast.decisions.asset import read_asset
from meritcast.decisions.site import Site
from meritcast.forecasting.catalog import model_origins
from meritcast.forecasting.chart import Chart
from meritcast.forecasting.path_table import require_count
from meritcast.forecasting.presentation import presentation_of
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import DAY, HOUR, Clock, date_of, day_of, spans
from meritcast.market.screen import findings, new_suspects, screened, with_suspects
from meritcast.market.table import MarketData
from meritcast.operation.planning import PRODUCTS
from meritcast.products import product_class
from meritcast.project.params import Params
from meritcast.project.scores import scores_of
from meritcast.report.leaderboard import subject
from meritcast.walk import evaluate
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
    """

    model: str
    settings: dict[str, Any] = field(repr=False)
    scores: dict[str, float]
    table: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    _chart: Callable[[], Chart] = field(repr=False)
    _subject: str = field(repr=False)
    by_month: pd.DataFrame | None = field(default=None, repr=False)
    _scored: evaluate.Backtest | None = field(default=None, repr=False)  # Plans have none.

    def plot(self) -> "Figure":
        """Return the backtest's main chart, as a figure of Matplotlib's pyplot."""
        from matplotlib import pyplot

        from meritcast.report.plots import SIZE, plot

        return plot(self._chart(), self._subject, pyplot.figure(figsize=SIZE))


def backtest(
    market: MarketData,
    product: str | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    *,
    model: str | None = None,
    trials: int = 0,
    params: Mapping[str, Any] | None = None,
    quotes: QuotesFile = None,
    paths: int | None = None,
    asset: str | PathLike[str] | None = None,
    after_auction: bool = False,
    series: str | None = None,
) -> BacktestResult:
    """Forecast past days, each from what was known at its issue time.

    The working folder's params.yaml and models/ are used, if it has them.

    Args:
        market: From ``read`` or ``Market.from_frame``.
        product: Such as ``day_ahead``. With an asset it may be left out, and is then
            ``week_ahead``, or ``day_ahead`` for a model that only ``day_ahead`` has.
        start: The first day, on the market's clock.
        end: The last day.
        model: By default the product's recommended one.
        trials: Tune first with this many trials, on the days before ``start``.
        params: Keys of params.yaml to override, such as ``day_ahead.quantiles``.
        quotes: Forward prices as a file or a frame, in place of the market's.
        paths: Draw this many paths for each issue, in place of the table, and add the energy score.
        asset: The path of an asset's file. Each day is then planned, and scored in money.
        after_auction: Backtest each day's second issue, which follows the auction's results.
        series: Forecast this series of the market, in place of its price.

    Example::

        result = meritcast.backtest(market, "day_ahead", "2024-04-01", "2024-04-07", model="lear")
        print(result.scores["mae"])
    """
    first, last = span_of(start, end)
    market = require_market(market, series)
    if asset is not None:
        if paths is not None:
            raise InputError("`paths` does not go with `asset`. Leave one out.")
        if after_auction:
            raise InputError("`after_auction` does not go with `asset`, whose file has `decide`.")
        site = Site.of(Path(asset), read_asset(Path(asset)), market.rules)
        options = {"model": model, "trials": trials, "quotes": quotes}
        return _backtest_plans(site, market, product, first, last, params, options)
    if product is None:
        raise InputError("Give a `product`, such as day_ahead, or an `asset`.")
    (result,) = backtest_models(
        screened(market),
        product,
        first,
        last,
        models=[model],
        trials=trials,
        params=params,
        quotes=quotes,
        paths=paths,
        after_auction=after_auction,
    )
    return result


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
) -> list[BacktestResult]:
    """Backtest models on a screened market, from the day ``first`` to the day ``last``.

    The models share one walk, so a model that is also an ensemble's member is fitted only once.
    """
    choices = [choose(market, product, model, params) for model in models]
    settings, catalog, _ = choices[0]
    names = [name for _, _, name in choices]
    chosen = catalog.product.for_backtest(first, last)
    chosen = chosen.with_quotes(quotes_for(product, market, quotes))
    catalog = replace(catalog, product=chosen)
    rows = chosen.all_rows(market)
    last_issue = chosen.schedule.backtest_days(first, last)[-1]
    _require_prices(rows, first, last, last_issue)
    walker = Walker(catalog, rows.until(last_issue), settings.seed, settings.pool)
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


def _backtest_plans(
    site: Site,
    market: MarketData,
    product: str | None,
    first: int,
    last: int,
    params: Mapping[str, Any] | None,
    options: Mapping[str, Any],
) -> BacktestResult:
    """Backtest the forecasts, plan each day on them, and score the plans in money."""
    product = product or _product_to_plan_on(params_for(market, params), options["model"])
    if product not in PRODUCTS:
        raise InputError(f"A plan cannot rest on {product}. Choose from: {', '.join(PRODUCTS)}.")
    forecasts = backtest(market, product, date_of(first), date_of(last), params=params, **options)
    outcome, notes = plans_on(site, market, forecasts.table, first, last)
    money = {"the plans": outcome.saved, "on yesterday's prices": outcome.saved_on_yesterday}
    chart = Chart(
        "money", "Gained by planning", pd.DataFrame(money).cumsum(), unit=market.rules.currency
    )
    return replace(
        forecasts,
        scores=outcome.scores,
        table=outcome.table.reset_index(),
        notes=(f"The plans rest on {product}.", *forecasts.notes, *notes),
        _chart=lambda: chart,
        _subject=subject(site.file.stem, market.rules.simulated),
        by_month=outcome.by_month,
        _scored=None,
    )


def _product_to_plan_on(params: Params, model: str | None) -> str:
    """Return the best product for a plan that has the model, and that the project runs."""

    def rank(product: str) -> tuple[bool, bool]:
        models = model_origins(product_class(product), params.own_models)
        return model is None or model in models, product in params.products

    return max(PRODUCTS, key=rank)


def span_of(start: str | date | None, end: str | date | None) -> tuple[int, int]:
    """Return the numbers of a backtest's first and last day."""
    first, last = _day(start, "start"), _day(end, "end")
    if last < first:
        raise InputError(f"`end` {end} is before `start` {start}. Swap them.")
    return first, last


def _day(value: Any, name: str) -> int:
    try:
        value = value.date() if isinstance(value, datetime) else value
        return day_of(value if isinstance(value, date) else date.fromisoformat(value))
    except (TypeError, ValueError):
        raise InputError(f"`{name}`: {value!r} is no date. Write it like 2024-03-30.") from None
