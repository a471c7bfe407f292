"""Which class each of tomorrow's hours falls in, after Zareipour et al. (2011).

A model gives each hour a score per threshold: the log-odds that the price reaches it.
``decision.py`` calibrates those scores, and decides the class.
"""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.config import ReadBy
from meritcast.common.errors import InputError
from meritcast.estimators.platt import logit, sigmoid
from meritcast.forecasting.day_before import DayBeforeInputs, DayBeforeSchedule
from meritcast.forecasting.distribution import Distribution
from meritcast.forecasting.params import ModelNames, ProductParams
from meritcast.forecasting.product import Product
from meritcast.forecasting.requests import Requests
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.products.day_ahead.product import DayAhead
from meritcast.products.price_class import features
from meritcast.products.price_class.decision import Decider, DecisionSettings, tempered

_MOST_LOG_ODDS = 10
# The weight of day_ahead's chance against the model's. With more, the Brier score gets worse.
_DAY_AHEAD_SHARE = 0.75
_DEFAULT_CLASSES = 3  # A market without `thresholds` is given two.

_CostMatrix = tuple[tuple[Annotated[float, Field(ge=0)], ...], ...]


class PriceClassParams(ProductParams):
    """The section ``price_class`` of params.yaml."""

    models: ModelNames = ("yesterday", "svm_m2", "ensemble")
    # The cost of each decision: a row for each actual class, and a column for each forecast class.
    cost: Annotated[_CostMatrix | None, ReadBy("trial", "tune", "backtest", "train")] = None


class PriceClassInputs(DayBeforeInputs):
    """The inputs of ``day_ahead`` by the hour, and the longer series of the paper's models."""

    depth = features.DEPTH

    def features(self, market: MarketData, issues: pd.DatetimeIndex) -> Rows:
        return features.build(market.hourly(), self.rules.delivery_days(issues))

    def base_features(self, market: MarketData, issues: pd.DatetimeIndex, rows: Rows) -> Rows:
        """Take the base's columns from ``rows``. Only the further ones have a colon in the name."""
        return rows.only(*(name for name in rows.columns if ":" not in name))


class PriceClassRequests(Requests):
    """A request has no options."""

    @property
    def shows_classes(self) -> bool:
        return True


class PriceClass(Product):
    """The class of each of tomorrow's hours, and the probability of every class."""

    name = "price_class"
    baseline = "yesterday"
    recommended = "ensemble"
    Params = PriceClassParams
    Schedule = DayBeforeSchedule
    Inputs = PriceClassInputs
    Requests = PriceClassRequests
    needs_thresholds = True
    reads_neighbours = True
    builds_on = DayAhead
    follows_distribution = True
    base: DayAhead

    def __init__(self, rules: Rules, params: PriceClassParams, base_params: Any = None) -> None:
        super().__init__(rules, params, base_params)
        count = self.class_count
        if params.cost is not None and {len(params.cost), *map(len, params.cost)} != {count}:
            raise InputError(
                f"price_class.cost must have {count} rows of {count} costs: "
                "a row per actual class of the `thresholds`, and a column per forecast class."
            )

    @property
    def thresholds(self) -> tuple[float, ...]:
        """The prices between the classes, ascending."""
        return self.rules.thresholds or ()

    @property
    def class_count(self) -> int:
        """The number of classes."""
        return len(self.thresholds) + 1 if self.thresholds else _DEFAULT_CLASSES

    def follow(self, rows: Rows, base: Rows) -> Rows:
        """Take most of each chance from day_ahead's distribution, which allows for late inputs."""
        has_base = np.isin(rows["day"], base.days)
        base = base.take(np.isin(base["day"], rows.days))
        base_chances = Distribution(base["distribution"]).chance_to_reach(self.thresholds)
        no_member_forecasts = np.isnan(rows.matrix(rows.members)).all(axis=1)
        share = np.where(no_member_forecasts, 1, _DAY_AHEAD_SHARE)
        chances = sigmoid(tempered(rows))
        chances[has_base] += share[has_base, None] * (base_chances - chances[has_base])
        # The chances now allow for late inputs, so the calibrator must not temper them again.
        return rows.plus(
            {
                "forecast": logit(chances),
                "late_error": np.zeros(len(rows)),
                "is_calibrated": has_base,
            }
        )

    def calibrator(self, settings: Any) -> Decider:
        decision = settings if isinstance(settings, DecisionSettings) else None
        return Decider(self.thresholds, self.params.cost, decision)

    def no_forecast(self, count: int) -> np.ndarray:
        return np.full((count, len(self.thresholds)), np.nan)

    def bound(self, forecast: np.ndarray) -> np.ndarray:
        """Return log-odds held short of certainty."""
        return np.clip(forecast, -_MOST_LOG_ODDS, _MOST_LOG_ODDS)

    def within_reason(self, forecast: np.ndarray, rows: Rows) -> np.ndarray:
        """Return log-odds held short of certainty. The range of the prices does not apply."""
        return self.bound(forecast)

    def _make_base(self, params: Any) -> DayAhead:
        return DayAhead(self.rules.hourly(), params)


PRODUCT = PriceClass
