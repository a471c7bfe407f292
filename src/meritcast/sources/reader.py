"""One file of a source, read into the market's columns on the market's grid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, choices
from meritcast.market.clock import DAY, Clock, first_day_of, month_of, weekday_of
from meritcast.sources.numbers import read_numbers
from meritcast.sources.sheet import Sheet, plain, read_sheet
from meritcast.sources.spec import Source
from meritcast.sources.timeline import read_timeline

MOST_YEARS = 50
_LONGEST_CLOSURE = 4  # days without trading, as over Easter


@dataclass(frozen=True)
class Part:
    """Values by interval start, sorted, with intervals that the file lacks left out."""

    name: str
    frame: pd.DataFrame
    period: str


def read_part(data: bytes, name: str, source: Source, clock: Clock) -> Part:
    sheet = read_sheet(data, name, [*source.columns.values(), *source.where, *source.time])
    for header, values in source.where.items():
        sheet = _select(sheet, header, values)
    frame, own = read_stamped(sheet, source, clock)
    if frame.empty:
        return Part(name, frame.set_index("time"), "")
    if isinstance(own, str):
        return Part(name, _hold_days(frame, own, clock), own)
    minutes = max(own, clock.step) // pd.Timedelta(minutes=1)
    return Part(name, _resample(sheet, frame, own, clock), f"{minutes}min")


def read_stamped(
    sheet: Sheet, source: Source, clock: Clock
) -> tuple[pd.DataFrame, pd.Timedelta | str]:
    """Return the rows that have a value, sorted by their column ``time``, and their period."""
    numbers = {
        column: read_numbers(sheet, sheet.column(header, f"columns.{column}"), source.decimal)
        for column, header in source.columns.items()
    }
    frame = pd.DataFrame(numbers, index=sheet.cells.index)
    if frame.isna().all(axis=None):
        return frame.iloc[:0].assign(time=pd.DatetimeIndex([], tz=clock.timezone)), ""
    timeline = read_timeline(sheet, source, clock)
    frame = frame.assign(time=timeline.starts).dropna(how="all", subset=list(source.columns))
    _check_times(sheet, frame, source.timezone or clock.timezone)
    return frame.drop_duplicates().sort_values("time"), timeline.period


def _select(sheet: Sheet, header: str, values: tuple[str, ...]) -> Sheet:
    cells = sheet.column(header, "where")
    wanted = {plain(value) for value in values}
    kept = [text for text in cells.unique() if plain(text) in wanted]
    if not kept:
        hint = choices(values[0], cells.unique()[:20])
        raise InputError(f"{sheet.name}: no row has {header} = '{values[0]}' (`where`). {hint}")
    return sheet.keep(cells.isin(kept))


def _check_times(sheet: Sheet, frame: pd.DataFrame, timezone: str) -> None:
    times = frame["time"]
    if times.hasnans:
        raise sheet.fault(
            times.isna().idxmax(),
            f"this time does not exist in {timezone}, where the clock skips it. If the file is on "
            "another clock, set this source's `timezone`; if it marks ends, `stamps: end`.",
        )
    if times.max() - times.min() > MOST_YEARS * 366 * DAY:
        line = (times - times.median()).abs().idxmax()
        raise sheet.fault(
            line, f"{times[line].date()} stretches the file past {MOST_YEARS} years. Mend the date."
        )
    distinct = frame.drop_duplicates()["time"]
    if distinct.duplicated().any():
        first, second = distinct.index[distinct == distinct[distinct.duplicated()].iloc[0]][:2]
        labels = [
            f"`where: {{{column.name}: {column[first]}}}`"
            for column in sheet.columns
            if column[first] != column[second] and any(char.isalpha() for char in column[first])
        ]
        raise sheet.fault(
            second,
            f"the time {times[first].isoformat()} is ambiguous, as line {first} has other values "
            f"for it. Remove one, keep one series with {labels[0] if labels else '`where`'}, or "
            "set this source's `time` or `timezone`.",
        )


def _resample(sheet: Sheet, frame: pd.DataFrame, step: pd.Timedelta, clock: Clock) -> pd.DataFrame:
    """Average finer rows, and hold coarser ones."""
    times = pd.DatetimeIndex(frame["time"])
    unit = pd.Timedelta(np.gcd(step.value, clock.step.value))
    if (astray := clock.floor(times, unit) != times).any():
        raise sheet.fault(
            frame.index[astray.argmax()],
            f"{times[astray][0].isoformat()} is off the grid of the other rows or the market's "
            "`resolution`. Mend it, or set `timezone` on this source.",
        )
    values = frame.set_index("time")
    # A row lasts for the file's step, or until the next row.
    pieces = pd.concat([values.shift(freq=k * unit) for k in range(step // unit)])
    pieces = pieces[~pieces.index.duplicated()].sort_index()
    means = pieces.groupby(clock.floor(pieces.index, clock.step)).mean()
    # The mean of an interval that is still being published is not yet its price.
    return means[means.index + clock.step <= times[-1] + step]


def _hold_days(frame: pd.DataFrame, period: str, clock: Clock) -> pd.DataFrame:
    """Hold each value for its day or month, and a trading day's until the market reopens."""
    days = clock.days(pd.DatetimeIndex(frame["time"]))
    if period == "month":
        ends = first_day_of(month_of(days) + 1)
    elif (weekday_of(days) < 5).all():
        reopens = np.append(days[1:], days[-1] + (3 if weekday_of(days)[-1] == 4 else 1))
        ends = np.where(reopens - days <= _LONGEST_CLOSURE + 1, reopens, days + 1)
    else:
        ends = days + 1
    grid = clock.grid(days[0], ends[-1] - 1)
    row = np.searchsorted(days, clock.days(grid), side="right") - 1
    return frame.drop(columns="time").iloc[row].set_index(grid)[clock.days(grid) < ends[row]]
