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
from meritcast.products.price_class.features import CUSHION_PARTS, DEPTH, has_cushion, has_load
from meritcast.scoring.classes import classify

_SERIES = {"price": ["price"], "load": ["price", "load"], "cushion": ["price", "load", "cushion"]}
_VALIDATION_SHARE = 0.25
_LEAST_VARIANCE = 0.25

Windows = dict[str, np.ndarray]  # by feature name, each (hours, days, lags)


class HourlySvmSettings(DecisionSettings):
    inputs: Annotated[Literal["price", "load", "cushion"], Search()] = "price"
    depth: Annotated[int, Search(3, DEPTH)] = Field(DEPTH, ge=1, le=DEPTH)  # the paper's D
    training_days: Annotated[int, Search(35, 180, log=True)] = Field(112, ge=14, le=730)
    width: Annotated[float, Search(0.3, 4, log=True)] = Field(1.0, ge=0.01)  # times the variance
    penalty: Annotated[float, Search(0.1, 30, log=True)] = Field(2.0, gt=0, le=1e6)  # C
    kernel: Literal["rbf", "polynomial"] = "rbf"
    multiclass: Literal["one_against_all", "one_against_one"] = "one_against_all"


class HourlySvms(PriceClassifier):
    """Refitted daily. Features are judged on the last quarter of the training days.

    The search pools the errors of all 24 hours, as one hour alone has too few to go by.
    """

    Settings = HourlySvmSettings
    min_days = 21

    @classmethod
    def missing_columns(cls, rules: Rules, settings: Any) -> str | None:
        if settings.inputs != "price" and not has_load(rules):
            return "load or load_forecast"
        if settings.inputs == "cushion" and not has_cushion(rules):
            return f"supply_cushion, or {', '.join(CUSHION_PARTS)} known a day ahead"
        return None

    @abstractmethod
    def _select(self, windows: Windows, labels: np.ndarray, rows: Rows) -> None:
        """Choose the features."""

    @abstractmethod
    def _kernels(self, windows: Windows, training: Windows) -> np.ndarray:
        """Return (hours or 1, days, training days), on the chosen features."""

    def fit(self, history: Rows) -> Self:
        s = self.settings
        rows = history.until_last_price().recent(s.training_days)
        wide = Wide(rows, self.product.base.clock)
        self.scalers_ = {
            series: AsinhScaler().fit(rows[f"past:{series}"][:, :1].astype(float))
            for series in _SERIES[s.inputs]
        }
        self.training_ = self._windows(wide)
        variance = self.scalers_["price"].transform(rows.recent(DEPTH).scored()["actual"]).var()
        self.width_ = s.width * max(variance, _LEAST_VARIANCE)
        labels = classify(wide["actual"].T, self.product.thresholds)
        self._select(self.training_, labels, rows)
        self.svms_ = self._svms().fit(self._kernels(self.training_, self.training_), labels)
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        windows = self._windows(Wide(rows, self.product.base.clock))
        values = self.svms_.decision_function(self._kernels(windows, self.training_))[
            rows["slot"], 0
        ]
        # At each threshold, the lead of the best class above it over the best class below.
        below = np.maximum.accumulate(values, axis=1)[:, :-1]
        return np.maximum.accumulate(values[:, ::-1], axis=1)[:, -2::-1] - below

    @property
    def _kernel(self) -> Kernel:
        return Kernel(self.settings.kernel, self.width_)

    def _svms(self) -> Svms:
        return Svms(
            len(self.product.thresholds) + 1, self.settings.penalty, self.settings.multiclass
        )

    def _windows(self, wide: Wide) -> Windows:
        return {
            name: scaler.transform(wide[name][..., : self.settings.depth].astype(float)).swapaxes(
                0, 1
            )
            for series, scaler in self.scalers_.items()
            for name in (f"past:{series}", f"next:{series}")
            if name in wide.rows.columns
        }

    def _fitted_days(self, labels: np.ndarray) -> int:
        return round(labels.shape[1] * (1 - _VALIDATION_SHARE))

    def _best(self, candidates: Iterable[np.ndarray], labels: np.ndarray) -> int:
        """Return the first of the kernels that misclassify the fewest validation hours."""
        split = self._fitted_days(labels)
        later, errors = labels[:, split:], []
        for kernels in candidates:
            svms = self._svms().fit(kernels[:, :split, :split], labels[:, :split])
            chosen = svms.decision_function(kernels[:, split:, :split]).argmax(axis=2)
            errors.append(((chosen != later) & (later >= 0)).sum())
        return int(np.argmin(errors))
