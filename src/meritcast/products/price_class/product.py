"""Which class each of tomorrow's hours falls in, after Zareipour et al. (2011).

A model gives each hour a score per threshold: the log-odds that the price reaches it.
``decision.py`` calibrates those, and decides the class.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.errors import InputError
from meritcast.market.rules import Rules
from meritcast.market.table import Market
from meritcast.products.day_ahead.product import DayAhead, DayBefore
from meritcast.products.exhibit import Exhibit
from meritcast.products.price_class import cut, exhibits, features
from meritcast.products.price_class.decision import Decider, DecisionSettings
from meritcast.products.product import ProductParams
from meritcast.products.recipe import Recipe
from meritcast.products.rows import Rows
from meritcast.scoring import classes
from meritcast.scoring.point import mean_known

_SUREST = 10  # log-odds


class PriceClassParams(ProductParams):
    stage_keys = {stage: {"cost"} for stage in ("tune", "backtest", "train")}

    models: tuple[str, ...] = ("yesterday", "svm_m2", "ensemble")
    cost: tuple[tuple[Annotated[float, Field(ge=0)], ...], ...] | None = None  # [actual][forecast]


class PriceClass(DayBefore):
    name = "price_class"
    baseline = "yesterday"
    recommended = "ensemble"
    Params = PriceClassParams
    builds_on = DayAhead
    base: DayAhead
    ignored_rules = frozenset({"currency"})
    depth = features.DEPTH

    def __init__(self, rules: Rules, params: Any, base_params: Any = None) -> None:
        super().__init__(rules, params)
        self.base = DayAhead(rules.hourly(), base_params or DayAhead.Params())
        self.thresholds = self.rules.thresholds or ()
        self.classes = len(self.thresholds) + 1 if self.thresholds else 3
        if params.cost is not None and {len(params.cost), *map(len, params.cost)} != {self.classes}:
            raise InputError(
                f"price_class.cost must have {self.classes} rows of {self.classes} costs: "
                "a row per actual class of the `thresholds`, and a column per forecast class."
            )

    def settled(self, history: Rows) -> Self:
        if self.thresholds:
            return self
        mean = mean_known(history["actual"])
        if not abs(mean) > 0:
            raise InputError("The mean price gives no default classes. Set `thresholds`.")
        rules = self.rules.model_copy(update={"thresholds": tuple(sorted([mean, 2 * mean]))})
        return type(self)(rules, self.params, self.base.params)

    @property
    def note(self) -> str:
        return f"Class boundaries: {', '.join(f'{price:.6g}' for price in self.thresholds)}."

    def features(self, market: Market, issues: pd.DatetimeIndex) -> Rows:
        return features.build(market.hourly(), self._delivery_days(issues))

    def bound(self, forecast: np.ndarray) -> np.ndarray:
        return np.clip(forecast, -_SUREST, _SUREST)

    def calibrator(self, recipe: Recipe) -> Decider:
        settings = self.model_class(recipe.model).Settings(**recipe.settings)
        tuned = settings if isinstance(settings, DecisionSettings) else None
        return Decider(self.thresholds, self.params.cost, tuned)

    @property
    def metric(self) -> str:
        return "mpce" if self.params.cost is None else "cost"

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

    def exhibits(self, results: Mapping[str, Rows], currency: str) -> list[Exhibit]:
        return exhibits.build(results, self.thresholds, self.clock, currency)

    def fixed_settings(self, model: str) -> set[str]:
        by_cost = () if self.params.cost is None else DecisionSettings.model_fields
        return super().fixed_settings(model) | set(by_cost)

    # Every day_ahead model is one here too: as `day_ahead_<name>`, and by its own name if free.

    @classmethod
    def model_modules(cls) -> dict[str, str]:
        cuts = [prefix + name for name in DayAhead.model_modules() for prefix in ("", cut.PREFIX)]
        return dict.fromkeys(cuts, cut.__name__) | super().model_modules()

    def recipe(self, name: str, chosen: Mapping[str, Any] | None = None) -> Recipe:
        recipe = super().recipe(name, chosen)
        if self.model_class(name) is not cut.Cut:
            return recipe
        prices = self.base.recipe(name.removeprefix(cut.PREFIX)).of(DayAhead.name)
        return Recipe(model=name, settings=recipe.settings, members=(prices,))


PRODUCT = PriceClass
