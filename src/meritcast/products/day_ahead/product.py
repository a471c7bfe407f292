"""Tomorrow's prices: issued at ``issue_time`` the day before, for each local interval."""

from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.config import Strict
from meritcast.market.clock import HOUR
from meritcast.market.days import days_behind
from meritcast.market.table import Market
from meritcast.products.day_ahead.features import DEPTH, build
from meritcast.products.prices import PriceParams, PriceProduct
from meritcast.products.product import Product
from meritcast.products.rows import Rows
from meritcast.scoring.battery import profit_share


class DayBefore(Product):
    """The timetable of a product that is issued the day before, from ``depth`` days of history."""

    depth: ClassVar[int]

    def latest_issue(self, by: pd.Timestamp) -> pd.Timestamp:
        issues = self.rules.issue_times(self.clock.day(by) + np.arange(2))
        return issues[issues <= by][-1]

    def issues(self, market: Market) -> pd.DatetimeIndex:
        (last,) = self._delivery_days(
            pd.DatetimeIndex([self.latest_issue(market.complete_until())])
        )
        return self.rules.issue_times(np.arange(self.clock.day(market.priced[0]), last) + 1)

    def horizon(self, issued: pd.Timestamp) -> pd.DatetimeIndex:
        (day,) = self._delivery_days(pd.DatetimeIndex([issued]))
        return self.clock.grid(day, day)

    def history_days(self, column: str) -> int:
        return self.depth + max(days_behind(self.rules, column) - 1, 0)

    @property
    def future_inputs(self) -> list[str]:
        return [name for name in self.rules.columns if self.rules.is_known_ahead(name)]

    def _delivery_days(self, issues: pd.DatetimeIndex) -> np.ndarray:
        return self.clock.days(issues) + (self.rules.issue_time != "24:00")


class Battery(Strict):
    power_mw: float = Field(1, gt=0)
    capacity_mwh: float = Field(2, gt=0)
    efficiency: float = Field(0.9, gt=0, le=1)  # of a round trip


class DayAheadParams(PriceParams):
    stage_keys = {"backtest": {"quantiles", "battery"}, "train": {"quantiles"}}

    models: tuple[str, ...] = ("naive", "lear", "lightgbm", "ensemble")
    battery: Battery = Battery()


class DayAhead(DayBefore, PriceProduct):
    name = "day_ahead"
    baseline = "naive"
    recommended = "ensemble"
    Params = DayAheadParams
    params: DayAheadParams
    depth = DEPTH
    hourly = False

    def features(self, market: Market, issues: pd.DatetimeIndex) -> Rows:
        return build(market, self._delivery_days(issues))

    def error_hints(self, rows: Rows, profile: np.ndarray) -> list[np.ndarray]:
        forecast = rows["forecast"]
        above = forecast - rows["price.level"]
        gaps = [forecast, forecast - rows["price.d1"], forecast - rows["price.week"]]
        return [rows["price.spread"] * profile, *np.maximum([above, -above], 0), *np.abs(gaps)]

    def scores(self, result: Rows) -> dict[str, float]:
        battery = self.params.battery
        most = battery.power_mw * (self.clock.step / HOUR)
        days = result["actual"], result["forecast"], result["day"]
        share = profit_share(*days, most, battery.capacity_mwh, battery.efficiency)
        return super().scores(result) | {"battery_share": share}


PRODUCT = DayAhead
