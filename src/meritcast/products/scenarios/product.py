"""Paths over a period: issued at the midnight that starts it, or any earlier one."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.errors import InputError
from meritcast.market.clock import HOUR, date_of, day_of, first_day_of, month_of
from meritcast.market.table import Market
from meritcast.products.exhibit import Exhibit
from meritcast.products.model import Calibrator, Model
from meritcast.products.product import MonthlyTuning, Product, ProductParams
from meritcast.products.recipe import Recipe
from meritcast.products.rows import Rows
from meritcast.products.scenarios import exhibits, features, tables
from meritcast.products.scenarios.sampler import Sampler
from meritcast.scoring import paths, point, quantile

MOST_DAYS = 731
MOST_HOURS = 20_000_000  # in all paths together, which take about 1.5 GB
MOST_REPLY_ROWS = 500_000
_FEWEST_DAYS_TO_IMITATE = 28
_OUTPUTS = ("hourly", "daily", "risk")


class ScenarioParams(ProductParams):
    stage_keys = {
        "features": {"horizon_days"},
        **{stage: {"count", "seed"} for stage in ("tune", "backtest", "train")},
    }

    models: tuple[str, ...] = ("bootstrap", "arma_moments", "copula")
    tuning: MonthlyTuning = MonthlyTuning(fold_days=122)
    holdout_days: int = Field(122, ge=28)
    calibration_days: int = Field(7, ge=7)  # paths need none
    horizon_days: int = Field(91, ge=31, le=MOST_DAYS)
    count: int = Field(100, ge=1, le=20_000)
    seed: int = Field(0, ge=0)


class AsDrawn(Calibrator):
    """Paths are scored as they are. Their mean and band serve the report."""

    def fit(self, record: Rows) -> Self:
        return self

    def apply(self, rows: Rows) -> dict[str, np.ndarray]:
        lower, upper = np.quantile(rows["forecast"], [0.05, 0.95], axis=1)
        return {"mean": rows["forecast"].mean(axis=1), "q05": lower, "q95": upper}


class Scenarios(Product):
    name = "scenarios"
    baseline = "bootstrap"
    recommended = "copula"
    Params = ScenarioParams
    params: ScenarioParams
    ignored_rules = frozenset({"currency"})
    days_per_issue = 365.25 / 12
    own_table = True
    options = {"start": "", "end": "", "count": 0, "seed": -1, "output": "hourly"}
    kept_options = {"output": "daily"}

    _start: int | None = None
    _end: int | None = None
    _extra_issue: int | None = None
    _output = "hourly"
    _is_request = False

    def asked(self, options: Mapping[str, Any]) -> Self:
        other, options = copy(self), {**self.options, **options}
        other._is_request, other._output = True, options["output"]
        other._start, other._end = (_day(options[name], name) for name in ("start", "end"))
        if other._output not in _OUTPUTS:
            raise InputError(f"`output` is {other._output!r}. Ask for {', '.join(_OUTPUTS)}.")
        if options["count"] < 0 or options["seed"] < -1:
            raise InputError("`count` and `seed` must not be negative.")
        seed = self.params.seed if options["seed"] < 0 else options["seed"]
        other.params = self.params.model_copy(
            update={"count": options["count"] or self.params.count, "seed": seed}
        )
        return other

    def covering(self, first: int, last: int) -> Self:
        other = copy(self)
        other._extra_issue, other._end = first, last
        return other

    def latest_issue(self, by: pd.Timestamp) -> pd.Timestamp:
        return self.clock.at(np.array([self.clock.day(by)]))[0]

    def issues(self, market: Market) -> pd.DatetimeIndex:
        """Return the first of each month, to learn and score on, and the newest day."""
        first = self.clock.day(market.priced[0])
        last = min(self.clock.day(market.complete_until()), self.clock.day(market.priced[-1]) + 1)
        months = first_day_of(np.arange(int(month_of(first)), int(month_of(last))) + 1)
        days = np.unique([first, *months, last, self._extra_issue or last])
        return self.clock.at(days[(first <= days) & (days <= last)])

    def schedule(self, first: int, last: int) -> np.ndarray:
        return np.array([first])

    def horizon(self, issued: pd.Timestamp) -> pd.DatetimeIndex:
        return self.clock.grid(*self._period(self.clock.day(issued)))

    def history_days(self, column: str) -> int:
        return features.DEPTH

    @property
    def assumed(self) -> list[str]:
        return [name for name in self.rules.columns if name == "gas_price"]

    @property
    def optional_inputs(self) -> list[str]:
        return [name for name in self.rules.columns[1:] if name not in self.assumed]

    def features(self, market: Market, issues: pd.DatetimeIndex) -> Rows:
        periods = [self._period(day) for day in self.clock.days(issues)]
        return features.build(market.hourly(), periods, assume_gas=self._is_request)

    def reply(self, model: Model, rows: Rows) -> pd.DataFrame:
        assert isinstance(model, Sampler)
        count, clock = self.params.count, replace(self.clock, step=HOUR)
        wanted = rows["date"] >= (self._start or 0)
        dates = rows["date"][wanted]
        times = clock.at(dates) if self._output == "daily" else clock.grid(dates[0], dates[-1])
        if self._is_request and self._output != "risk" and count * len(times) > MOST_REPLY_ROWS:
            raise InputError(
                f"The reply would have {count * len(times):,} rows, and the limit is "
                f"{MOST_REPLY_ROWS:,}. Lower `count`, or ask for `output` daily or risk."
            )
        drawn = model.draw(rows, count, self.params.seed).on(wanted)
        if self._output == "daily":
            demand = {} if drawn.demand is None else {"demand": drawn.demand}
            return tables.long_table({"price": drawn.price, **demand}, times)
        hourly, usual = tables.by_hour(model, drawn, dates, clock), model.prices_.mean()
        if self._output == "risk":
            return tables.risk_table(
                hourly["price"], self.rules.thresholds or sorted([usual, 2 * usual])
            )
        return tables.long_table(hourly, times)

    def imitate(
        self, market: Market, model: Model, first: int, last: int, output: str
    ) -> pd.DataFrame:
        """Return new paths like the days ``first`` to ``last``, which have happened."""
        assert isinstance(model, Sampler)
        other = self.covering(first, last)
        other._output = output
        season = other.features(market, self.clock.at(np.array([first])))
        if (found := len(season.scored())) < max(_FEWEST_DAYS_TO_IMITATE, 0.8 * len(season)):
            raise InputError(
                f"--like needs prices on {_FEWEST_DAYS_TO_IMITATE} days or more, and on four "
                f"days in five. {found} of {len(season)} were found. Choose another period."
            )
        return other.reply(model.imitate(season), season.question(first))

    def calibrator(self, recipe: Recipe) -> AsDrawn:
        return AsDrawn()

    @property
    def metric(self) -> str:
        return "crps"

    def loss(self, rows: Rows) -> np.ndarray:
        return paths.crps(rows["actual"], rows["forecast"])

    def recall(self, table: pd.DataFrame, market: Market) -> Rows:
        drawn = table["price"].to_numpy().reshape(table["scenario"].nunique(), -1).T
        times, prices = table["time"].to_numpy()[: len(drawn)], market.hourly().table["price"]
        days = self.clock.days(self.clock.local(times))
        come = max(int((days <= self.clock.day(prices.index[-1])).sum()), 1)
        drawn, times, days = drawn[:come], times[:come], days[:come]
        grid = self.clock.grid(days[0], days[-1])
        actual = features.daily_means(prices.reindex(grid), self.clock.days(grid))
        rows = Rows({"time": times, "forecast": drawn, "actual": actual})
        return rows.plus(AsDrawn().apply(rows))

    def scores(self, result: Rows) -> dict[str, float]:
        return {
            "crps": point.mean_known(self.loss(result)),
            "mae": point.mae(result["actual"], result["mean"]),
            "coverage_90": quantile.coverage(result["actual"], result["q05"], result["q95"]),
        }

    def exhibits(self, results: Mapping[str, Rows], currency: str) -> list[Exhibit]:
        return exhibits.build(results, self.clock, currency)

    def _period(self, issue_day: int) -> tuple[int, int]:
        """Return the first and last day that an issue simulates, within the limits."""
        start, end = self._start or issue_day, None
        if self._is_request or issue_day == self._extra_issue:
            end = self._end
        end = end or start + self.params.horizon_days - 1
        if not issue_day <= start <= end < issue_day + MOST_DAYS:
            raise InputError(
                f"The period {date_of(start)} to {date_of(end)} must run forwards, and lie within "
                f"{MOST_DAYS} days from the issue on {date_of(issue_day)}."
            )
        if self.params.count * (hours := 24 * (end - issue_day + 1)) > MOST_HOURS:
            raise InputError(
                f"{self.params.count:,} paths of this period would not fit in memory. "
                f"Set the count to {MOST_HOURS // hours:,} or less, and change the seed for more."
            )
        return issue_day, end


def _day(text: str, name: str) -> int | None:
    try:
        return day_of(date.fromisoformat(text)) if text else None
    except ValueError:
        raise InputError(f"`{name}`: {text!r} is no date. Write it like 2024-03-30.") from None


PRODUCT = Scenarios
