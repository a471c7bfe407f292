"""A walker's out-of-sample forecasts and newest models on disk, so that each is computed once.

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

Forecasts = dict[int, dict[str, np.ndarray]]  # a model's columns, by day


class Cache:
    def __init__(self, folder: Path, rows: Rows) -> None:
        self._folder, self._hashes = folder, rows.day_hashes

    def forecasts(self, key: str) -> Forecasts:
        """Return the forecasts saved under ``key`` that hold for these rows."""
        if not (saved := self._read(key)):
            return {}
        columns = {
            name.removeprefix(_COLUMN): np.split(values, np.cumsum(saved["sizes"])[:-1])
            for name, values in saved.items()
            if name.startswith(_COLUMN)
        }
        return {
            day: {name: parts[k] for name, parts in columns.items()}
            for k, day in enumerate(saved["days"].tolist())
            if self._hashes.get(day) == saved["hashes"][k]
        }

    def keep_forecasts(self, key: str, made: Forecasts) -> None:
        self._write(
            key,
            days=list(made),
            hashes=[self._hashes[day] for day in made],
            sizes=[len(columns["forecast"]) for columns in made.values()],
            **{_COLUMN + name: values for name, values in joined([*made.values()]).items()},
        )

    def state(self, key: str) -> tuple[int, dict[str, Any]] | None:
        """Return a day and what the model had learnt by it, if that holds for these rows."""
        saved = self._read(f"{key}-model")
        if not (saved and saved["hash"] == self._hashes.get(day := int(saved["day"]))):
            return None
        return day, unpack(json.loads(saved["learnt"].item()), saved)

    def keep_state(self, key: str, day: int, until: int, state: dict[str, Any]) -> None:
        """Keep what was learnt on ``day``, if it still serves ``until`` the newest one."""
        if until == max(self._hashes):
            arrays: dict[str, Any] = {}
            packed = json.dumps(pack(state, arrays)).encode()
            self._write(f"{key}-model", day=day, hash=self._hashes[day], learnt=packed, **arrays)

    def _read(self, key: str) -> dict[str, np.ndarray]:
        with (
            suppress(OSError, EOFError, ValueError, BadZipFile),
            np.load(self._path(key), allow_pickle=False) as saved,
        ):
            self._path(key).touch()  # in use, so not to be swept
            return dict(saved)
        return {}

    def _write(self, key: str, **arrays: Any) -> None:
        with replacing(self._path(key)) as scratch, scratch.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.v{_FORMAT}.npz"
