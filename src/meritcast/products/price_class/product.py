"""Which class each of tomorrow's hours falls in, after Zareipour et al. (2011).

A model gives each hour a score per threshold: the log-odds that the price reaches it.
``decision.py`` calibrates those, and decides the class.
"""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.errors import InputError
from meritcast.estimators.platt import logit, sigmoid
from meritcast.forecasting.chart import Chart
from meritcast.forecasting.day_before import DayBeforeInputs, DayBeforeSchedule
from meritcast.forecasting.distribution import Distribution
from meritcast.forecasting.outlook import Issued, View
from meritcast.forecasting.params import ProductParams
from meritcast.forecasting.parts import Presentation, Scoring
from meritcast.forecasting.product import Product
from meritcast.forecasting.published import updated_classes
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules, Terms
from meritcast.market.table import MarketData
from meritcast.products.day_ahead.product import DayAhead
from meritcast.products.price_class import charts, features, outlook
from meritcast.products.price_class.decision import Decider, DecisionSettings, tempered
from meritcast.scoring import classes
from meritcast.scoring.point import mean_known

_SUREST = 10  # log-odds
_DAY_AHEAD_SHARE = 0.75  # with more, the Brier score gets worse


class PriceClassParams(ProductParams):
    stage_keys = {stage: {"cost"} for stage in ("tune", "backtest", "train")}

    models: tuple[str, ...] = ("yesterday", "svm_m2", "ensemble")
    cost: tuple[tuple[Annotated[float, Field(ge=0)], ...], ...] | None = None  # [actual][forecast]


class PriceClassInputs(DayBeforeInputs):
    depth = features.DEPTH

    def features(self, market: MarketData, issues: pd.DatetimeIndex) -> Rows:
        return features.build(market.hourly(), self.rules.delivery_days(issues))

    def base_features(self, market: MarketData, issues: pd.DatetimeIndex, rows: Rows) -> Rows:
        return rows.only(*(name for name in rows.columns if ":" not in name))


class PriceClassScoring(Scoring):
    needs_thresholds = True

    def __init__(self, rules: Rules, params: PriceClassParams) -> None:
        super().__init__(rules, params)
        self.metric = "mpce" if params.cost is None else "cost"
        self.thresholds = rules.thresholds or ()
        self.classes = len(self.thresholds) + 1 if self.thresholds else 3
        if params.cost is not None and {len(params.cost), *map(len, params.cost)} != {self.classes}:
            raise InputError(
                f"price_class.cost must have {self.classes} rows of {self.classes} costs: "
                "a row per actual class of the `thresholds`, and a column per forecast class."
            )

    def loss(self, rows: Rows) -> np.ndarray:
        cost = 100 * (1 - np.eye(self.classes)) if self.params.cost is None else self.params.cost
        actual = classes.classify(rows["actual"], self.thresholds)
        return np.where(actual >= 0, np.array(cost)[actual, rows["class"]], np.nan)

    def scores(self, result: Rows) -> dict[str, float]:
        actual = classes.classify(result["actual"], self.thresholds)
        counts = classes.confusion(actual, result["class"], self.classes)
        precision, recall = classes.precision_and_recall(counts)
        return {
            **({} if self.params.cost is None else {"cost": mean_known(self.loss(result))}),
            "mpce": classes.mpce(actual, result["class"]),
            "brier": classes.brier(actual, result.matrix([f"p{k}" for k in range(self.classes)])),
            **{f"precision_{k}": float(value) for k, value in enumerate(precision)},
            **{f"recall_{k}": float(value) for k, value in enumerate(recall)},
        }

    @property
    def unused_settings(self) -> set[str]:
        return set() if self.params.cost is None else set(DecisionSettings.model_fields)


class PriceClassPresentation(Presentation):
    place = 3

    def outlook(self, issued: Issued) -> View:
        return outlook.view(issued)

    def after_auction(self, table: pd.DataFrame, market: MarketData, terms: Terms) -> pd.DataFrame:
        return updated_classes(table, market.hourly().table["price"], terms)

    @property
    def shows_classes(self) -> bool:
        return True

    def charts(self, results: Mapping[str, Rows], terms: Terms) -> list[Chart]:
        return charts.build(results, self.rules.thresholds or (), self.clock, terms)


class PriceClass(Product):
    name, baseline, recommended = "price_class", "yesterday", "ensemble"
    Params = PriceClassParams
    Schedule = DayBeforeSchedule
    Inputs = PriceClassInputs
    Scoring = PriceClassScoring
    Presentation = PriceClassPresentation
    builds_on, follows_distribution = DayAhead, True
    base: DayAhead

    @property
    def thresholds(self) -> tuple[float, ...]:
        return self.rules.thresholds or ()

    def _base(self, params: Any) -> DayAhead:
        return DayAhead(self.rules.hourly(), params)

    def follow(self, rows: Rows, base: Rows) -> Rows:
        """Take most of each chance from day_ahead's distribution, which allows for late inputs."""
        shared, base = np.isin(rows["day"], base.days), base.take(np.isin(base["day"], rows.days))
        chances = sigmoid(tempered(rows))
        theirs = Distribution(base["distribution"]).chance_to_reach(self.thresholds)
        share = np.where(np.isnan(rows.matrix(rows.members)).all(axis=1), 1, _DAY_AHEAD_SHARE)
        chances[shared] += share[shared, None] * (theirs - chances[shared])
        done = {"late_error": np.zeros(len(rows)), "is_calibrated": shared}
        return rows.plus({"forecast": logit(chances), **done})

    def calibrator(self, settings: Any) -> Decider:
        tuned = settings if isinstance(settings, DecisionSettings) else None
        return Decider(self.thresholds, self.params.cost, tuned)

    def no_forecast(self, count: int) -> np.ndarray:
        return np.full((count, len(self.thresholds)), np.nan)

    def bound(self, forecast: np.ndarray) -> np.ndarray:
        return np.clip(forecast, -_SUREST, _SUREST)

    def within_reason(self, forecast: np.ndarray, rows: Rows) -> np.ndarray:
        return self.bound(forecast)


PRODUCT = PriceClass
