"""Paths over a period: issued at the midnight that starts it, or any earlier one."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.forecasting.drivers import assumed_columns
from meritcast.forecasting.model import Model
from meritcast.forecasting.parts import Inputs
from meritcast.forecasting.product import Product
from meritcast.forecasting.requests import Predicted, Reply, Requests
from meritcast.forecasting.rows import PUBLISHED, Rows
from meritcast.market.clock import DAY
from meritcast.market.screen import as_scored
from meritcast.market.table import MarketData
from meritcast.products.mid_term.product import MidTerm
from meritcast.products.mid_term.schedule import MidTermQuery
from meritcast.products.scenarios import features
from meritcast.products.scenarios.drawing import AsDrawn, draw_table
from meritcast.products.scenarios.level import at_level, expected_prices
from meritcast.products.scenarios.query import Query, ScenarioParams, ScenarioSchedule, parse_day
from meritcast.products.scenarios.sampler import Sampler

_FEWEST_DAYS_TO_IMITATE = 28
# With less history than this, the paths take no level from mid_term.
_FEWEST_DAYS_FOR_A_LEVEL = 182
_OUTPUTS = ("hourly", "daily", "risk")


class ScenarioInputs(Inputs):
    """A row for each day of the period, with the four weeks before the issue."""

    allows_late_inputs = False  # No input is needed for the horizon, so none is ever late.

    def history_days(self, column: str) -> int:
        return features.DEPTH

    @property
    def assumed(self) -> list[str]:
        gas = assumed_columns(self.rules).get("gas")
        return [gas] if gas else []

    @property
    def optional(self) -> list[str]:
        return [name for name in self.rules.covariates if name not in self.assumed]

    def features(self, market: MarketData, issues: pd.DatetimeIndex) -> Rows:
        schedule = ScenarioSchedule(self.rules, self.params, self.quotes)
        periods = [(day, schedule.reach(day)) for day in self.clock.days(issues)]
        return features.build(market.hourly(), periods, Query.of(self.params).is_request)

    def as_published(self, market: MarketData, rows: Rows) -> dict[str, np.ndarray]:
        first = rows["date"].min()
        hours = market.rules.clock.grid(first, rows["date"].max())
        prices, _ = market.outcomes(hours)
        daily = features.daily_means(pd.Series(prices, hours), market.rules.clock)
        return {PUBLISHED: daily[rows["date"] - first]}

    def base_features(
        self, market: MarketData, issues: pd.DatetimeIndex, rows: Rows
    ) -> Rows | None:
        """Return the rows of mid_term's latest issue at each of ``issues``, if history allows."""
        # Each issue of mid_term must reach to the end of every period that follows it.
        period_ends = pd.Series(rows["date"]).groupby(rows["day"]).max().to_numpy()
        followed = [self.base.schedule.latest_issue(issued) for issued in issues]
        until = pd.Series(period_ends, followed).groupby(level=0).max()

        first_price = market.priced[0]
        until = until[self.clock.days(until.index) >= self.clock.day(first_price)]
        if until.empty or until.index[-1] - first_price < _FEWEST_DAYS_FOR_A_LEVEL * DAY:
            return None
        if Query.of(self.params).is_request:
            market = self._as_mid_term_saw_it(market, until.index[0], issues[0])
        return self.base.inputs.features(market, until.index, until.to_numpy())

    def _as_mid_term_saw_it(
        self, market: MarketData, base_issued: pd.Timestamp, issued: pd.Timestamp
    ) -> MarketData:
        """Return a request's market as known at mid_term's issue, with any assumed gas price."""
        table = market.as_of(base_issued).table
        table.loc[base_issued:, self.base.inputs.assumed] = np.nan
        table.loc[issued:, self.assumed] = market.table.loc[issued:, self.assumed]
        return replace(market, table=table)


