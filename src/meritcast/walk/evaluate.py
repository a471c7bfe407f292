"""Backtests: the walk's forecasts, calibrated day by day and scored."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.forecasting.path_table import path_table
from meritcast.forecasting.product import Product
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.requests import Predicted
from meritcast.forecasting.rows import PUBLISHED, Rows, joined
from meritcast.forecasting.scoring import path_scores, scoring_of
from meritcast.market.table import MarketData
from meritcast.scoring.point import mean_known
from meritcast.walk.needs import require_history
from meritcast.walk.second_issue import require_second_issue, second_issue
from meritcast.walk.walker import Walker


@dataclass(frozen=True)
class Backtest:
    """``rows`` hold the product's ``columns``, what the model ``predicted``, and the ``loss``."""

    product: Product
    recipe: Recipe
    rows: Rows
    columns: list[str]

    @cached_property
    def scores(self) -> dict[str, float]:
        """The product's scores, and those of any paths."""
        scores = scoring_of(self.product).scores(self.rows)
        if "paths" in self.rows.columns:
            scores |= path_scores(self.rows)
        return scores

    @property
    def headline(self) -> float:
        """The score by which models are chosen."""
        return scoring_of(self.product).headline(mean_known(self.rows["loss"]))

    @property
    def daily_loss(self) -> pd.Series:
        """The mean loss of each day's issues."""
        return pd.Series(self.rows["loss"]).groupby(self.rows["day"]).mean()

    def once(self, first: int, last: int) -> "Backtest":
        """Return just one forecast of each interval from ``first`` to ``last``, or one per lead."""
        return replace(self, rows=self.product.schedule.shown(self.rows, first, last))

    def table(self) -> pd.DataFrame:
        """Return the rows that were scored, with ``issued`` and the ``actual`` price."""
        clock = self.product.clock
        rows = self.rows.plus({"missing": self.rows.missing(self.product.rules.name_of)})
        last_columns = ["issued", "actual"]
        if rows["missing"].any():
            last_columns.insert(0, "missing")
        if "paths" in rows.columns:
            return path_table(rows, clock, *last_columns)
        frame = rows.only("time", *self.columns, *last_columns).to_frame()
        return frame.assign(time=clock.local(rows["time"]), issued=clock.local(rows["issued"]))

    def late_days(self) -> dict[str, list[str]]:
        """Return for each input that was ever late the dates that were forecast without it."""
        rows = self.rows.of_lead(1)
        dates = self.product.clock.local(rows["time"]).date
        return {
            self.product.rules.name_of(name): [str(date) for date in dict.fromkeys(dates[is_late])]
            for name, is_late in rows.late_inputs.items()
            if is_late.any()
        }

    def as_served(self, walker: Walker, market: MarketData) -> pd.DataFrame:
        """Return what users would have been given, with ``issued`` and the ``actual`` price."""
        return self.product.requests.backtest_table(self.table(), self._issues(walker), market)

    def _issues(self, walker: Walker) -> Iterator[Predicted]:
        for day in self.rows.days:
            (record,) = walker.records([self.recipe], day, day)
            model = walker.fitted(self.recipe, day).model
            yield Predicted(record.unanswered(day), model, walker.calibrator(self.recipe, day))


def backtest(
    walker: Walker,
    recipes: Sequence[Recipe],
    first: int,
    last: int,
    label: str | None = None,
    paths: int = 0,
    after_auction: bool = False,
) -> list[Backtest]:
    """Return what each recipe would have answered on the days ``first`` to ``last``.

    Args:
        walker: Over the product's rows.
        recipes: The recipes to backtest.
        first: The first day.
        last: The last day.
        label: Shows progress under this name.
        paths: The rows also get so many paths, in the column ``paths``.
        after_auction: Backtest each day's second issue, which follows the auction's results.
    """
    quotes = walker.product.schedule.quotes
    if quotes and not quotes.is_dated:
        raise InputError(
            "A backtest cannot use quotes without dates, as no past issue is known to have had "
            "them. Add the column `published`, or leave the quotes out."
        )
    if after_auction:
        require_second_issue(walker.product)
    require_history(walker, recipes, first)
    records = walker.records(recipes, walker.calibration_start(first), last, label)
    return [
        _backtest_of(walker, recipe, record, first, paths, after_auction)
        for recipe, record in zip(recipes, records, strict=True)
    ]


def _backtest_of(
    walker: Walker, recipe: Recipe, record: Rows, first: int, paths: int, after_auction: bool
) -> Backtest:
    """Calibrate and score a recipe's record, from the day ``first`` on."""
    product = walker.product
    issues = []
    for day in record.days[record.days >= first]:
        calibrator = walker.calibrator(recipe, day, record, paths=bool(paths))
        asked = record.unanswered(day)
        calibrated = calibrator.calibrate(asked)
        rows = record.between(day, day)
        rows = rows.plus({"actual": rows[PUBLISHED], "predicted": rows["forecast"]})
        rows = rows.plus(calibrated.columns)
        if paths:
            rows = rows.plus({"paths": calibrator.paths(asked, paths)})
        if after_auction:
            rows = second_issue(product, rows, calibrated)
        issues.append(rows.columns)

    rows = Rows(joined(issues))
    if not len(rows):
        raise InputError("None of these days has the results of its auction. Choose others.")
    rows = rows.plus({"loss": scoring_of(product).loss(rows)})
    columns = [*calibrated.columns, *walker.catalog.model(recipe).extras]
    return Backtest(product, recipe, product.schedule.asked(rows), columns)
