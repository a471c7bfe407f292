"""The contract that every model of every product keeps."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np

from meritcast.common.config import Strict
from meritcast.forecasting.prediction import Prediction, at_common_levels
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.forecasting.state import Learner
from meritcast.market.rules import Rules


@dataclass(frozen=True)
class Search:
    """Marks a setting as tuned: ``Annotated[int, Search(8, 64)]``.

    A ``bool`` or a ``Literal`` needs no range, as each of its values is a candidate.
    """

    low: float = 0
    high: float = 0
    log: bool = False


class ModelSettings(Strict):
    """A model's settings. Each has a default that is good untuned."""


class Model(Learner, ABC):
    """A forecaster. Its product adds calibrated quantiles or probabilities, and keeps the limits.

    Write ``predict``, and ``fit`` if it learns. Keep what it learns in attributes that end in
    ``_``: only those are saved. The constructor only stores its arguments.
    """

    Settings: ClassVar[type[ModelSettings]] = ModelSettings
    min_days: ClassVar[int] = 7  # of history, for the first fit
    refits_monthly: ClassVar[bool] = False  # on the first of each month, besides `refit_days`
    is_slow: ClassVar[bool] = False  # to fit, so that `effort` gives it fewer trials
    extras: ClassVar[tuple[str, ...]] = ()  # further columns of `predict`, which users get too
    follows_base: ClassVar[bool] = False  # whether its product makes it agree with its base product
    base_model: ClassVar[str] = ""  # the one to follow there, where no champion settles that
    needs_members: ClassVar[Literal["all", "any", "none"]] = "all"  # with enough history, to start
    sees_all_leads: ClassVar[bool] = False  # even in a product that gives each lead its own copy
    is_quoted: ClassVar[bool] = False  # whether it only passes on someone else's forecast
    caveat: ClassVar[str] = ""  # what a reader of its backtest must know

    def __init__(self, settings: Any, product: Product, seed: int) -> None:
        self.settings, self.product, self.seed = settings, product, seed

    @classmethod
    def missing_columns(cls, rules: Rules, settings: Any) -> str | None:
        """Name the columns that these settings need and the market lacks, if any."""
        return None

    @classmethod
    def implied_settings(cls, params: Any) -> dict[str, Any]:
        """Return the defaults that other keys of its product's section give it."""
        return {}

    def outside_key(self) -> str:
        """Hash any files that it reads, or raise ``UnavailableError``."""
        return ""

    @property
    def days_read(self) -> int:
        """How many days of the market it reads through ``rows.known``."""
        return 0

    @property
    def refit_days(self) -> int:
        """``fit`` runs on the dates that this divides, and ``update`` on the days between."""
        return getattr(self.settings, "refit_days", 1)

    @property
    def member_days(self) -> int:
        """How many days of its members' past forecasts a model with ``members`` learns from."""
        return 0

    def fit(self, history: Rows) -> Self:
        """Learn from scratch. An earlier fit may speed this one up, but not change its result.

        ``history`` ends with the day before the forecast; an ``actual`` not yet known is NaN.
        If the settings have ``members``, the rows hold each one's out-of-sample forecasts in the
        column ``member.<name>``, and any quantiles in ``quantiles.member.<name>``. They are
        NaN where it has none, unless the model ``needs_members`` all.
        """
        return self

    def update(self, history: Rows) -> Self:
        """Learn cheaply from the days that ``history`` has gained."""
        return self

    def updates_after(self, day: int) -> bool:
        """Say whether ``update`` may change the model, given a history that ends with ``day``."""
        return type(self).update is not Model.update

    @abstractmethod
    def predict(self, rows: Rows) -> np.ndarray | Prediction:
        """Return a forecast for each row of one day, without changing the model.

        That is an array, or always a ``Prediction`` with quantiles.
        """

    def abstains(self, rows: Rows) -> np.ndarray | None:
        """Mark any rows on which an ensemble is to go without its forecast."""
        return None

    def equation(self) -> str | None:
        """Return the fitted model in readable form, if it has one."""
        return None

    def columns(self, predicted: np.ndarray | Prediction, rows: Rows) -> dict[str, np.ndarray]:
        """Name the parts of what ``predict`` returned, and hold the forecast within reason."""
        predicted = Prediction.of(predicted)
        forecast, *extras = predicted.point.T if self.extras else [predicted.point]
        columns = dict(zip(self.extras, extras, strict=True))
        if predicted.quantiles:
            columns["quantiles"] = at_common_levels(predicted.quantiles)
        if self.is_quoted:
            return {"forecast": self.product.bound(forecast), **columns}
        return {"forecast": self.product.within_reason(forecast, rows), **columns}
