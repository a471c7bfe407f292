"""A pandas frame, read into a market by the same rules as a file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from meritcast.common.config import check
from meritcast.common.errors import InputError
from meritcast.market.clock import Clock
from meritcast.market.table import MarketData
from meritcast.sources import limits
from meritcast.sources.assemble import assemble
from meritcast.sources.formats.needs import Needs
from meritcast.sources.formats.numbers import is_number
from meritcast.sources.formats.wide import unfold
from meritcast.sources.part import Part
from meritcast.sources.raw import RawFile
from meritcast.sources.sheet import Sheet, sheet_of
from meritcast.sources.sheet_reader import read_sheet
from meritcast.sources.spec import MarketSpec, Source

_NAME = "The frame"
_SAMPLE = 100


def read_frame(frame: pd.DataFrame, keys: Mapping[str, Any]) -> MarketData:
    """Return the market that a frame holds.

    Args:
        frame: With ``price``, and a time index or a column ``time``. A column ``published`` makes
            the rows vintages.
        keys: The keys of a market file, other than ``sources``, and a source's ``stamps``.
    """
    frame = _with_time_column(frame)
    repeated = frame.columns[frame.columns.duplicated()]
    if len(repeated):
        raise InputError(f"{_NAME} has the column '{repeated[0]}' twice. Rename or drop one.")
    if "price" not in frame and not keys.get("series"):
        raise InputError(f"{_NAME} has no column `price`. Rename the one that holds it.")
    if "sources" in keys:
        raise InputError("`sources` is for market files. The frame is this market's source.")
    names = [name for name in frame if name not in ("time", "published")]
    for name in names:
        _require_numbers(frame[name])

    source_keys = {"files": _NAME, "time": "time", "columns": {name: name for name in names}}
    if "published" in frame:
        source_keys["published"] = "published"
    keys = dict(keys)
    source_keys["stamps"] = keys.pop("stamps", None)
    spec = check(MarketSpec, {**keys, "sources": [source_keys]}, "Market.from_frame")

    def read(data: bytes, name: str, source: Source, clock: Clock) -> list[Part]:
        part = read_sheet(_as_sheet(frame, source), source, clock)
        return [part] if part else []

    return assemble(Path(_NAME), spec, [RawFile(0, _NAME, b"")], read)


def _with_time_column(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with its times in the column ``time``, and with text for headers."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Give a DataFrame with a column `price`, not a {type(frame).__name__}.")
    if "time" not in frame:
        if pd.api.types.is_any_real_numeric_dtype(frame.index) or frame.index.nlevels > 1:
            raise InputError(f"{_NAME} has no times. Give it a time index or a column `time`.")
        frame = frame.rename_axis("time").reset_index()
    return frame.rename(columns=str)


def _require_numbers(values: pd.Series) -> None:
    sample = values.dropna().head(_SAMPLE)
    if sample.empty or values.dtype.kind == "b":
        return
    if not is_number(sample.astype("str")).any():
        raise InputError(f"{_NAME}'s column '{values.name}' holds no numbers. Drop it.")


def _as_sheet(frame: pd.DataFrame, source: Source) -> Sheet:
    """Return the frame as cells of text, with rows numbered from 1, and 1 and 0 for booleans."""
    limits.ROWS.check(len(frame), _NAME)
    limits.CELLS.check(frame.size, _NAME)
    booleans = {name: float for name, values in frame.items() if values.dtype.kind == "b"}
    numbered = frame.astype(booleans).set_axis(pd.RangeIndex(1, len(frame) + 1))
    sheet = Needs(source.wanted).narrowed(sheet_of(_NAME, numbered))
    return unfold(sheet, source.wanted)
