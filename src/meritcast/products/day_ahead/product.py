"""Tomorrow's prices: issued at ``issue_time`` the day before, for each local interval."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.config import Strict
from meritcast.decisions.battery import Battery
from meritcast.decisions.share import profit_share
from meritcast.forecasting.conformal import Conformal
from meritcast.forecasting.day_before import DayBeforeInputs, DayBeforeSchedule
from meritcast.forecasting.outlook import Issued, View
from meritcast.forecasting.prices import NearParams, PricePresentation, PriceScoring
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.market.table import MarketData
from meritcast.products.day_ahead import outlook
from meritcast.products.day_ahead.features import DEPTH, build


class ScoredBattery(Strict):
    power_mw: float = Field(1, gt=0)
    capacity_mwh: float = Field(2, gt=0)
    efficiency: float = Field(0.9, gt=0, le=1)  # of a round trip


class DayAheadParams(NearParams):
    stage_keys = NearParams.stage_keys | {"backtest": {"quantiles", "battery"}}

    models: tuple[str, ...] = ("naive", "lear", "lightgbm", "ensemble")
    battery: ScoredBattery = ScoredBattery()


class DayAheadInputs(DayBeforeInputs):
    depth = DEPTH

    def features(self, market: MarketData, issues: pd.DatetimeIndex) -> Rows:
        return build(market, self.rules.delivery_days(issues))

    def expected(self, rows: Rows, column: str) -> np.ndarray | None:
        return rows.columns.get(f"{column}.d0")


class DayAheadBands(Conformal):
    def days_ahead(self, rows: Rows) -> np.ndarray:
        return rows.columns.get("lead", np.ones(len(rows))).clip(max=7) - 1

    def error_hints(self, rows: Rows, profile: np.ndarray) -> list[np.ndarray]:
        forecast = rows["forecast"]
        above = forecast - rows["price.level"]
        gaps = [forecast, forecast - rows["price.d1"], forecast - rows["price.week"]]
        return [rows["price.spread"] * profile, *np.maximum([above, -above], 0), *np.abs(gaps)]


class DayAheadScoring(PriceScoring):
    hourly = False

    def scores(self, result: Rows) -> dict[str, float]:
        battery = Battery(**dict(self.params.battery))
        actual = pd.Series(result["actual"], self.clock.local(result["time"]))
        share = profit_share(battery, actual, result["mean"], self.clock)
        return super().scores(result) | {"battery_share": share}


class DayAheadPresentation(PricePresentation):
    place = 2

    def outlook(self, issued: Issued) -> View:
        return outlook.view(issued, self.params.quantiles)


class DayAhead(Product):
    name, baseline, recommended = "day_ahead", "naive", "ensemble"
    Params = DayAheadParams
    Schedule = DayBeforeSchedule
    Inputs = DayAheadInputs
    Scoring = DayAheadScoring
    Presentation = DayAheadPresentation

    def calibrator(self, settings: Any) -> DayAheadBands:
        return DayAheadBands(self.rules, self.params.views(self.rules))


PRODUCT = DayAhead
