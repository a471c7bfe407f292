"""What the paper's two models share: 24 SVMs a day, on features picked by a forward search."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.scaling import AsinhScaler
from meritcast.estimators.svm import Kernel, Svms
from meritcast.forecasting.model import Search
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.products.day_ahead.wide import Wide
from meritcast.products.price_class.classifier import PriceClassifier
from meritcast.products.price_class.decision import DecisionSettings
from meritcast.products.price_class.features import DEPTH, has_cushion, has_load
from meritcast.scoring.classes import classify

# The series that each choice of `inputs` uses.
_SERIES = {"price": ["price"], "load": ["price", "load"], "cushion": ["price", "load", "cushion"]}
# Features are judged on this last share of the training days.
_VALIDATION_SHARE = 0.25
# The variance of the scaled prices counts as at least this, so that a calm month keeps some width.
_LEAST_VARIANCE = 0.25

# Scaled features by name, each shaped (hours, days, lags).
Windows = dict[str, np.ndarray]


class HourlySvmSettings(DecisionSettings):
    """The settings that ``HourlySvms`` explains."""

    inputs: Annotated[Literal["price", "load", "cushion"], Search()] = "price"
    depth: Annotated[int, Search(3, DEPTH)] = Field(DEPTH, ge=1, le=DEPTH)
    training_days: Annotated[int, Search(35, 180, log=True)] = Field(112, ge=14, le=730)
    width: Annotated[float, Search(0.3, 4, log=True)] = Field(1.0, ge=0.01)
    penalty: Annotated[float, Search(0.1, 30, log=True)] = Field(2.0, gt=0, le=1e6)
    kernel: Literal["rbf", "polynomial"] = "rbf"
    multiclass: Literal["one_against_all", "one_against_one"] = "one_against_all"


class HourlySvms(PriceClassifier):
    """An SVM for each hour of the day, refitted daily on features that a subclass selects.

    Features are judged on the last quarter of the training days. The search pools the errors of all
    24 hours, as one hour alone has too few errors to go by.

    Settings:
        inputs: The series to use. "price" has past prices alone, "load" adds the load, and
            "cushion" adds the supply cushion too.
        depth: How many past days the features are chosen from. This is the paper's D.
        training_days: How many days it learns from.
        width: The width of the kernel, in multiples of the variance of the recent scaled prices.
        penalty: The cost C of an error.
        kernel: The kind of kernel.
        multiclass: Whether there is a machine for each class, or for each pair of classes.
        first_decision: The share of their joint probability at which class 1 is preferred to 0.
        upper_decision: The same share for each higher class, against the class below it.
    """

    Settings = HourlySvmSettings
    min_days = 21

    @classmethod
    def missing_columns(cls, rules: Rules, settings: Any) -> str | None:
        if settings.inputs != "price" and not has_load(rules):
            return "load or load_forecast"
        if settings.inputs == "cushion" and not has_cushion(rules):
            return "supply_cushion, or available_supply, load_forecast, reserve known a day ahead"
        return None

    @abstractmethod
    def _select(self, windows: Windows, labels: np.ndarray, rows: Rows) -> None:
        """Choose the features, from the training ``windows`` and their classes (hours, days)."""

    @abstractmethod
    def _kernels(self, windows: Windows, training: Windows) -> np.ndarray:
        """Return the kernels on the chosen features, shaped (hours or 1, days, training days)."""

    def fit(self, history: Rows) -> Self:
        settings = self.settings
        rows = history.until_last_price().recent(settings.training_days)
        wide = Wide(rows, self.product.base.clock)
        self.scalers_ = {
            series: AsinhScaler().fit(rows[f"past:{series}"][:, :1].astype(float))
            for series in _SERIES[settings.inputs]
        }
        self.training_ = self._windows(wide)
        recent_prices = rows.recent(DEPTH).scored()["actual"]
        variance = self.scalers_["price"].transform(recent_prices).var()
        self.width_ = settings.width * max(variance, _LEAST_VARIANCE)
        labels = classify(wide["actual"].T, self.product.thresholds)
        self._select(self.training_, labels, rows)
        self.svms_ = self._svms().fit(self._kernels(self.training_, self.training_), labels)
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        windows = self._windows(Wide(rows, self.product.base.clock))
        by_hour = self.svms_.decision_function(self._kernels(windows, self.training_))
        values = by_hour[rows["slot"], 0]
        # A threshold's score is the lead of the best class above it over the best class below it.
        leads = [
            values[:, first_above:].max(axis=1) - values[:, :first_above].max(axis=1)
            for first_above in range(1, values.shape[1])
        ]
        return np.column_stack(leads)

    @property
    def _kernel(self) -> Kernel:
        return Kernel(self.settings.kernel, self.width_)

    def _svms(self) -> Svms:
        classes = len(self.product.thresholds) + 1
        return Svms(classes, self.settings.penalty, self.settings.multiclass)

    def _windows(self, wide: Wide) -> Windows:
        windows = {}
        for series, scaler in self.scalers_.items():
            for name in (f"past:{series}", f"next:{series}"):
                if name in wide.rows.columns:
                    values = wide[name][..., : self.settings.depth].astype(float)
                    windows[name] = scaler.transform(values).swapaxes(0, 1)
        return windows

    def _fitted_days(self, labels: np.ndarray) -> int:
        """Return how many of the training days come before the days that validate."""
        return round(labels.shape[1] * (1 - _VALIDATION_SHARE))

    def _best(self, candidates: Iterable[np.ndarray], labels: np.ndarray) -> int:
        """Return the position of the first kernels that misclassify the fewest validation hours."""
        split = self._fitted_days(labels)
        actual = labels[:, split:]
        errors = []
        for kernels in candidates:
            svms = self._svms().fit(kernels[:, :split, :split], labels[:, :split])
            chosen = svms.decision_function(kernels[:, split:, :split]).argmax(axis=2)
            errors.append(((chosen != actual) & (actual >= 0)).sum())
        return int(np.argmin(errors))
