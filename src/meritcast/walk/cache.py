"""A walk's out-of-sample forecasts and newest models on disk, so that each is computed once.

A day is kept with a hash of all that it was forecast from. So new data leaves the earlier days
valid, and a corrected value voids just the days that knew it. Deleting the folder costs only time.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from meritcast.common.files import digest, replacing
from meritcast.forecasting.rows import joined
from meritcast.forecasting.state import pack, unpack

_FORMAT = 2
_COLUMN = "column."

Forecasts = dict[int, dict[str, np.ndarray]]  # A model's columns, by day.


class Cache:
    """The files in one folder, of which only what holds for the data is returned.

    Args:
        folder: The folder.
        hashes: For each day, a hash of all that the day is forecast from.
    """

    def __init__(self, folder: Path, hashes: Mapping[int, str]) -> None:
        self._folder = folder
        self._hashes = hashes

    def with_hashes(self, others: Mapping[int, str]) -> "Cache":
        """Return the cache of a recipe that also depends on data with ``others`` as its hashes."""
        both = {day: digest(own, others[day]) for day, own in self._hashes.items()}
        return Cache(self._folder, both)

    def forecasts(self, key: str) -> Forecasts:
        """Return the forecasts saved under ``key`` that hold for these rows."""
        saved = read_arrays(self._path(key))
        if not saved:
            return {}
        day_starts = np.cumsum(saved["sizes"])[:-1]
        columns = {
            name.removeprefix(_COLUMN): np.split(values, day_starts)
            for name, values in saved.items()
            if name.startswith(_COLUMN)
        }
        return {
            day: {name: by_day[position] for name, by_day in columns.items()}
            for position, day in enumerate(saved["days"].tolist())
            if self._hashes.get(day) == saved["hashes"][position]
        }

    def keep_forecasts(self, key: str, forecasts: Forecasts) -> None:
        """Save all of a recipe's forecasts under ``key``, in place of those saved before."""
        columns = joined(list(forecasts.values()))
        write_arrays(
            self._path(key),
            days=list(forecasts),
            hashes=[self._hashes[day] for day in forecasts],
            sizes=[len(of_day["forecast"]) for of_day in forecasts.values()],
            **{_COLUMN + name: values for name, values in columns.items()},
        )

    def state(self, key: str) -> tuple[int, dict[str, Any]] | None:
        """Return a day and what the model had learnt by that day, if it holds for these rows."""
        saved = read_arrays(self._path(f"{key}-model"))
        if not saved:
            return None
        day = int(saved["day"])
        if saved["hash"] != self._hashes.get(day):
            return None
        return day, unpack(json.loads(saved["learnt"].item()), saved)

    def keep_state(self, key: str, day: int, until: int, state: dict[str, Any]) -> None:
        """Save what a model learnt on ``day``, if it serves ``until`` the rows' newest day."""
        if until != max(self._hashes):
            return
        arrays: dict[str, Any] = {}
        packed = json.dumps(pack(state, arrays)).encode()
        write_arrays(
            self._path(f"{key}-model"), day=day, hash=self._hashes[day], learnt=packed, **arrays
        )

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.v{_FORMAT}.npz"


def read_arrays(file: Path) -> dict[str, np.ndarray]:
    """Return a file's arrays, or none if the file is missing or damaged."""
    with (
        suppress(OSError, EOFError, ValueError, BadZipFile),
        np.load(file, allow_pickle=False) as saved,
    ):
        file.touch()  # Housekeeping deletes the files that have long gone unused.
        return dict(saved)
    return {}


def write_arrays(file: Path, **arrays: Any) -> None:
    """Replace a file by some arrays."""
    with replacing(file) as scratch, scratch.open("wb") as stream:
        np.savez(stream, allow_pickle=False, **arrays)
