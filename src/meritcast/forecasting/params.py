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
    retrials: tuple[int, int] | None  # where an earlier study gives a start; None starts afresh
    folds: int
    fold_days: int
    holdout_days: int
    compare_days: int
    shrinks: bool = True  # whether the windows give way to a short history, or that is an error

    def with_trials(self, trials: int) -> "Plan":
        return replace(self, trials=(trials, trials), retrials=self.retrials and (trials, trials))


class Tuning(Strict):
    trials: int = Field(2, ge=0)
    folds: int = Field(2, ge=1)
    fold_days: int = Field(14, ge=1)
    batch: int = Field(2, ge=1)  # trials that run side by side


class MonthlyTuning(Tuning):
    fold_days: int = Field(61, ge=28)


class ProductParams(Strict):
    """The defaults of ``tuning`` and ``holdout_days`` hold where there is no ``effort``."""

    # The keys, beyond those that dvc.yaml names, that a stage depends on.
    stage_keys: ClassVar[dict[str, set[str]]] = {}
    scoring_keys: ClassVar[set[str]] = set()  # those of `tune` that change no model's forecasts
    borrowed: ClassVar[dict[str, str]] = {}  # keys that another product's section sets, by whom
    plans: ClassVar[dict[Effort, Plan]] = {
        "quick": Plan((10, 2), (10, 2), 2, 14, 28, 140),
        "standard": Plan((12, 3), (8, 3), 3, 28, 91, 364),
        "thorough": Plan((60, 24), (30, 12), 4, 42, 91, 728),
    }

    models: tuple[str, ...] = ()
    settings: dict[str, dict[str, Any]] = {}
    effort: Effort | None = None  # by default the project's
    tuning: Tuning = Tuning()
    holdout_days: int = Field(28, ge=3)
    compare_days: int | None = Field(None, ge=3)
    calibration_days: int = Field(112, ge=7)

    @property
    def implied_models(self) -> tuple[str, ...]:
        """Those that other keys add to `models`, and to the recommended ensemble's members."""
        return ()

    @property
    def has_classes(self) -> bool:
        """Whether a table of prices also has the chance of each class between the thresholds."""
        return False

    @property
    def plan(self) -> Plan:
        """The effort's plan, with the keys that the user has set in place of its own."""
        tuning = self.tuning
        given = {name: getattr(tuning, name) for name in ("folds", "fold_days")}
        given["holdout_days"] = self.holdout_days
        if self.effort is None:
            compared = self.compare_days or self._usual_compare_days
            return Plan((tuning.trials,) * 2, None, **given, compare_days=compared, shrinks=False)
        stated = tuning.model_fields_set | self.model_fields_set
        plan = replace(self.plans[self.effort], **{k: given[k] for k in given.keys() & stated})
        plan = replace(plan, compare_days=self.compare_days or plan.compare_days)
        return plan.with_trials(tuning.trials) if "trials" in stated else plan

    @property
    def _usual_compare_days(self) -> int:
        return self.holdout_days + self.calibration_days  # which are forecast in any case


class MonthlyParams(ProductParams):
    """For products that are issued monthly. Their days count in whole issues."""

    plans = {
        "quick": Plan((10, 2), (10, 2), 2, 30, _YEAR, _YEAR),
        "standard": Plan((12, 3), (8, 3), 2, 91, _YEAR, _YEAR),
        "thorough": Plan((60, 24), (30, 12), 4, 91, _YEAR, _YEAR),
    }

    tuning: MonthlyTuning = MonthlyTuning()
    holdout_days: int = Field(122, ge=28)
    peak_hours: tuple[int, int] = (8, 20)  # on weekdays, from and until

    @property
    def _usual_compare_days(self) -> int:
        return _YEAR
