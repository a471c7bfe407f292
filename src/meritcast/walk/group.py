"""Fitting a model once for a whole group of zones, on fixed dates. Each zone's walk uses that."""

import json
from copy import copy
from pathlib import Path

import numpy as np
from filelock import FileLock
from threadpoolctl import threadpool_limits

from meritcast.common.code import fingerprint
from meritcast.common.files import digest
from meritcast.forecasting.group_model import GroupData, GroupModel, State
from meritcast.forecasting.state import pack, unpack
from meritcast.market.table import MarketData
from meritcast.walk.cache import read_arrays, write_arrays


class GroupFits:
    """The weights and the forecasts of a group's models.

    Zones that have the same clock and issue time see the same data, and so share all of this: in
    one process through one instance, and between processes through the ``folder``.

    Args:
        market: The screened market of any of those zones, with its neighbours.
        folder: Where the weights outlive this process.
    """

    def __init__(self, market: MarketData, folder: Path | None = None) -> None:
        self._market = market
        self._folder = folder
        self._data: dict[type[GroupModel], GroupData] = {}
        self._states: dict[tuple[str, int], State] = {}
        self._forecasts: dict[tuple[str, int], np.ndarray] = {}

    def data(self, model: GroupModel) -> GroupData:
        """Return the group's data, in the form that a model takes."""
        if type(model) not in self._data:
            first, last = self._market.rules.clock.days(self._market.table.index[[0, -1]])
            days = np.arange(first + 1, last + 2)
            self._data[type(model)] = model.data_of(self._market, days)
        return self._data[type(model)]

    def state(self, model: GroupModel, day: int) -> State:
        """Return what a model has learnt when it forecasts ``day``."""
        day -= day % model.learning_days
        key = _name_of(model), day
        if key not in self._states:
            self._states[key] = (
                self._shared_state(model, day) if self._folder else self._learn(model, day)
            )
        return self._states[key]

    def forecast(self, model: GroupModel, day: int) -> np.ndarray:
        """Return what ``of_group`` gives for a day and the model's zone."""
        name = _name_of(model)
        if (name, day) not in self._forecasts:
            fitted = copy(model)
            fitted.state = self.state(model, day)
            with threadpool_limits(1):
                (self._forecasts[name, day],) = fitted.of_group(self.data(model), np.array([day]))
        return self._forecasts[name, day][model.place]

    def _learn(self, model: GroupModel, day: int) -> State:
        with threadpool_limits(1):
            return model.learnt(self.data(model), day, lambda earlier: self.state(model, earlier))

    def _shared_state(self, model: GroupModel, day: int) -> State:
        """Return the state from the folder. The first zone that needs it learns it for all."""
        assert self._folder
        code = fingerprint([__name__, type(model).__module__])
        key = digest(_name_of(model), code, day, self.data(model).hashes[day])
        file = self._folder / f"{key}.npz"
        self._folder.mkdir(parents=True, exist_ok=True)
        # The lock is one for all days, and a process may take it again for an earlier day.
        with FileLock(self._folder / "lock", is_singleton=True):
            saved = read_arrays(file)
            if saved:
                return unpack(json.loads(saved["learnt"].item()), saved)
            state = self._learn(model, day)
            arrays: dict[str, np.ndarray] = {}
            learnt = json.dumps(pack(state, arrays)).encode()
            write_arrays(file, learnt=learnt, **arrays)
        return state


def _name_of(model: GroupModel) -> str:
    return f"{type(model).__name__} {model.seed} {model.settings.model_dump_json()}"
