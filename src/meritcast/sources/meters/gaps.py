"""Gaps that come back every day: the nights of solar power, and the hours of another register."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from meritcast.market.clock import HOUR, Clock, weekday_of
from meritcast.sources.clashes import taking_turns
from meritcast.sources.formats.detect import read_files
from meritcast.sources.meters.source import MeterSource
from meritcast.sources.raw import read_file
from meritcast.sources.sheet import is_among
from meritcast.sources.times.columns import with_time_columns

# A time of day is dark if it stays under this share of the highest power in these days around.
_DARK_SHARE = 0.05
_DAYS_AROUND = 15
_MIDDAY = range(10, 15)  # These hours are never dark.
_MOST_WORKDAYS = 0.8  # A day's register also lacks the public holidays.
_SATURDAY = 5


def with_dark_nights(mw: pd.Series, clock: Clock) -> pd.Series:
    """Return solar power with 0 in the dark intervals, if the meter leaves those empty."""
    grid, days, slots = _whole_days(mw, clock)
    filled = mw.reindex(grid)
    is_empty = filled.isna().to_numpy()
    by_day = np.zeros((days[-1] + 1, clock.slots_per_day))
    by_day[days, slots] = filled.fillna(0).to_numpy()
    highest = pd.DataFrame(by_day).rolling(_DAYS_AROUND, 1, center=True).max().to_numpy()
    is_dark = (highest < _DARK_SHARE * highest.max(axis=1, keepdims=True))[days, slots]
    is_dark &= ~np.isin(grid.hour, _MIDDAY)
    is_later = grid > mw.index[-1]
    if not is_dark[is_later].all():  # The file ends before its last evening.
        is_dark &= ~is_later
    is_inside = is_dark & (grid > mw.index[0]) & ~is_later
    telling = is_inside if is_inside.any() and not is_empty[grid.hour == 0].all() else is_dark
    if not telling.any() or is_empty[telling].mean() < 0.25:
        return mw
    return filled.mask(is_empty & is_dark, 0.0).dropna()


def require_all_hours(
    mw: pd.Series, paths: Sequence[Path], source: MeterSource, clock: Clock
) -> None:
    """Refuse a load that lacks the same hours on every day, or on nearly every working day."""
    grid, days, slots = _whole_days(mw, clock)
    is_empty = ~grid.isin(mw.index)
    counts = np.isin(days, days[~is_empty])
    is_workday = counts & (weekday_of(clock.days(grid)) < _SATURDAY)
    if len(np.unique(days[is_workday])) >= 2:
        counts = is_workday
    is_inside = (grid > mw.index[0]) & (grid < mw.index[-1])
    size = clock.slots_per_day
    seen = np.bincount(slots[counts], minlength=size)
    empty = np.bincount(slots[counts & is_empty], minlength=size)
    between_values = np.bincount(slots[counts & is_empty & is_inside], minlength=size)
    # One gap between two days is a pattern only if `where` may have cut it out.
    fewest_gaps = 1 if source.where else 2
    lacks = (seen >= 2) & (empty >= _MOST_WORKDAYS * seen) & (between_values >= fewest_gaps)
    if lacks.sum() * clock.step < HOUR:
        return
    advice = _registers(paths, source) or (
        "If the meter has a register for those hours, add its file, or its label to `where`. If "
        "the site uses nothing then, write 0."
    )
    raise source.refusal(f"has no values {_ranges(lacks, clock)}, day after day. {advice}")


def _whole_days(mw: pd.Series, clock: Clock) -> tuple[pd.DatetimeIndex, np.ndarray, np.ndarray]:
    """Return the intervals of a meter's days, with their days counted from 0, and their slots."""
    first, last = clock.day(mw.index[0]), clock.day(mw.index[-1])
    grid = clock.grid(first, last)
    return grid, clock.days(grid) - first, clock.slots(grid)


def _ranges(lacks: np.ndarray, clock: Clock) -> str:
    """Return the marked slots of a day in words, such as "from 07:00 to 22:00"."""
    edges = np.flatnonzero(np.diff(lacks, prepend=False, append=False))
    minutes = edges * int(clock.step.total_seconds()) // 60
    times = [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes]
    pairs = zip(times[::2], times[1::2], strict=True)
    return " and ".join([f"from {start} to {end}" for start, end in pairs][:3])


def _registers(paths: Sequence[Path], source: MeterSource) -> str | None:
    """Return advice that names the labels which `where` has left out, if it has left any out."""
    if not source.where:
        return None
    sheets = next(read_files(read_file(paths[0]), str(paths[0]), source, any_column=True))
    sheet, time_columns = with_time_columns(sheets[0], source)
    for header, wanted in source.where.items():
        column = sheet.column(header, "where")
        kept = column[is_among(column, wanted)].unique().tolist()
        together = taking_turns(sheet, time_columns, str(column.name), kept[0]) if kept else []
        if set(together) - set(kept):
            return f"Keep all of its registers with `where: {{{header}: [{', '.join(together)}]}}`."
    return None
