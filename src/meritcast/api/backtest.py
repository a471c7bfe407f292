"""Forecasting past days as they would have been forecast."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

import pandas as pd

from meritcast.api.choice import choose, tuned
from meritcast.api.request import QuotesFile, quotes_for
from meritcast.common.errors import InputError
from meritcast.forecasting.path_table import require_count
from meritcast.market.clock import HOUR, date_of, day_of, spans
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.walk import evaluate
from meritcast.walk.walker import Walker

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DAYS_NAMED = 5
_MOST_PATH_ROWS = 100_000_000  # which take some 7 GB


@dataclass(frozen=True)
class BacktestResult:
    """``table`` is the product's, with the time it was ``issued`` and the ``actual`` price."""

    model: str
    settings: dict[str, Any] = field(repr=False)
    scores: dict[str, float]
    table: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    _backtest: evaluate.Backtest = field(repr=False)
    _rules: Rules = field(repr=False)

    def plot(self) -> "Figure":
        """Return the product's main chart, as a figure of Matplotlib's pyplot."""
        from matplotlib import pyplot

        from meritcast.report.leaderboard import subject
        from meritcast.report.plots import SIZE, plot

        product, rules = self._backtest.product, self._rules
        charts = product.presentation.charts({self.model: self._backtest.rows}, rules)
        chart = next(chart for chart in charts if chart.kind != "table")
        return plot(chart, subject(product.name, rules.simulated), pyplot.figure(figsize=SIZE))


def backtest(
    market: MarketData,
    product: str,
    start: str | date,
    end: str | date,
    *,
    model: str | None = None,
    trials: int = 0,
    params: Mapping[str, Any] | None = None,
    quotes: QuotesFile = None,
    paths: int | None = None,
) -> BacktestResult:
    """Forecast past days, each from what was known at its issue time.

    The working folder's params.yaml and models/ are used, if it has them.

    Args:
        market: From ``read`` or ``Market.from_frame``.
        product: Such as ``day_ahead``.
        start: The first day, on the market's clock.
        end: The last day.
        model: By default the product's recommended one.
        trials: Tune first with that many, on the days before ``start``.
        params: Keys of params.yaml to override, such as ``day_ahead.quantiles``.
        quotes: Forward prices as a file or a frame, in place of the market's.
        paths: That many paths for each issue, in place of the table. Adds the energy score.

    Example::

        result = meritcast.backtest(market, "day_ahead", "2024-04-01", "2024-04-14")
        print(result.scores["mae"])
    """
    first, last = _day(start, "start"), _day(end, "end")
    if last < first:
        raise InputError(f"`end` {end} is before `start` {start}. Swap them.")
    settings, catalog, model = choose(market, product, model, params)
    chosen = catalog.product.for_backtest(first, last)
    chosen = chosen.with_quotes(quotes_for(product, market, quotes))
    catalog = replace(catalog, product=chosen)
    rows, issue = chosen.all_rows(market), chosen.schedule.backtest_days(first, last)[-1]
    if issue > rows.days[-1]:
        raise InputError(
            f"The prices reach only for a forecast of {date_of(rows.days[-1])}. "
            "Set `end` to that day or an earlier one."
        )
    if first >= rows.days[0] and not len(rows.between(first, last)):
        raise InputError("There are no prices in or just before these days. Choose others.")
    walker = Walker(catalog, rows.until(issue), settings.seed, settings.pool)
    if paths is not None:
        if "paths" not in chosen.presentation.options:
            raise InputError(f"`paths` does not apply to {product}. Leave it out.")
        require_count(paths, len(rows.between(first, issue)), _MOST_PATH_ROWS)
    recipe, tuning = tuned(walker, model, first, trials)
    (result,) = evaluate.backtest(
        walker, [recipe], first, issue, f"Backtesting {model}", paths or 0
    )
    table = (result := result.once(first, last)).as_served(walker, market)

    notes = [*tuning, *catalog.caveats(recipe), result.product.presentation.note]
    if chosen.schedule.quotes and not chosen.schedule.quotes.is_dated:
        notes.append(
            "The quotes have no `published`, so every issue uses them all: this is hindsight."
        )
    notes += [f"Skipped {name}: {why}." for name, why in catalog.lost_members(model).items()]
    for name, days in result.late_days().items():
        more = f" and {len(days) - _DAYS_NAMED:,} more days" * (len(days) > _DAYS_NAMED)
        notes.append(
            f"Forecast without {name}, which is missing on {', '.join(days[:_DAYS_NAMED])}{more}."
        )
    hours = replace(chosen.clock, step=HOUR).grid(first, last)
    if len(left_out := hours.difference(table["time"].unique())):
        notes.insert(0, f"Not forecast, for lack of recent prices: {spans(left_out, HOUR)}.")
    scores = {name: float(score) for name, score in result.scores.items()}
    return BacktestResult(
        model, dict(recipe.flat()), scores, table, tuple(filter(None, notes)), result, market.rules
    )


def _day(value: str | date, name: str) -> int:
    try:
        value = value.date() if isinstance(value, datetime) else value
        return day_of(value if isinstance(value, date) else date.fromisoformat(value))
    except (TypeError, ValueError):
        raise InputError(f"`{name}`: {value!r} is no date. Write it like 2024-03-30.") from None
