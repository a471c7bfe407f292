"""A planner's file of future values, by the hour, the day or the month."""

from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError, choices
from meritcast.market.clock import Clock
from meritcast.sources.formats.detect import read_files
from meritcast.sources.raw import read_file
from meritcast.sources.rows import TIME, read_rows
from meritcast.sources.sheet import plain
from meritcast.sources.spec import Source

_TIME_HEADERS = {"time", "date", "month", "day", "hour"}


def read_assumptions(given: Path | pd.DataFrame, columns: list[str], clock: Clock) -> pd.DataFrame:
    """Return the values of a file or a frame with ``time`` and some ``columns``."""
    if not columns:
        raise InputError("`assume` does not apply: this forecast rests on no assumptions.")
    ours = {name: name for name in columns} | (
        {"load": "load_forecast"} if "load_forecast" in columns else {}
    )
    if isinstance(given, Path):
        path, data = str(given), read_file(given)
    else:
        frame = given if given.index.dtype.kind == "i" else given.rename_axis("time").reset_index()
        path, data = "`assume`", frame.to_csv(index=False).encode()
    sheet = next(read_files(data, path, Source(files=path, columns=ours), any_column=True), [None])[
        0
    ]
    if sheet is None:
        raise InputError(f"{path} holds no table. It needs a time and {' or '.join(columns)}.")
    named = [plain(h) for h in sheet.headers if not (plain(h) in _TIME_HEADERS or h.isdecimal())]
    for header in (header for header in named or ["value"] if header not in ours):
        raise InputError(f"{path}: cannot assume '{header}'. {choices(header, columns)}")
    sheet.cells[0] = sheet.cells[0].str.replace(r"^(\d{4}-\d\d)$", r"\1-01", regex=True)
    source = Source(files=path, columns={ours[name]: name for name in named})
    if not (read := read_rows(sheet, source, clock)):
        return pd.DataFrame(columns=list(source.columns), dtype=float)
    return (
        read[0]
        .set_index(TIME)
        .rename(columns=dict(enumerate(source.columns)))[list(source.columns)]
    )
