"""A walk's out-of-sample forecasts and newest models on disk, so that each is computed once.

A day is kept with a hash of all that it was forecast from. So new data leaves the earlier days
valid, and a corrected value voids just the days that knew it. Deleting the folder costs only time.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from meritcast.common.files import replacing
from meritcast.forecasting.rows import Rows, joined
from meritcast.forecasting.state import pack, unpack

_FORMAT = 2
_COLUMN = "column."

Forecasts = dict[int, dict[str, np.ndarray]]  # A model's columns, by day.


class Cache:
    """The files in one folder, of which only what holds for the given rows is returned."""

    def __init__(self, folder: Path, rows: Rows) -> None:
        self._folder = folder
        self._hashes = rows.day_hashes

    def forecasts(self, key: str) -> Forecasts:
        """Return the forecasts saved under ``key`` that hold for these rows."""
        saved = self._read(key)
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
        self._write(
            key,
            days=list(forecasts),
            hashes=[self._hashes[day] for day in forecasts],
            sizes=[len(of_day["forecast"]) for of_day in forecasts.values()],
            **{_COLUMN + name: values for name, values in columns.items()},
        )

    def state(self, key: str) -> tuple[int, dict[str, Any]] | None:
        """Return a day and what the model had learnt by that day, if it holds for these rows."""
        saved = self._read(f"{key}-model")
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
        self._write(f"{key}-model", day=day, hash=self._hashes[day], learnt=packed, **arrays)

    def _read(self, key: str) -> dict[str, np.ndarray]:
        """Return a file's arrays, or none if the file is missing or damaged."""
        with (
            suppress(OSError, EOFError, ValueError, BadZipFile),
            np.load(self._path(key), allow_pickle=False) as saved,
        ):
            self._path(key).touch()  # Housekeeping deletes the files that have long gone unused.
            return dict(saved)
        return {}

    def _write(self, key: str, **arrays: Any) -> None:
        with replacing(self._path(key)) as scratch, scratch.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.v{_FORMAT}.npz"
