"""The keys of params.yaml that every product's section has."""

from typing import Any, ClassVar

from pydantic import Field

from meritcast.common.config import Strict


class Tuning(Strict):
    trials: int = Field(2, ge=0)
    folds: int = Field(2, ge=1)
    fold_days: int = Field(14, ge=1)
    batch: int = Field(2, ge=1)  # trials that run side by side


class MonthlyTuning(Tuning):
    fold_days: int = Field(61, ge=28)


class ProductParams(Strict):
    # The keys, beyond those that dvc.yaml names, that a stage depends on.
    stage_keys: ClassVar[dict[str, set[str]]] = {}

    models: tuple[str, ...] = ()
    settings: dict[str, dict[str, Any]] = {}
    tuning: Tuning = Tuning()
    holdout_days: int = Field(28, ge=3)
    calibration_days: int = Field(112, ge=7)
