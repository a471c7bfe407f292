"""Reading an issued forecast or plan back, and refusing one that is damaged."""

import io
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from meritcast.common.files import damaged
from meritcast.market.clock import iso

_TEXT = ("time", "issued", "source", "missing", "inputs")  # Any other column holds numbers.
_NEVER_EMPTY = {"time", "forecast", "mean", "price", "class", "grid_mw"}


def with_mean(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table of prices with the column ``mean``, which money is reckoned from.

    Issued files and stored versions never change, and those of releases before 0.4 may have only
    the median, ``forecast``. It is then the best that there is.
    """
    if "mean" in table or "forecast" not in table:
        return table
    return table.assign(mean=table["forecast"])


def read_table(path: Path, until: str | None = None, rows: int | None = None) -> pd.DataFrame:
    """Return the table, with ``time`` in plain UTC.

    The file counts as damaged unless it has that many ``rows``, and ends at the time ``until``.
    """
    try:
        data = path.read_bytes()
    except OSError:
        raise damaged(path, "missing") from None
    table = parse_table(data, path, until, rows).to_pandas()
    times = pd.to_datetime(table["time"], utc=True, format="ISO8601")
    return table.assign(time=times.dt.tz_convert(None).dt.as_unit("us"))


def parse_table(
    data: bytes, path: Path, until: str | None = None, rows: int | None = None
) -> pa.Table:
    """Return the cells of a file's content, with ``time`` as text."""
    options = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(_TEXT, pa.string()))
    try:
        cells = pyarrow.csv.read_csv(io.BytesIO(data), convert_options=options)
        for name in {"time", "issued"} & {*cells.column_names}:
            cells[name].cast(pa.timestamp("s", "UTC"))  # This fails if a cell is no time.
        if data.endswith(b"\n") and _is_sound(cells, until, rows):
            return cells
    except (ValueError, LookupError):
        pass
    raise damaged(path)


def _is_sound(cells: pa.Table, until: str | None, rows: int | None) -> bool:
    """Say whether a table has times, numbers without gaps, and the stated length and end."""
    kinds = {field.type for field in cells.schema if field.name not in _TEXT}
    if not kinds or not len(cells) or "time" not in cells.column_names:
        return False
    if pa.string() in kinds or pa.binary() in kinds:
        return False
    if any(cells[name].null_count for name in _NEVER_EMPTY & set(cells.column_names)):
        return False
    return rows in (None, len(cells)) and until in (None, cells["time"][-1].as_py())


def as_csv(table: pd.DataFrame, decimals: int = 6) -> str:
    """Return a table as an issued file has it. An index of times becomes the column ``time``."""
    if isinstance(table.index, pd.DatetimeIndex):
        table = table.set_axis(iso(table.index)).rename_axis("time").reset_index()
    return table.round(decimals).to_csv(index=False, lineterminator="\n")
