"""Paths over a period: issued at the midnight that starts it, or any earlier one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.chart import Chart
from meritcast.forecasting.forward_curve import ForwardCurve
from meritcast.forecasting.model import Model
from meritcast.forecasting.months import MonthsSchedule
from meritcast.forecasting.outlook import Issued, View
from meritcast.forecasting.parts import Inputs, Presentation, Scoring
from meritcast.forecasting.path_table import long_table
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import PUBLISHED, Rows
from meritcast.forecasting.state import Learner
from meritcast.market.clock import DAY, HOUR, first_day_of, month_of
from meritcast.market.quotes import Quote
from meritcast.market.rules import Terms
from meritcast.market.table import MarketData
from meritcast.products.mid_term.product import MidTerm
from meritcast.products.mid_term.schedule import MidTermQuery
from meritcast.products.scenarios import charts, features, outlook, tables
from meritcast.products.scenarios.level import at_level, expected_prices
from meritcast.products.scenarios.query import Query, ScenarioParams, parse_day
from meritcast.products.scenarios.sampler import Sampler
from meritcast.scoring import paths, point, quantile

MOST_REPLY_ROWS = 500_000
_FEWEST_DAYS_TO_IMITATE, _FEWEST_DAYS_FOR_A_LEVEL = 28, 182
_OUTPUTS = ("hourly", "daily", "risk")


class AsDrawn(Calibrator):
    """Paths are scored as they are, but for any quotes. Their mean and band serve the report."""

    def __init__(self, schedule: MonthsSchedule) -> None:
        self.schedule = schedule

    def fit(self, record: Rows) -> Self:
        return self

    def apply(self, rows: Rows) -> dict[str, np.ndarray]:
        drawn, clock = rows["forecast"], self.schedule.rules.hourly().clock
        if not (quotes := [q for q in _to_meet(self.schedule, rows) if not q.is_peak]):
            return {"forecast": drawn, **_summary(drawn)}
        day = clock.days(clock.grid(*rows["date"][[0, -1]])) - rows["date"][0]
        flat = drawn.T[:, day]
        curve = ForwardCurve(quotes, self.schedule.rules, (0, 0), rows["day"][0], flat)
        drawn = tables.by_day(curve.moved(flat), day).T
        return {"forecast": drawn, **_summary(drawn)}


def _to_meet(schedule: MonthsSchedule, rows: Rows) -> list[Quote]:
    """Return an issue's quotes. With mid_term's level, those of begun periods are in that."""
    issue, has_level = rows["day"][0], not np.isnan(rows.columns.get("expected", [np.nan])[0])
    return [quote for quote in schedule.quoted(issue) if quote.first >= issue or not has_level]


def _summary(drawn: np.ndarray) -> dict[str, np.ndarray]:
    lower, upper = np.quantile(drawn, [0.05, 0.95], axis=1)
    return {"mean": drawn.mean(axis=1), "q05": lower, "q95": upper}


class ScenarioSchedule(MonthsSchedule):
    def latest_issue(self, by: pd.Timestamp) -> pd.Timestamp:
        return self.clock.at(np.array([self.clock.day(by)]))[0]

    def issues(self, market: MarketData) -> pd.DatetimeIndex:
        """Return the first of each month, to learn and score on, and the newest day."""
        first = self.clock.day(market.priced[0])
        last = min(self.clock.day(market.complete_until()), self.clock.day(market.priced[-1]) + 1)
        months = first_day_of(np.arange(int(month_of(first)), int(month_of(last))) + 1)
        days = np.unique([first, *months, last, Query.of(self.params).extra_issue or last])
        return self.clock.at(days[(first <= days) & (days <= last)])

    def backtest_days(self, first: int, last: int) -> np.ndarray:
        return np.array([first])

    def last_day(self, issue_day: int) -> int:
        return Query.of(self.params).last_day(issue_day)


class ScenarioInputs(Inputs):
    allows_late_inputs = False  # it needs no input for the horizon

    def history_days(self, column: str) -> int:
        return features.DEPTH

    @property
    def assumed(self) -> list[str]:
        return [name for name in self.rules.columns if name == "gas_price"]

    @property
    def optional(self) -> list[str]:
        return [name for name in self.rules.columns[1:] if name not in self.assumed]

    def features(self, market: MarketData, issues: pd.DatetimeIndex) -> Rows:
        schedule = ScenarioSchedule(self.rules, self.params, self.quotes)
        periods = [(day, schedule.reach(day)) for day in self.clock.days(issues)]
        return features.build(market.hourly(), periods, Query.of(self.params).is_request)

    def as_published(self, market: MarketData, rows: Rows) -> dict[str, np.ndarray]:
        first = rows["date"].min()
        hours = market.rules.clock.grid(first, rows["date"].max())
        daily = features.daily_means(pd.Series(market.outcomes(hours)[0]), self.clock.days(hours))
        return {PUBLISHED: daily[rows["date"] - first]}

    def base_features(
        self, market: MarketData, issues: pd.DatetimeIndex, rows: Rows
    ) -> Rows | None:
        """Return the rows of the issues of mid_term that stood at these, if the prices allow."""
        base, first = self.base, market.priced[0]
        last_days = pd.Series(rows["date"]).groupby(rows["day"]).max().to_numpy()
        until = (
            pd.Series(last_days, [*map(base.schedule.latest_issue, issues)]).groupby(level=0).max()
        )
        current = until.index[self.clock.days(until.index) >= self.clock.day(first)]
        if current.empty or current[-1] - first < _FEWEST_DAYS_FOR_A_LEVEL * DAY:
            return None
        if Query.of(self.params).is_request:  # of the future, only an assumed gas price counts
            then = market.as_of(current[0]).table
            then.loc[current[0] :, base.inputs.assumed] = np.nan
            then.loc[issues[0] :, self.assumed] = market.table.loc[issues[0] :, self.assumed]
            market = replace(market, table=then)
        return base.inputs.features(market, current, until[current].to_numpy())


class ScenarioScoring(Scoring):
    metric = "crps"
    sure_gain = 0.3  # a year of issues holds only a few moves of the level, which decide the CRPS

    def loss(self, rows: Rows) -> np.ndarray:
        return paths.crps(rows["actual"], rows["forecast"])

    def with_actuals(self, table: pd.DataFrame, market: MarketData) -> Rows:
        drawn = table["price"].to_numpy().reshape(table["scenario"].nunique(), -1).T
        times, prices = table["time"].to_numpy()[: len(drawn)], market.hourly().table["price"]
        days = self.clock.days(self.clock.local(times))
        come = max(int((days <= self.clock.day(prices.index[-1])).sum()), 1)
        drawn, times, days = drawn[:come], times[:come], days[:come]
        grid = self.clock.grid(days[0], days[-1])
        actual = features.daily_means(prices.reindex(grid), self.clock.days(grid))
        rows = Rows({"time": times, "forecast": drawn, "actual": actual})
        return rows.plus(_summary(drawn))

    def scores(self, result: Rows) -> dict[str, float]:
        return {
            "crps": point.mean_known(self.loss(result)),
            "mae": point.mae(result["actual"], result["mean"]),
            "coverage_90": quantile.coverage(result["actual"], result["q05"], result["q95"]),
        }


class ScenarioPresentation(Presentation):
    options = {"start": "", "end": "", "count": 0, "seed": -1, "output": "hourly", "quotes": ""}
    daily_options = {"output": "daily"}
    draws_paths = True
    place = 6

    def outlook(self, issued: Issued) -> View:
        return outlook.view(issued)

    def paths(self, model: Learner, rows: Rows) -> pd.DataFrame:
        assert isinstance(model, Sampler)
        query = Query.of(self.params)
        count, clock = query.count, replace(self.clock, step=HOUR)
        schedule, issue = ScenarioSchedule(self.rules, self.params, self.quotes), rows["day"][0]
        wanted = (rows["date"] >= (query.start or 0)) & (rows["date"] <= schedule.last_day(issue))
        dates = rows["date"][wanted]
        times = clock.at(dates) if query.output == "daily" else clock.grid(dates[0], dates[-1])
        if query.is_request and query.output != "risk" and count * len(times) > MOST_REPLY_ROWS:
            raise InputError(
                f"The reply would have {count * len(times):,} rows, and the limit is "
                f"{MOST_REPLY_ROWS:,}. Lower `count`, or ask for `output` daily or risk."
            )
        drawn, hourly = model.draw(rows, count, self.params.seed), {}
        if quotes := _to_meet(schedule, rows):
            hourly = tables.by_hour(model, drawn, rows["date"], clock)
            day = clock.days(clock.grid(*rows["date"][[0, -1]])) - issue
            curve = ForwardCurve(quotes, self.rules, self.params.peak_hours, issue, hourly["price"])
            hourly["price"] = curve.moved(hourly["price"])
            drawn = replace(drawn, price=tables.by_day(hourly["price"], day))
            hourly = {name: values[:, wanted[day]] for name, values in hourly.items()}
        drawn = drawn.on(wanted)
        if query.output == "daily":
            demand = {} if drawn.demand is None else {"demand": drawn.demand}
            return long_table({"price": drawn.price, **demand}, times)
        hourly, usual = hourly or tables.by_hour(model, drawn, dates, clock), model.prices_.mean()
        if query.output == "risk":
            thresholds = self.rules.thresholds or sorted([usual, 2 * usual])
            return tables.risk_table(hourly["price"], thresholds, self.rules.kwh)
        return long_table(hourly, times)

    def charts(self, results: Mapping[str, Rows], terms: Terms) -> list[Chart]:
        return charts.build(results, self.clock, terms)


class Scenarios(Product):
    name, baseline, recommended = "scenarios", "bootstrap", "copula"
    Params = ScenarioParams
    Schedule = ScenarioSchedule
    Inputs = ScenarioInputs
    Scoring = ScenarioScoring
    Presentation = ScenarioPresentation
    schedule: ScenarioSchedule
    ignored_rules = frozenset({"currency"})
    builds_on, follows_distribution = MidTerm, True

    def _base(self, params: Any) -> MidTerm:
        """It projects load and gas, but for a request's assumed gas price."""
        query = Query.of(self.params)
        months = max(params.months, query.horizon_days // 28 + 2)
        own = {"months": months, "inputs": "projected", "is_request": query.is_request}
        return MidTerm(self.rules, MidTermQuery.of(params, **own))

    def follow(self, rows: Rows, base: Rows) -> Rows:
        rows = rows.plus({"expected": expected_prices(rows, base)})
        if "forecast" not in rows.columns:  # the paths are yet to be drawn
            return rows
        issues = (rows.between(day, day) for day in rows.days)
        moved = [at_level(own["forecast"].T, own, self.rules.limits).T for own in issues]
        return rows.plus({"forecast": np.vstack(moved)})

    def within_reason(self, forecast: np.ndarray, rows: Rows) -> np.ndarray:
        """A ``Sampler`` has held its paths within reason as it drew them."""
        return forecast

    def calibrator(self, settings: Any) -> AsDrawn:
        return AsDrawn(self.schedule)

    def for_request(self, options: Mapping[str, Any]) -> Self:
        options = {**self.presentation.options, **options}
        if options["output"] not in _OUTPUTS:
            raise InputError(f"`output` is {options['output']!r}. Ask for {', '.join(_OUTPUTS)}.")
        if options["count"] < 0 or options["seed"] < -1:
            raise InputError("`count` and `seed` must not be negative.")
        return self.with_query(
            is_request=True,
            output=options["output"],
            count=options["count"] or self.params.count,
            seed=self.params.seed if options["seed"] < 0 else options["seed"],
            **{name: parse_day(options[name], name) for name in ("start", "end")},
        ).with_quotes(options["quotes"])

    def for_backtest(self, first: int, last: int) -> Self:
        return self.with_query(extra_issue=first, end=last)

    def with_query(self, **query: Any) -> Self:
        return self.changed(params=Query.of(self.params, **query))

    def imitate(
        self, market: MarketData, model: Model, first: int, last: int, output: str
    ) -> pd.DataFrame:
        """Return new paths like the days ``first`` to ``last``, which have happened."""
        assert isinstance(model, Sampler)
        other = self.with_query(extra_issue=first, end=last, output=output)
        season = other.inputs.features(market, self.clock.at(np.array([first])))
        if (found := len(season.scored())) < max(_FEWEST_DAYS_TO_IMITATE, 0.8 * len(season)):
            raise InputError(
                f"--like needs prices on {_FEWEST_DAYS_TO_IMITATE} days or more, and on four "
                f"days in five. {found} of {len(season)} were found. Choose another period."
            )
        return other.presentation.paths(model.imitate(season), season.unanswered(first))


PRODUCT = Scenarios
