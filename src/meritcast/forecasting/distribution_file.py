"""An issue's distribution and the order of its paths, as a small ``.npz`` without pickle.

A row keeps its lowest and its highest price exactly. Each quantile between them is rounded to one
of 65,535 equal steps. Neighbouring quantiles and neighbouring rows are much alike, so the file
holds the differences between them, which compress well.
"""

import io
import zlib
from zipfile import BadZipFile

import numpy as np

from meritcast.forecasting.distribution import GRID, Distribution

_FORMAT = 1
_STEPS = np.iinfo(np.uint16).max
_MOST_PATHS = np.iinfo(np.uint8).max + 1
# What NumPy and zipfile raise for bytes that are cut short or changed.
_DAMAGE = (
    OSError,
    EOFError,
    KeyError,
    TypeError,
    ValueError,
    RuntimeError,
    BadZipFile,
    zlib.error,
)


def encode(distribution: Distribution, path_order: np.ndarray | None) -> bytes:
    """Return the file's bytes. The same distribution and order always give the same bytes."""
    lowest = distribution.prices[:, :1]
    highest = distribution.prices[:, -1:]
    width = np.where(highest > lowest, highest - lowest, 1)
    shares = np.rint((distribution.prices - lowest) / width * _STEPS).clip(0, _STEPS)
    # Unsigned integers wrap around, so a negative difference is undone by the sum in `decode`.
    differences = np.diff(np.diff(shares, axis=1, prepend=0), axis=0, prepend=0)
    differences = differences.astype(np.int64).astype(np.uint16).T
    arrays = {
        "format": np.array(_FORMAT),
        "lowest": lowest,
        "highest": highest,
        "high_bytes": np.ascontiguousarray(differences >> 8, np.uint8),
        "low_bytes": np.ascontiguousarray(differences & 0xFF, np.uint8),
    }
    if path_order is not None:
        assert path_order.shape[1] <= _MOST_PATHS
        arrays["path_order"] = path_order.astype(np.uint8)
    file = io.BytesIO()
    np.savez_compressed(file, allow_pickle=False, **arrays)
    return file.getvalue()


def decode(data: bytes, rows: int) -> tuple[Distribution, np.ndarray | None]:
    """Return the distribution and any order of paths, for a table of so many ``rows``.

    Raises:
        ValueError: The bytes are damaged, of another format, or of another table.
    """
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as file:
            arrays = dict(file)
        if arrays["format"] != _FORMAT:
            raise ValueError(f"It is in format {arrays['format']}.")
        differences = arrays["high_bytes"].astype(np.uint16) << 8 | arrays["low_bytes"]
        if differences.shape != (len(GRID), rows):
            raise ValueError("It belongs to another table.")
        steps = differences.T.cumsum(axis=0, dtype=np.uint16).cumsum(axis=1, dtype=np.uint16)
        lowest, highest = arrays["lowest"], arrays["highest"]
    except _DAMAGE as error:
        raise ValueError(f"The stored distribution cannot be read. {error}") from None
    # The sum could miss the highest price by a rounding error, and that may be the market's cap.
    prices = np.where(steps == _STEPS, highest, lowest + steps / _STEPS * (highest - lowest))
    return Distribution(prices), arrays.get("path_order")
