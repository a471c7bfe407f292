"""A planner's file of future values, by the hour, the day or the month."""

from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError, choices
from meritcast.market.rules import Rules
from meritcast.sources.formats.detect import read_files
from meritcast.sources.raw import read_file
from meritcast.sources.rows import TIME, read_rows
from meritcast.sources.sheet import plain
from meritcast.sources.spec import Source

_TIME_HEADERS = {"time", "date", "month", "day", "hour"}
_MONTH = r"^(\d{4}-\d\d)$"  # such as 2027-01


def read_assumptions(given: Path | pd.DataFrame, columns: list[str], rules: Rules) -> pd.DataFrame:
    """Return the assumed values, by the time from which they hold.

    Args:
        given: A file or a frame, with a time and some of the ``columns``.
        columns: The inputs that the forecast can take assumptions for.
        rules: The market's rules.
    """
    if not columns:
        raise InputError("`assume` does not apply: this forecast rests on no assumptions.")
    column_of = {column: column for column in columns}  # by the header that a file may give it
    for column in columns:
        if rules.series[column].role == "load_forecast":
            column_of["load"] = column
    name, data = _as_file(given)
    any_source = Source(files=name, columns=column_of)
    sheets = next(read_files(data, name, any_source, any_column=True), None)
    if not sheets:
        raise InputError(f"{name} holds no table. It needs a time and {' or '.join(columns)}.")
    sheet = sheets[0]

    headers = [plain(header) for header in sheet.headers if not header.isdecimal()]
    headers = [header for header in headers if header not in _TIME_HEADERS]
    for header in headers or ["value"]:
        if header not in column_of:
            raise InputError(f"{name}: cannot assume '{header}'. {choices(header, columns)}")
    sheet.cells[0] = sheet.cells[0].str.replace(_MONTH, r"\1-01", regex=True)
    source = Source(files=name, columns={column_of[header]: header for header in headers})
    read = read_rows(sheet, source, rules.hourly().clock)
    if read is None:
        return pd.DataFrame(columns=list(source.columns), dtype=float)
    rows, _ = read
    named = rows.set_index(TIME).rename(columns=dict(enumerate(source.columns)))
    return named[list(source.columns)]


def _as_file(given: Path | pd.DataFrame) -> tuple[str, bytes]:
    """Return the name that messages give the assumptions, and the assumptions as a file."""
    if isinstance(given, Path):
        return str(given), read_file(given)
    if given.index.dtype.kind != "i":
        given = given.rename_axis("time").reset_index()
    return "`assume`", given.to_csv(index=False).encode()
