"""A meter's files as tables of rows, each row with its own time and length."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import HOUR, Clock, first_day_of, month_of
from meritcast.sources import limits
from meritcast.sources.formats.detect import read_files
from meritcast.sources.meters.source import VALUE, MeterSource
from meritcast.sources.meters.units import stated_units
from meritcast.sources.overlaps import in_order_of_names
from meritcast.sources.part import Part
from meritcast.sources.raw import RawFile, read_file
from meritcast.sources.reader import doubts, read_settled
from meritcast.sources.rows import SECONDS, TIME, NoRowsError, SkippedTimeError, read_rows
from meritcast.sources.sheet import Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times.words import spaced

# The header of a column that says which device a row is of.
_DEVICE = re.compile(r"entity|sensor|device|meter|channel|inverter|register|(?<![a-z])name")


@dataclass(frozen=True, kw_only=True)
class Table(Part):
    """One table of a meter. Its ``frame`` has the scaled values by the times of the file's rows.

    Attributes:
        seconds: How long every row lasts, or 0 if the rows are instants.
        calendar: "day" or "month", if the rows have only dates.
        empty: The times of the rows without a value, in seconds since 1970.
        units: The units that the file states for the values.
    """

    seconds: np.ndarray
    calendar: str | None
    empty: np.ndarray
    units: tuple[str, ...]

    @property
    def times(self) -> np.ndarray:
        """The rows' times, in seconds since 1970."""
        return seconds_of(self.frame.index)

    @property
    def values(self) -> np.ndarray:
        """The rows' values."""
        return self.frame[VALUE].to_numpy()

    @property
    def has_instants(self) -> bool:
        """Whether the rows have a time but no length."""
        return not self.seconds.any()


def seconds_of(times: pd.DatetimeIndex) -> np.ndarray:
    """Return times as seconds since 1970."""
    return times.as_unit("us").asi8 / 1e6


def times_of(seconds: np.ndarray, clock: Clock) -> pd.DatetimeIndex:
    """Return seconds since 1970 as times on a clock. This undoes ``seconds_of``."""
    microseconds = np.round(seconds * 1e6).astype(np.int64)
    return clock.local(microseconds.view("datetime64[us]")).rename(TIME)


def read_tables(
    paths: Sequence[Path], source: MeterSource, clock: Clock
) -> tuple[list[Table], list[str]]:
    """Return the tables of a meter's files with the newest last, and any notes on the reading."""
    files = [RawFile(0, str(path), read_file(path)) for path in paths]
    notes = []
    try:
        parts = read_settled(files, source, clock, _tables_in)
    except SkippedTimeError:
        # A row at a time that summer time skips shows that the meter's clock never changes.
        zone = _standard_time(clock.timezone)
        if source.timezone or not zone:
            raise
        parts = read_settled(files, source.model_copy(update={"timezone": zone}), clock, _tables_in)
        notes.append(
            f"{source.key}'s clock has no summer time, so it is read as the market's standard time."
        )
    if not parts:
        raise source.refusal("has no values in its files. Check it.")
    tables = [part for part in in_order_of_names(parts) if isinstance(part, Table)]
    return tables, notes + doubts(parts)


def _tables_in(data: bytes, name: str, source: Source, clock: Clock) -> Iterator[Table]:
    """Yield a file's tables. In an archive, `where` may leave some of the tables without rows."""
    size = limits.Tally(limits.VALUES, name)
    without_rows = None
    for sheets in read_files(data, name, source):
        for sheet in sheets:
            try:
                table = _table_of(sheet, source, clock)
            except NoRowsError as error:
                without_rows = error
                continue
            if table:
                size.add(table.frame.size)
                yield table
    if without_rows and not size.count:
        raise without_rows


def _table_of(sheet: Sheet, source: Source, clock: Clock) -> Table | None:
    read = read_rows(sheet, source, clock)
    if read is None:
        return None
    rows, timeline = read
    times = pd.DatetimeIndex(rows[TIME])
    seconds = rows[SECONDS].to_numpy()
    if timeline.calendar:
        days = clock.days(times)
        following = days + 1 if timeline.calendar == "day" else first_day_of(month_of(days) + 1)
        seconds = seconds_of(clock.at(following)) - seconds_of(times)
    elif not seconds.any() and not source.sum_over:
        _require_one_device(sheet, rows, source)
    return Table(
        name=sheet.name,
        frame=pd.DataFrame({VALUE: rows[0].to_numpy() * source.scale[VALUE]}, times),
        period=timeline.calendar or f"{int(seconds[-1]) // 60}min",
        steps=((times[0], int(seconds[-1])),) if rows[SECONDS].any() else (),
        day_first=timeline.day_first,
        shown=timeline.shown,
        worksheet=sheet.part,
        seconds=seconds,
        calendar=timeline.calendar,
        empty=np.setdiff1d(seconds_of(timeline.starts.dropna()), seconds_of(times)),
        units=stated_units(sheet, source.columns[VALUE], rows.index),
    )


def _require_one_device(sheet: Sheet, rows: pd.DataFrame, source: Source) -> None:
    """Refuse the history of several devices, whose rows never clash as they share no time."""
    if not sheet.cells.index.is_unique:
        return
    named = {sheet.find(header, "columns") for header in [*source.value_headers, *source.where]}
    for index, header in enumerate(sheet.headers):
        if index in named or not _DEVICE.search(spaced(header)):
            continue
        labels = sheet.at(index)[rows.index]
        changes = np.count_nonzero(labels.to_numpy()[1:] != labels.to_numpy()[:-1])
        # A device that merely follows another one changes the label only once.
        if changes >= labels.nunique() and labels.str.contains(r"[^\W\d]").all():
            raise InputError(
                f"{sheet.name} mixes the rows of {', '.join(labels.unique()[:10])}. Keep one "
                f"series with `where: {{{header}: {labels.iloc[0]}}}`."
            )


def _standard_time(timezone: str) -> str | None:
    """Return the zone that keeps a time zone's winter time all year, if that is in whole hours."""
    offsets = [pd.Timestamp(2024, month, 1, tz=timezone).utcoffset() for month in (1, 7)]
    hours = min(offsets) / HOUR
    if hours != int(hours):
        return None
    return f"Etc/GMT{-int(hours):+d}"  # These names have the opposite sign of the offset.
