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
from meritcast.walk.history import require_history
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
        of_paths = path_scores(self.rows) if "paths" in self.rows.columns else {}
        return scoring_of(self.product).scores(self.rows) | of_paths

    @property
    def headline(self) -> float:
        return scoring_of(self.product).headline(mean_known(self.rows["loss"]))

    @property
    def daily_loss(self) -> pd.Series:
        return pd.Series(self.rows["loss"]).groupby(self.rows["day"]).mean()

    def once(self, first: int, last: int) -> "Backtest":
        """Return just one forecast of each interval from ``first`` to ``last``, or one per lead."""
        return replace(self, rows=self.product.schedule.shown(self.rows, first, last))

    def table(self) -> pd.DataFrame:
        rows, clock = self.rows.plus({"missing": self.rows.missing}), self.product.clock
        last = [*["missing"] * bool(rows["missing"].any()), "issued", "actual"]
        if "paths" in rows.columns:
            return path_table(rows, clock, *last)
        frame = rows.only("time", *self.columns, *last).to_frame()
        return frame.assign(time=clock.local(rows["time"]), issued=clock.local(rows["issued"]))

    def late_days(self) -> dict[str, list[str]]:
        """Return for each input that was ever late the dates that were forecast without it."""
        rows = self.rows.of_lead(1)
        dates = self.product.clock.local(rows["time"]).date
        late = {n: rows[n].astype(bool) for n in rows.columns if n.endswith(".missing")}
        return {
            name.removesuffix(".missing"): [*map(str, dict.fromkeys(dates[own]))]
            for name, own in late.items()
            if own.any()
        }

    def as_served(self, walker: Walker, market: MarketData) -> pd.DataFrame:
        """Return what users would have been given, with ``issued`` and the ``actual`` price."""

        def issues() -> Iterator[Predicted]:
            for day in self.rows.days:
                rows = walker.records([self.recipe], day, day)[0].unanswered(day)
                model = walker.fitted(self.recipe, day).model
                yield Predicted(rows, model, walker.calibrator(self.recipe, day))

        return self.product.requests.backtest_table(self.table(), issues(), market)


def backtest(
    walker: Walker,
    recipes: Sequence[Recipe],
    first: int,
    last: int,
    label: str | None = None,
    paths: int = 0,
) -> list[Backtest]:
    """Return what each recipe would have answered on the days ``first`` to ``last``.

    With ``paths``, the rows also have that many in the column ``paths``.
    """
    if (quotes := walker.product.schedule.quotes) and not quotes.is_dated:
        raise InputError(
            "A backtest cannot use quotes without dates, as no past issue is known to have had "
            "them. Add the column `published`, or leave the quotes out."
        )
    require_history(walker, recipes, first)
    product, results = walker.product, []
    start = walker.start_before(first, product.params.calibration_days)
    for recipe, record in zip(recipes, walker.records(recipes, start, last, label), strict=True):
        rows, days, drawn = record.between(first, last), [], []
        for day in rows.days:
            calibrator = walker.calibrator(recipe, day, record, bool(paths))
            days.append(calibrator.apply(asked := record.unanswered(day)))
            drawn.append({"paths": calibrator.paths(asked, paths)} if paths else {})
        columns = joined(days) | {name: rows[name] for name in walker.catalog.model(recipe).extras}
        rows = rows.plus({"actual": rows[PUBLISHED]})
        loss = scoring_of(product).loss(rows.plus(columns))
        rows = rows.plus({"predicted": rows["forecast"], **columns, **joined(drawn), "loss": loss})
        results.append(Backtest(product, recipe, product.schedule.asked(rows), list(columns)))
    return results