class ScenarioRequests(Requests):
    """A request may choose the period, the paths and the form of the table."""

    # With a `count` of 0 or a `seed` of -1, params.yaml decides.
    options = {"start": "", "end": "", "count": 0, "seed": -1, "output": "hourly", "quotes": ""}
    daily_options = {"output": "daily"}
    schedule: ScenarioSchedule

    def reply(self, issue: Predicted, options: Mapping[str, Any]) -> Reply:
        assert isinstance(issue.model, Sampler)
        return Reply(draw_table(issue.model, issue.rows, self.schedule))

    def backtest_table(
        self, scored: pd.DataFrame, issues: Iterator[Predicted], market: MarketData
    ) -> pd.DataFrame:
        """Return the paths by the hour. Only their daily means are scored."""
        prices = as_scored(market).hourly().actual
        tables = []
        for issue in issues:
            table = self.reply(issue, {}).table
            issued = self.clock.local(issue.rows["issued"])[0]
            actual = prices.reindex(table["time"]).to_numpy()
            tables.append(table.assign(issued=issued, actual=actual))
        return pd.concat(tables, ignore_index=True)


class Scenarios(Product):
    """Equally likely paths of the price over a season, around ``mid_term``'s monthly means.

    A model's ``forecast`` has a column of daily prices for each path.
    """

    name = "scenarios"
    baseline = "bootstrap"
    recommended = "copula"
    Params = ScenarioParams
    Schedule = ScenarioSchedule
    Inputs = ScenarioInputs
    Requests = ScenarioRequests
    needs_unit = True
    builds_on = MidTerm
    follows_distribution = True
    schedule: ScenarioSchedule

    def follow(self, rows: Rows, base: Rows) -> Rows:
        rows = rows.plus({"expected": expected_prices(rows, base)})
        moved = [
            at_level(issue["forecast"].T, issue, self.rules.limits).T for issue in rows.issues()
        ]
        return rows.plus({"forecast": np.vstack(moved)})

    def within_reason(self, forecast: np.ndarray, rows: Rows) -> np.ndarray:
        """Return the paths as they are: a ``Sampler`` holds them within reason as it draws."""
        return forecast

    def calibrator(self, settings: Any) -> AsDrawn:
        return AsDrawn(self.schedule)

    def for_request(self, options: Mapping[str, Any]) -> Self:
        options = {**self.requests.options, **options}
        if options["output"] not in _OUTPUTS:
            raise InputError(f"`output` is {options['output']!r}. Ask for {', '.join(_OUTPUTS)}.")
        if options["count"] < 0 or options["seed"] < -1:
            raise InputError("`count` and `seed` must not be negative.")
        product = self.with_query(
            is_request=True,
            output=options["output"],
            count=options["count"] or self.params.count,
            seed=self.params.seed if options["seed"] < 0 else options["seed"],
            start=parse_day(options["start"], "start"),
            end=parse_day(options["end"], "end"),
        )
        return product.with_quotes(options["quotes"])

    def for_backtest(self, first: int, last: int) -> Self:
        return self.with_query(extra_issue=first, end=last)

    def with_query(self, **query: Any) -> Self:
        """Return the product with other values for some fields of its ``Query``."""
        return self.changed(params=Query.of(self.params, **query))

    def imitate(
        self, market: MarketData, model: Model, first: int, last: int, output: str
    ) -> pd.DataFrame:
        """Return new paths like the days ``first`` to ``last``, which have happened."""
        assert isinstance(model, Sampler)
        product = self.with_query(extra_issue=first, end=last, output=output)
        season = product.inputs.features(market, self.clock.at(np.array([first])))
        found = len(season.scored())
        if found < max(_FEWEST_DAYS_TO_IMITATE, 0.8 * len(season)):
            raise InputError(
                f"--like needs prices on {_FEWEST_DAYS_TO_IMITATE} days or more, and on four "
                f"days in five. {found} of {len(season)} were found. Choose another period."
            )
        return draw_table(model.imitate(season), season.unanswered(first), product.schedule)

    def _make_base(self, params: Any) -> MidTerm:
        """Return a mid_term that projects load and gas, but for a request's assumed gas price."""
        query = Query.of(self.params)
        months = max(params.months, query.horizon_days // 28 + 2)
        base_query = MidTermQuery.of(
            params, months=months, inputs="projected", is_request=query.is_request
        )
        return MidTerm(self.rules, base_query)


PRODUCT = Scenarios
