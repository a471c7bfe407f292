"""The next hour's price: issued at the start of each hour, for that hour."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.parts import Inputs, Schedule
from meritcast.forecasting.prices import PriceParams, PricePresentation, PriceScoring
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import HOUR
from meritcast.market.days import days_behind
from meritcast.market.rules import Rules
from meritcast.market.table import Market
from meritcast.products.hour_ahead import charts, features
from meritcast.products.hour_ahead.bands import OperatorAware
from meritcast.scoring import fit


class HourAheadParams(PriceParams):
    stage_keys = {
        "tune": {"loss"},
        "backtest": {"loss", "quantiles", "high_price"},
        "train": {"loss", "quantiles"},
    }

    models: tuple[str, ...] = ("persistence", "operator", "mars", "regime_arx", "ensemble")
    loss: Literal["mae", "rmse"] = "mae"
    high_price: float = 100  # where the report's high-price region starts


class HourAheadSchedule(Schedule):
    def latest_issue(self, by: pd.Timestamp) -> pd.Timestamp:
        return self.clock.floor(pd.DatetimeIndex([by]), HOUR)[0]

    def issues(self, market: Market) -> pd.DatetimeIndex:
        first = self.clock.at(self.clock.days(market.priced[:1]) + 1)[0]
        return pd.date_range(
            first, self.latest_issue(market.complete_until()), freq=HOUR, unit="us"
        )

    def horizon(self, issued: pd.Timestamp) -> pd.DatetimeIndex:
        return pd.date_range(
            issued, periods=HOUR // self.clock.step, freq=self.clock.step, unit="us"
        )


class HourAheadInputs(Inputs):
    def history_days(self, column: str) -> int:
        return max(features.DEPTH, days_behind(self.rules, column) + 3)

    @property
    def optional(self) -> list[str]:
        return [name for name in self.rules.columns if features.is_forecast(self.rules, name)]

    def features(self, market: Market, issues: pd.DatetimeIndex) -> Rows:
        return features.build(
            market.hourly(), issues, 24 * max(map(self.history_days, market.table))
        )


class HourAheadScoring(PriceScoring):
    def __init__(self, rules: Rules, params: HourAheadParams) -> None:
        super().__init__(rules, params)
        self.metric = params.loss

    def loss(self, rows: Rows) -> np.ndarray:
        return super().loss(rows) ** (2 if self.metric == "rmse" else 1)

    def headline(self, mean_loss: float) -> float:
        return mean_loss**0.5 if self.metric == "rmse" else mean_loss

    def scores(self, result: Rows) -> dict[str, float]:
        scored = result.scored()
        pair = scored["actual"], scored["forecast"]
        return super().scores(result) | {
            "correlation": fit.correlation(*pair),
            "fitting_rate": fit.fitting_rate(*pair),
        }


class HourAheadPresentation(PricePresentation):
    def charts(self, results: Mapping[str, Rows], currency: str) -> list[Chart]:
        own = charts.build(results, self.clock, self.params.high_price, currency)
        return super().charts(results, currency) + own


class HourAhead(Product):
    name, baseline, recommended = "hour_ahead", "persistence", "ensemble"
    Params = HourAheadParams
    Schedule = HourAheadSchedule
    Inputs = HourAheadInputs
    Scoring = HourAheadScoring
    Presentation = HourAheadPresentation

    @classmethod
    def skip_reason(cls, rules: Rules) -> str | None:
        if rules.known.get("price") == "after_auction":
            return "the auction has set the price by then (`known.price` is after_auction)"
        return None

    def calibrator(self, settings: Any) -> OperatorAware:
        return OperatorAware(self.rules.hourly(), self.params.quantiles)


PRODUCT = HourAhead
