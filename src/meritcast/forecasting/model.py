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
    """Marks a setting as one to tune: ``Annotated[int, Search(8, 64)]``.

    A ``bool`` or a ``Literal`` takes ``Search()``, since all of its values are candidates.

    Args:
        low: The smallest value to try.
        high: The largest value to try. The setting's default must lie between the two.
        log: Whether to search on a logarithmic scale. ``low`` must then be above 0.
    """

    low: float = 0
    high: float = 0
    log: bool = False


class ModelSettings(Strict):
    """The base class of a model's settings, which are pydantic fields.

    Every setting needs a default that is good without tuning. Two names have a fixed meaning:
    ``refit_days`` is the number of days between fits, and ``members`` names an ensemble's models.

    Example:
        >>> from typing import Annotated
        >>> class MixSettings(ModelSettings):
        ...     share: Annotated[float, Search(0, 1)] = 0.5
        >>> MixSettings(share=0.2).share
        0.2
    """


class Model(Learner, ABC):
    """A forecaster. Its product adds calibrated quantiles or probabilities, and keeps the limits.

    Write ``predict``, and ``fit`` if the model learns. Keep what it learns in attributes whose
    names end in ``_``, because only those are saved. meritcast calls the constructor, which only
    stores its arguments as attributes.

    Args:
        settings: An instance of the class's ``Settings``.
        product: The product that the model forecasts for.
        seed: For anything random, so that results repeat.

    Example:
        >>> class LastWeek(Model):
        ...     def predict(self, rows):
        ...         return rows["price.w1"]
        >>> rows = Rows({"day": np.array([7]), "price.w1": np.array([50.0])})
        >>> LastWeek(ModelSettings(), product=None, seed=0).predict(rows)
        array([50.])
    """

    Settings: ClassVar[type[ModelSettings]] = ModelSettings
    # The days of history that the first fit needs.
    min_days: ClassVar[int] = 7
    # Whether the model is also refitted on the first of each month, whatever `refit_days` says.
    refits_monthly: ClassVar[bool] = False
    # Whether the model is slow to fit, so that `effort` gives it fewer trials.
    is_slow: ClassVar[bool] = False
    # The names of further columns that `predict` returns beside the price. Users get them too.
    extras: ClassVar[tuple[str, ...]] = ()
    # Whether the model's forecast is made to agree with that of the base product's champion.
    follows_base: ClassVar[bool] = False
    # The base product's model to follow while that product has no champion, if not its likeliest.
    base_model: ClassVar[str] = ""
    # Which of its members must have enough history before the model can start.
    needs_members: ClassVar[Literal["all", "any", "none"]] = "all"
    # Whether the model runs only in a zone of a coupled group.
    needs_neighbours: ClassVar[bool] = False
    # Whether one instance sees all leads, even in a product that gives each lead a copy.
    sees_all_leads: ClassVar[bool] = False
    # Whether the model only passes on someone else's forecast, which is not held within reason.
    is_quoted: ClassVar[bool] = False
    # What a reader of the model's backtest must know.
    caveat: ClassVar[str] = ""

    def __init__(self, settings: Any, product: Product, seed: int) -> None:
        self.settings = settings
        self.product = product
        self.seed = seed

    @classmethod
    def missing_columns(cls, rules: Rules, settings: Any) -> str | None:
        """Name the columns that these ``settings`` need and the market's ``rules`` lack, if any."""
        return None

    @classmethod
    def implied_settings(cls, product: Product) -> dict[str, Any]:
        """Return the defaults that follow from the market, or from other keys of the product."""
        return {}

    def outside_key(self) -> str:
        """Return a hash of any files that the model reads, or raise ``UnavailableError``."""
        return ""

    @property
    def days_read(self) -> int:
        """How many past days of the market ``predict`` reads through ``rows.known``.

        With 0 days, the model is not handed the market at all.
        """
        return 0

    @property
    def refit_days(self) -> int:
        """``fit`` runs on the days whose number this divides, and ``update`` on those between."""
        return getattr(self.settings, "refit_days", 1)

    @property
    def member_days(self) -> int:
        """How many days of its members' past forecasts a model with ``members`` learns from."""
        return 0

    def fit(self, history: Rows) -> Self:
        """Learn from scratch. An earlier fit may speed this fit up, but not change its result.

        Args:
            history: The rows up to the day before the forecast. An ``actual`` that was not yet
                known is NaN. If the settings have ``members``, their out-of-sample forecasts are
                the columns ``member.<name>``, and any quantiles ``quantiles.member.<name>``. These
                are NaN where a member has no forecast.
        """
        return self

    def update(self, history: Rows) -> Self:
        """Learn cheaply on a day between two fits.

        Args:
            history: As in ``fit``, with the days that have been added since.
        """
        return self

    def updates_after(self, day: int) -> bool:
        """Say whether ``update`` may change the model, given a history that ends with ``day``."""
        return type(self).update is not Model.update

    @abstractmethod
    def predict(self, rows: Rows) -> np.ndarray | Prediction:
        """Return a forecast for each row, without changing the model.

        Args:
            rows: The rows of one day, without their outcomes.

        Returns:
            An array. A model with quantiles returns a ``Prediction``, and does so on every day.
        """

    def abstains(self, rows: Rows) -> np.ndarray | None:
        """Mark any ``rows`` on which an ensemble is to go without this model's forecast."""
        return None

    def equation(self) -> str | None:
        """Return the fitted model in readable form, if it has such a form."""
        return None

    def columns(self, predicted: np.ndarray | Prediction, rows: Rows) -> dict[str, np.ndarray]:
        """Name the parts of what ``predict`` returned, and hold the forecast within reason."""
        prediction = Prediction.of(predicted)
        forecast = prediction.point
        further: dict[str, np.ndarray] = {}
        if self.extras:
            forecast, *extras = prediction.point.T
            further = dict(zip(self.extras, extras, strict=True))
        if prediction.quantiles:
            further["quantiles"] = at_common_levels(prediction.quantiles)
        if self.is_quoted:
            return {"forecast": self.product.bound(forecast), **further}
        return {"forecast": self.product.within_reason(forecast, rows), **further}
