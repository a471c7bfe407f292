"""The keys of params.yaml that every product's section has, and what ``effort`` makes of them."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

from pydantic import Field

from meritcast.common.config import Strict

Effort = Literal["quick", "standard", "thorough"]
_YEAR = 365


@dataclass(frozen=True)
class Plan:
    """How much to tune, and on how many days."""

    trials: tuple[int, int]  # for a model that is quick to fit, and for a slow one
    retrials: tuple[int, int]  # where an earlier study gives a start
    folds: int
    fold_days: int
    holdout_days: int
    compare_days: int

    def with_trials(self, trials: int) -> "Plan":
        return replace(self, trials=(trials, trials), retrials=(trials, trials))


class Tuning(Strict):
    trials: int | None = Field(None, ge=0)
    folds: int | None = Field(None, ge=1)
    fold_days: int | None = Field(None, ge=1)
    batch: int = Field(2, ge=1)  # trials that run side by side


class MonthlyTuning(Tuning):
    fold_days: int | None = Field(None, ge=28)


class ProductParams(Strict):
    """``effort`` sets whatever ``tuning``, ``holdout_days`` and ``compare_days`` leave open."""

    # The keys, beyond those that dvc.yaml names, that a stage depends on.
    stage_keys: ClassVar[dict[str, set[str]]] = {}
    scoring_keys: ClassVar[set[str]] = set()  # those of `tune` that change no model's forecasts
    borrowed: ClassVar[dict[str, str]] = {}  # keys that another product's section sets, by whom
    has_classes: ClassVar[bool] = False  # whether its table of prices has each class's chance
    plans: ClassVar[dict[Effort, Plan]] = {
        "quick": Plan((10, 2), (10, 2), 2, 14, 28, 140),
        "standard": Plan((12, 3), (8, 3), 3, 28, 91, 364),
        "thorough": Plan((60, 24), (30, 12), 4, 42, 91, 728),
    }

    models: tuple[str, ...] = ()
    settings: dict[str, dict[str, Any]] = {}
    effort: Effort = "standard"  # by default the project's
    tuning: Tuning = Tuning()
    holdout_days: int | None = Field(None, ge=3)
    compare_days: int | None = Field(None, ge=3)
    calibration_days: int = Field(112, ge=7)

    @property
    def implied_models(self) -> tuple[str, ...]:
        """Those that other keys add to `models`, and to the recommended ensemble's members."""
        return ()

    @property
    def plan(self) -> Plan:
        """The effort's plan, with the keys that the user has set in place of the effort's."""
        usual, trials = self.plans[self.effort], self.tuning.trials
        return Plan(
            trials=usual.trials if trials is None else (trials, trials),
            retrials=usual.retrials if trials is None else (trials, trials),
            folds=self.tuning.folds or usual.folds,
            fold_days=self.tuning.fold_days or usual.fold_days,
            holdout_days=self.holdout_days or usual.holdout_days,
            compare_days=self.compare_days or usual.compare_days,
        )


class MonthlyParams(ProductParams):
    """For products that are issued monthly. Their days count in whole issues."""

    plans = {
        "quick": Plan((10, 2), (10, 2), 2, 30, _YEAR, _YEAR),
        "standard": Plan((12, 3), (8, 3), 2, 91, _YEAR, _YEAR),
        "thorough": Plan((60, 24), (30, 12), 4, 91, _YEAR, _YEAR),
    }

    tuning: MonthlyTuning = MonthlyTuning()
    holdout_days: int | None = Field(None, ge=28)
    peak_hours: tuple[int, int] = (8, 20)  # on weekdays, from and until
