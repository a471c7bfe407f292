"""The contract of a model that is fitted once for all zones of a coupled group."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Protocol

import numpy as np

from meritcast.forecasting.model import Model
from meritcast.forecasting.prediction import Prediction
from meritcast.forecasting.rows import Rows
from meritcast.market.table import MarketData

State = dict[str, Any]  # All that a model has learnt, as in ``Learner.state``.


class GroupData(Protocol):
    """What was known of every zone at each issue time, whichever zone's market it came from."""

    @property
    def hashes(self) -> dict[int, str]:
        """For each delivery day, a hash of all that was known by its issue time."""


class GroupModel(Model):
    """A model whose weights all zones share, as they would a pretrained model's.

    A walk never calls ``fit``. It asks ``walk/group.py``, which has the weights learnt once for the
    group. A saved model has those weights as its state, and forecasts from a request's market.
    """

    needs_neighbours = True
    # The model learns on the days whose number this divides.
    learning_days: ClassVar[int]

    @staticmethod
    @abstractmethod
    def data_of(market: MarketData, days: np.ndarray) -> GroupData:
        """Return the group's data for some delivery ``days``, which follow each other."""

    @abstractmethod
    def learnt(self, data: Any, day: int, on: Callable[[int], State]) -> State:
        """Return the state that is learnt at a day's issue time.

        Args:
            data: From ``data_of``. Nothing in it from after that time may count.
            day: A day on which the model learns.
            on: Gives the state of an earlier such day, to go on from.
        """

    @abstractmethod
    def of_group(self, data: Any, days: np.ndarray) -> np.ndarray:
        """Return (days, zones, ...): each zone's forecast, by the model's state."""

    @abstractmethod
    def of_zone(self, forecast: np.ndarray, rows: Rows) -> Prediction:
        """Return for one day's rows the forecast that ``of_group`` has given for their zone."""

    @property
    def place(self) -> int:
        """The position of the market's zone in its group."""
        rules = self.product.rules
        return list(rules.zones).index(rules.zone or "")

    def predict(self, rows: Rows) -> Prediction:
        assert rows.market
        forecasts = self.of_group(self.data_of(rows.market, rows.days), rows.days)
        return self.of_zone(forecasts[0, self.place], rows)
