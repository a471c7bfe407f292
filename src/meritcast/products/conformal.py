"""Price quantiles from a model's own out-of-sample errors."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from meritcast.products.model import Calibrator
from meritcast.products.rows import Rows


def quantile_name(level: float) -> str:
    """Return a level's column: ``q05`` for 0.05, ``q97.5`` for 0.975."""
    return f"q{100 * level:02.10g}"


class Conformal(Calibrator):
    """Split conformal prediction (Vovk, Gammerman and Shafer, 2005) on signed errors."""

    def __init__(self, levels: Sequence[float], limits: tuple[float, float]) -> None:
        self.levels, self.limits = levels, limits

    def fit(self, record: Rows) -> Self:
        errors = record["actual"] - record["forecast"]
        self.offsets_ = np.quantile(errors, self.levels, method="weibull")
        return self

    def apply(self, rows: Rows) -> dict[str, np.ndarray]:
        quantiles = np.clip(rows["forecast"] + self.offsets_[:, None], *self.limits)
        names = map(quantile_name, self.levels)
        return {"forecast": rows["forecast"], **dict(zip(names, quantiles, strict=True))}
