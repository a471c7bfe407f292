"""The contract of a product: a question put to a market."""

import importlib
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.config import Strict
from meritcast.common.errors import InputError, choices
from meritcast.market.rules import Rules
from meritcast.market.table import Market
from meritcast.products.exhibit import Exhibit
from meritcast.products.model import Calibrator, Model, ModelSettings
from meritcast.products.recipe import Recipe
from meritcast.products.rows import Rows
from meritcast.scoring.significance import diebold_mariano

_SIGNIFICANCE = 0.05
_MARGIN, _FEWEST_ISSUES = 0.02, 3


class Tuning(Strict):
    trials: int = Field(2, ge=0)
    folds: int = Field(2, ge=1)
    fold_days: int = Field(14, ge=1)
    batch: int = Field(2, ge=1)  # trials that run side by side


class MonthlyTuning(Tuning):
    fold_days: int = Field(61, ge=28)


class ProductParams(Strict):
    """A product's section of params.yaml."""

    # The keys, beyond those that dvc.yaml names, that a stage depends on.
    stage_keys: ClassVar[dict[str, set[str]]] = {}

    models: tuple[str, ...] = ()
    settings: dict[str, dict[str, Any]] = {}
    tuning: Tuning = Tuning()
    holdout_days: int = Field(28, ge=3)
    calibration_days: int = Field(112, ge=7)


