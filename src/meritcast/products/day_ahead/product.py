"""Tomorrow's prices: issued at ``issue_time`` the day before, for each local interval."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.config import ReadBy, Strict
from meritcast.forecasting.conformal import Conformal
from meritcast.forecasting.day_before import DayBeforeInputs, DayBeforeSchedule
from meritcast.forecasting.params import ModelNames, NearParams
from meritcast.forecasting.product import Product
from meritcast.forecasting.requests import PriceRequests
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.products.day_ahead.features import DEPTH, build

_WIDEST_LEAD = 7  # The bands of later leads are widened no more than this lead's.


class ScoredBattery(Strict):
    """The battery whose profit on a backtest's forecasts is the score ``battery_share``."""

    power_mw: float = Field(1, gt=0)
    capacity_mwh: float = Field(2, gt=0)
    efficiency: float = Field(0.9, gt=0, le=1)  # Of a round trip.


class DayAheadParams(NearParams):
    """The section ``day_ahead`` of params.yaml."""

    models: ModelNames = ("naive", "lear", "lightgbm", "ensemble")
    battery: Annotated[ScoredBattery, ReadBy("backtest")] = ScoredBattery()


class DayAheadInputs(DayBeforeInputs):
    """The last two weeks of each column, and tomorrow's values of those known a day ahead."""

    depth = DEPTH

    def features(self, market: MarketData, issues: pd.DatetimeIndex) -> Rows:
        return build(market, self.rules.delivery_days(issues))

    def expected(self, rows: Rows, column: str) -> np.ndarray | None:
        return rows.columns.get(f"{column}.d0")


class DayAheadBands(Conformal):
    """Expects larger errors the further a forecast lies from the recent prices."""

    def days_ahead(self, rows: Rows) -> np.ndarray:
        lead = rows.columns.get("lead", np.ones(len(rows)))
        return lead.clip(max=_WIDEST_LEAD) - 1

    def error_hints(self, rows: Rows, profile: np.ndarray) -> list[np.ndarray]:
        forecast = rows["forecast"]
        above_level = forecast - rows["price.level"]
        return [
            rows["price.spread"] * profile,
            np.maximum(above_level, 0),
            np.maximum(-above_level, 0),
            np.abs(forecast),
            np.abs(forecast - rows["price.d1"]),
            np.abs(forecast - rows["price.week"]),
        ]


class DayAhead(Product):
    """The price of each of tomorrow's intervals."""

    name = "day_ahead"
    baseline = "naive"
    recommended = "ensemble"
    Params = DayAheadParams
    Schedule = DayBeforeSchedule
    Inputs = DayAheadInputs
    Requests = PriceRequests
    is_hourly = False
    reads_neighbours = True

    def __init__(self, rules: Rules, params: DayAheadParams, base_params: Any = None) -> None:
        super().__init__(rules, params, base_params)
        if len(rules.zones) > 1:
            self.recommended = "ensemble_coupled"

    @property
    def implied_models(self) -> tuple[str, ...]:
        """In a group, ``ensemble_coupled`` competes wherever ``ensemble`` does."""
        if self.recommended != "ensemble" and "ensemble" in self.params.models:
            return *self.params.implied_models, self.recommended
        return self.params.implied_models

    def within_reason(self, forecast: np.ndarray, rows: Rows) -> np.ndarray:
        """Also keep a power at zero where it has been so for two weeks, as solar is at night."""
        forecast = super().within_reason(forecast, rows)
        if self.rules.of_target.kind != "power":
            return forecast
        return np.where(rows["price.days"].any(axis=1), forecast, self.bound(np.zeros(len(rows))))

    def calibrator(self, settings: Any) -> DayAheadBands:
        return DayAheadBands(self.rules, self.params.views(self.rules))


PRODUCT = DayAhead
