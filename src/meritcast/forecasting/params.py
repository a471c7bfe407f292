"""The keys of params.yaml that the products' sections share, and what ``effort`` makes of them.

A key says which steps read it, with ``ReadBy``. A key without that mark is read by every step.
The steps are the pipeline's ``features``, ``tune``, ``backtest`` and ``train``, and three more:

- ``fit``: a model's forecasts depend on the key.
- ``trial``: the key changes no forecast, but changes the score of a tuning trial.
- ``follow``: a product that follows this product depends on the key.

A saved model keeps the keys that ``train`` reads, and the daily run reads the same keys.
"""

from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, field_validator

from meritcast.common.config import ReadBy, Strict, mistake
from meritcast.forecasting.distribution import Views, quantile_name
from meritcast.market.rules import Rules

Effort = Literal["quick", "standard", "thorough"]

# A section that gives one of these keys another default must repeat its mark, so they have names.
ModelNames = Annotated[tuple[str, ...], ReadBy("tune", "follow")]
CalibrationDays = Annotated[int, ReadBy("tune", "backtest", "train", "follow")]

_YEAR_DAYS = 365


@dataclass(frozen=True)
class Budget:
    """How many trials tuning may run, and on how many days it scores them."""

    trials: tuple[int, int]  # For a model that is quick to fit, and for a slow model.
    retrials: tuple[int, int]  # The same, when an earlier study gives settings to start from.
    folds: int
    fold_days: int
    holdout_days: int
    compare_days: int

    def with_trials(self, trials: int) -> "Budget":
        """Return the budget with the same number of trials for every model."""
        return replace(self, trials=(trials, trials), retrials=(trials, trials))


class Tuning(Strict):
    """The key ``tuning``. Where a value is ``None``, ``effort`` decides."""

    trials: int | None = Field(None, ge=0)
    folds: int | None = Field(None, ge=1)
    fold_days: int | None = Field(None, ge=1)
    batch: int = Field(2, ge=1)  # The number of trials that run side by side.


class MonthlyTuning(Tuning):
    """The key ``tuning`` of a product that is issued monthly."""

    fold_days: int | None = Field(None, ge=28)


class ProductParams(Strict):
    """A product's section of params.yaml.

    ``effort`` sets whatever ``tuning``, ``holdout_days`` and ``compare_days`` leave open.
    """

    # The keys whose default comes from another product's section, with that product's name.
    borrowed: ClassVar[dict[str, str]] = {}
    # Whether the product forecasts prices, and adds the probability of each class to its table.
    has_classes: ClassVar[bool] = False
    budgets: ClassVar[dict[Effort, Budget]] = {
        "quick": Budget((10, 2), (10, 2), 2, 14, 28, 140),
        "standard": Budget((12, 3), (8, 3), 3, 28, 91, 364),
        "thorough": Budget((60, 24), (30, 12), 4, 42, 91, 728),
    }

    models: ModelNames = ()
    settings: Annotated[dict[str, dict[str, Any]], ReadBy("tune", "follow")] = {}
    effort: Annotated[Effort, ReadBy("tune")] = "standard"  # The project's effort is the default.
    tuning: Annotated[Tuning, ReadBy("tune")] = Tuning()
    holdout_days: Annotated[int | None, ReadBy("tune")] = Field(None, ge=3)
    compare_days: Annotated[int | None, ReadBy("tune")] = Field(None, ge=3)
    calibration_days: CalibrationDays = Field(112, ge=7)

    @property
    def implied_models(self) -> tuple[str, ...]:
        """The models that other keys add to ``models``, and to the ensemble's members."""
        return ()

    @property
    def budget(self) -> Budget:
        """The budget of the ``effort``, with every value that the user has set in its place."""
        budget = self.budgets[self.effort]
        if self.tuning.trials is not None:
            budget = budget.with_trials(self.tuning.trials)
        return replace(
            budget,
            folds=self.tuning.folds or budget.folds,
            fold_days=self.tuning.fold_days or budget.fold_days,
            holdout_days=self.holdout_days or budget.holdout_days,
            compare_days=self.compare_days or budget.compare_days,
        )


class MonthlyParams(ProductParams):
    """The section of a product that is issued monthly. Its days are rounded to whole issues."""

    budgets = {
        "quick": Budget((10, 2), (10, 2), 2, 30, _YEAR_DAYS, _YEAR_DAYS),
        "standard": Budget((12, 3), (8, 3), 2, 91, _YEAR_DAYS, _YEAR_DAYS),
        "thorough": Budget((60, 24), (30, 12), 4, 91, _YEAR_DAYS, _YEAR_DAYS),
    }

    tuning: Annotated[MonthlyTuning, ReadBy("tune")] = MonthlyTuning()
    holdout_days: Annotated[int | None, ReadBy("tune")] = Field(None, ge=28)
    # The hours at which the peak of a weekday starts and ends.
    peak_hours: Annotated[tuple[int, int], ReadBy("backtest", "train")] = (8, 20)


class PriceParams(ProductParams):
    """The section of a product that forecasts a price distribution for each interval."""

    has_classes = True

    quantiles: Annotated[tuple[float, ...], ReadBy("backtest", "train")] = (
        0.05,
        0.25,
        0.5,
        0.75,
        0.95,
    )

    @field_validator("quantiles")
    @classmethod
    def _ascending_levels(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if not all(0 < level < 1 for level in levels):
            raise mistake("list levels between 0 and 1, like [0.05, 0.5, 0.95].")
        return tuple(sorted(set(levels)))

    def views(self, rules: Rules) -> Views:
        """Return which columns the product's table takes from a distribution."""
        return Views(self.quantiles, rules.thresholds or ())

    @property
    def band(self) -> tuple[str, str, str] | None:
        """The lower and the upper column of the widest band, and its width in percent."""
        if len(self.quantiles) < 2:
            return None
        low, high = self.quantiles[0], self.quantiles[-1]
        return quantile_name(low), quantile_name(high), f"{100 * (high - low):.6g}"


class NearParams(PriceParams):
    """The section of a product that forecasts prices hours or days ahead."""

    # The market's column that holds someone else's forecast of the price.
    vendor: Annotated[str | None, ReadBy("tune", "follow")] = None

    @property
    def implied_models(self) -> tuple[str, ...]:
        return ("vendor",) if self.vendor else ()
