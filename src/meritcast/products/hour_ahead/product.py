"""The next hour's price: issued at the start of each hour, for that hour."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd

from meritcast.market.clock import HOUR
from meritcast.market.days import days_behind
from meritcast.market.rules import Rules
from meritcast.market.table import Market
from meritcast.products.exhibit import Exhibit
from meritcast.products.hour_ahead import exhibits, features
from meritcast.products.hour_ahead.bands import OperatorAware
from meritcast.products.prices import PriceParams, PriceProduct
from meritcast.products.recipe import Recipe
from meritcast.products.rows import Rows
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


class HourAhead(PriceProduct):
    name = "hour_ahead"
    baseline = "persistence"
    recommended = "ensemble"
    Params = HourAheadParams
    params: HourAheadParams

    @classmethod
    def pointless(cls, rules: Rules) -> str | None:
        if rules.known.get("price") == "after_auction":
            return "the auction has set the price by then (`known.price` is after_auction)"
        return None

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

    def history_days(self, column: str) -> int:
        return max(features.DEPTH, days_behind(self.rules, column) + 3)

    @property
    def optional_inputs(self) -> list[str]:
        return [name for name in self.rules.columns if features.is_forecast(self.rules, name)]

    def features(self, market: Market, issues: pd.DatetimeIndex) -> Rows:
        return features.build(
            market.hourly(), issues, 24 * max(map(self.history_days, market.table))
        )

    def calibrator(self, recipe: Recipe) -> OperatorAware:
        return OperatorAware(self, self.params.quantiles)

    def error_hints(self, rows: Rows, profile: np.ndarray) -> list[np.ndarray]:
        forecast, moves = rows["forecast"], np.abs(np.diff(rows["price.hours"]))
        gaps = [forecast - rows[name] for name in ("price.h1", "price.level", "operator")]
        return [*np.abs([forecast, *gaps]), moves[:, :2].mean(axis=1), moves.mean(axis=1) * profile]

    @property
    def metric(self) -> str:
        return self.params.loss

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

    def exhibits(self, results: Mapping[str, Rows], currency: str) -> list[Exhibit]:
        own = exhibits.build(results, self.clock, self.params.high_price, currency)
        return super().exhibits(results, currency) + own


PRODUCT = HourAhead