class Product(ABC):
    """Owns its issue times and horizon, its features, its models and its headline metric."""

    name: ClassVar[str]
    baseline: ClassVar[str]
    recommended: ClassVar[str]
    Params: ClassVar[type[ProductParams]]
    days_per_issue: ClassVar[float] = 1  # between the days on which its models learn
    own_table: ClassVar[bool] = False  # its answer is `reply`, not a row per row of features
    options: ClassVar[dict[str, Any]] = {}  # what a request may ask beside `issued`, with defaults
    kept_options: ClassVar[dict[str, Any]] = {}  # what the daily run asks
    hourly: ClassVar[bool] = True  # whether it answers in hours in a finer market too
    ignored_rules: ClassVar[frozenset[str]] = frozenset({"currency", "thresholds"})

    # A product that builds on another keeps it as `base`, and may have its models as members.
    builds_on: ClassVar[type["Product"] | None] = None
    base: "Product"

    def __init__(self, rules: Rules, params: Any, base_params: Any = None) -> None:
        self.rules = Rules.model_validate(rules.model_dump(exclude=set(self.ignored_rules)))
        self.params = params
        self.clock = rules.clock

    @classmethod
    def pointless(cls, rules: Rules) -> str | None:
        """Return why the question makes no sense in a market, if it doesn't."""
        return None

    def settled(self, history: Rows) -> Self:
        """Return the product with any terms that the user left open fixed from ``history``."""
        return self

    @property
    def note(self) -> str:
        """What a reader of its results must know about those terms."""
        return ""

    def asked(self, options: Mapping[str, Any]) -> Self:
        """Return the product as a request's ``options`` want it."""
        return self

    def covering(self, first: int, last: int) -> Self:
        """Return the product as a backtest of these days needs it."""
        return self

    def reply(self, model: Model, rows: Rows) -> pd.DataFrame:
        """Return the answer to one issue, for a product with its ``own_table``."""
        raise TypeError(f"{self.name} answers with a row per row of features.")

    def present(self, table: pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame:
        """Return the reply, from the product's table."""
        return table

    # When it is issued, and what it needs

    @abstractmethod
    def latest_issue(self, by: pd.Timestamp) -> pd.Timestamp:
        """Return the last issue time at or before ``by``."""

    @abstractmethod
    def issues(self, market: Market) -> pd.DatetimeIndex:
        """Return every issue time of a market, up to the last that its prices are complete for."""

    def steps(self, days: int) -> int:
        """Return how many days with an issue lie in a span of ``days``."""
        return max(round(days / self.days_per_issue), min(days, 1))

    def schedule(self, first: int, last: int) -> np.ndarray:
        """Return the days whose issues cover ``first`` to ``last``, each interval once."""
        return np.arange(first, last + 1)

    @abstractmethod
    def horizon(self, issued: pd.Timestamp) -> pd.DatetimeIndex:
        """Return the intervals that one issue forecasts."""

    @abstractmethod
    def history_days(self, column: str) -> int:
        """Return how many days before the horizon the features read a column."""

    @property
    def future_inputs(self) -> list[str]:
        """The columns that must cover the horizon."""
        return []

    @property
    def assumed(self) -> list[str]:
        """The columns whose values in the horizon are assumptions, known or not."""
        return []

    @property
    def optional_inputs(self) -> list[str]:
        """The columns that a request may leave out altogether."""
        return []

    @abstractmethod
    def features(self, market: Market, issues: pd.DatetimeIndex) -> Rows:
        """Return every candidate input for these issues, each row as known at its issue time."""

    def all_rows(self, market: Market) -> Rows:
        if reason := self.pointless(self.rules):
            raise InputError(f"{self.name} is skipped, as {reason}. Choose another product.")
        if (issues := self.issues(market)).empty:
            raise InputError(
                f"Too little history for {self.name}: {self.history_days('price')} days of prices "
                "are needed, and under 1 was found. Add earlier data."
            )
        return self.features(market, issues)

    # Its answer, and how that is judged

    def bound(self, forecast: np.ndarray) -> np.ndarray:
        return np.clip(forecast, *self.rules.limits)

    @abstractmethod
    def calibrator(self, recipe: Recipe) -> Calibrator: ...

    @property
    @abstractmethod
    def metric(self) -> str:
        """The key of the headline metric among the ``scores``. Lower is better."""

    @abstractmethod
    def loss(self, rows: Rows) -> np.ndarray:
        """Return each row's loss, from the product's columns: NaN where there is no price."""

    def recall(self, table: pd.DataFrame, market: Market) -> Rows:
        """Return an answer to ``kept_options`` with its ``actual`` prices, for ``loss``."""
        prices = (market.hourly() if self.hourly else market).table["price"]
        actual = prices.reindex(self.clock.local(table["time"].to_numpy())).to_numpy()
        return Rows.from_frame(table).plus({"actual": actual})

    def headline(self, mean_loss: float) -> float:
        return mean_loss

    @abstractmethod
    def scores(self, result: Rows) -> dict[str, float]:
        """Score a backtest: rows with the product's columns. An undefined score is NaN."""

    @abstractmethod
    def exhibits(self, results: Mapping[str, Rows], currency: str) -> list[Exhibit]:
        """Return the report's charts for some models' backtests, with the first in focus."""

    def wins(self, daily_loss: np.ndarray, holder_loss: np.ndarray) -> tuple[bool, str]:
        """Say whether a challenger's held-out losses unseat the champion, and on what evidence."""
        if self.days_per_issue > 1:  # an issue's days share one error, so the test would mislead
            issues = int((~np.isnan(daily_loss)).sum())
            gain = 1 - np.nanmean(daily_loss) / max(np.nanmean(holder_loss), 1e-12)
            needed = f"needed {_MARGIN:.0%} over {_FEWEST_ISSUES}"
            evidence = f"{gain:.1%} better over {issues} issues, {needed}"
            return gain >= _MARGIN and issues >= _FEWEST_ISSUES, evidence
        p = diebold_mariano(daily_loss, holder_loss)
        return p < _SIGNIFICANCE, f"Diebold-Mariano p = {p:.3f}, needed below {_SIGNIFICANCE}"

    # Its models: one file each, in the folder `models` beside the product

    @classmethod
    def package(cls) -> str:
        return cls.__module__.rpartition(".")[0]

    @classmethod
    def model_modules(cls) -> dict[str, str]:
        folder = importlib.import_module(f"{cls.package()}.models")
        return {
            m.name: f"{folder.__name__}.{m.name}" for m in pkgutil.iter_modules(folder.__path__)
        }

    @classmethod
    def model_class(cls, name: str) -> type[Model]:
        modules = cls.model_modules()
        if name not in modules:
            raise InputError(f"{cls.name} has no model '{name}'. {choices(name, modules)}")
        return importlib.import_module(modules[name]).MODEL

    @property
    def candidates(self) -> list[str]:
        """The models that compete: those listed, and always the baseline."""
        return list(dict.fromkeys([self.baseline, *self.params.models]))

    def fixed_settings(self, model: str) -> set[str]:
        """Return the settings of a model that are not to be tuned."""
        return set(self.params.settings.get(model, {}))

    def settings(self, model: str, chosen: Mapping[str, Any] | None = None) -> ModelSettings:
        """Return a model's defaults, overlaid by ``chosen`` and then by the user's settings."""
        given = {**(chosen or {}), **self.params.settings.get(model, {})}
        return self.model_class(model).Settings(**given)

    def lacks(self, model: str, chosen: Mapping[str, Any] | None = None) -> str | None:
        """Return why a model cannot run on this market, if it cannot."""
        settings = self.settings(model, chosen)
        reasons = [self.lacks(member) for member in getattr(settings, "members", ())]
        if reasons and all(reasons):
            return f"none of its members can run: {reasons[0]}"
        missing = self.model_class(model).lacks(self.rules, settings)
        return missing and f"it needs the column {missing}, which the market lacks"

    def recipe(self, name: str, chosen: Mapping[str, Any] | None = None) -> Recipe:
        settings = self.settings(name, chosen).model_dump(mode="json")
        members = [self.recipe(m) for m in settings.get("members", ()) if not self.lacks(m)]
        return Recipe(model=name, settings=settings, members=tuple(members))

    def model(self, recipe: Recipe, seed: int) -> Model:
        owner = self._owner(recipe)
        kind = owner.model_class(recipe.model)
        return kind(kind.Settings(**recipe.settings), owner, seed)

    def can_run(self, recipe: Recipe) -> bool:
        """Say whether a recipe from an earlier run still has its model and its columns."""
        if recipe.model not in self._owner(recipe).model_modules():
            return False
        model = self.model(recipe, 0)
        return not model.lacks(self.rules, model.settings) and all(
            map(self.can_run, recipe.members)
        )

    def modules(self, recipe: Recipe) -> list[str]:
        """Return the modules that are loaded by name to run a recipe."""
        own = [type(self).__module__, type(self.model(recipe, 0)).__module__]
        own += [f"{self.builds_on.package()}.models"] if self.builds_on else []
        return own + [module for member in recipe.members for module in self.modules(member)]

    def _owner(self, recipe: Recipe) -> "Product":
        return self.base if recipe.product else self
