"""Out-of-sample forecasts on disk, so that each day's is computed once.

A day is kept with a hash of all that it was forecast from. So new data leaves the earlier days
valid, and a corrected value voids just the days that knew it. Deleting the folder costs only time.
"""

from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from meritcast.common.files import replacing
from meritcast.products.rows import Rows

_FORMAT = 1


class Memory:
    def __init__(self, folder: Path, rows: Rows) -> None:
        self._folder, self._hashes = folder, rows.day_hashes()

    def load(self, key: str) -> dict[int, np.ndarray]:
        """Return the forecasts saved under ``key`` that hold for these rows, by day."""
        with (
            suppress(OSError, EOFError, ValueError, BadZipFile),
            np.load(self._path(key), allow_pickle=False) as saved,
        ):
            forecasts = np.split(saved["forecasts"], np.cumsum(saved["sizes"])[:-1])
            entries = zip(saved["days"].tolist(), saved["hashes"], forecasts, strict=True)
            self._path(key).touch()  # in use, so not to be swept
            return {day: made for day, hashed, made in entries if self._hashes.get(day) == hashed}
        return {}

    def save(self, key: str, made: dict[int, np.ndarray]) -> None:
        with replacing(self._path(key)) as scratch, scratch.open("wb") as file:
            np.savez(
                file,
                days=list(made),
                hashes=[self._hashes[day] for day in made],
                sizes=[len(forecast) for forecast in made.values()],
                forecasts=np.concatenate(list(made.values())),
            )

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.v{_FORMAT}.npz"
