"""The next hours' prices: issued at the start of each hour, for it and any ``hours`` after."""

from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.config import ReadBy
from meritcast.forecasting.by_lead import CalibratorByLead
from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.params import ModelNames, NearParams
from meritcast.forecasting.parts import Inputs, Schedule
from meritcast.forecasting.product import Product
from meritcast.forecasting.requests import PriceRequests
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import HOUR
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.products.hour_ahead import features
from meritcast.products.hour_ahead.bands import OperatorAware


class HourAheadParams(NearParams):
    """The section ``hour_ahead`` of params.yaml."""

    models: ModelNames = ("persistence", "operator", "mars", "regime_arx", "ensemble")
    hours: int = Field(1, ge=1, le=12)
    loss: Annotated[Literal["mae", "rmse"], ReadBy("fit", "tune", "backtest", "train")] = "mae"
    # The price above which the report counts an hour as high. By default it follows the prices.
    high_price: Annotated[float | None, ReadBy("backtest")] = None


class HourAheadSchedule(Schedule):
    """An issue at the start of every hour, with a lead for each of the coming ``hours``."""

    replays = True

    @property
    def leads(self) -> int:
        return self.params.hours

    def latest_issue(self, by: pd.Timestamp) -> pd.Timestamp:
        return self.clock.floor(pd.DatetimeIndex([by]), HOUR)[0]

    def issues(self, market: MarketData) -> pd.DatetimeIndex:
        first = self.clock.at(self.clock.days(market.priced[:1]) + 1)[0]
        last = self.latest_issue(market.complete_until())
        return pd.date_range(first, last, freq=HOUR, unit="us")

    def horizon(self, issued: pd.Timestamp) -> pd.DatetimeIndex:
        intervals = self.leads * HOUR // self.clock.step
        return pd.date_range(issued, periods=intervals, freq=self.clock.step, unit="us")


class HourAheadInputs(Inputs):
    """The last hours and days of each column, and any forecasts for the coming hour."""

    reads_closing = True

    def history_days(self, column: str) -> int:
        return max(features.DEPTH, self.rules.days_behind(column) + 3)

    @property
    def optional(self) -> list[str]:
        return [name for name in self.rules.covariates if self.rules.series[name].is_forecast]

    def features(self, market: MarketData, issues: pd.DatetimeIndex) -> Rows:
        reach_hours = 24 * max(map(self.history_days, market.table))
        return features.build(market, issues, reach_hours, self.params.hours)

    def expected(self, rows: Rows, column: str) -> np.ndarray | None:
        return rows.columns.get(f"{column}.h0")


class HourAhead(Product):
    """The price of the hour that is starting, and maybe of some hours after it."""

    name = "hour_ahead"
    baseline = "persistence"
    recommended = "ensemble"
    Params = HourAheadParams
    Schedule = HourAheadSchedule
    Inputs = HourAheadInputs
    Requests = PriceRequests
    model_per_lead = True

    @classmethod
    def skip_reason(cls, rules: Rules) -> str | None:
        name = rules.name_of(rules.target)
        if rules.has_auction:
            return f"the auction has set the price by then (`known.{name}` is after_auction)"
        if rules.of_target.known == "after_day":
            return f"the last hours' prices are not out by then (`known.{name}` is after_day)"
        if rules.clock.has_blocks:
            return f"{name} has no hours (its `resolution` is {rules.resolution})"
        return None

    def price_loss(self, actual: np.ndarray, forecast: np.ndarray) -> np.ndarray:
        errors = np.abs(actual - forecast)
        return errors**2 if self.params.loss == "rmse" else errors

    def calibrator(self, settings: Any) -> Calibrator:
        make_bands = partial(OperatorAware, self.rules.hourly(), self.params.views(self.rules))
        if self.params.hours == 1:
            return make_bands()
        return CalibratorByLead(make_bands, self.params.hours)


PRODUCT = HourAhead
