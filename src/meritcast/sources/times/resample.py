"""Rows onto the market's grid: finer ones are averaged, and coarser ones held."""

import numpy as np
import pandas as pd

from meritcast.market.clock import Clock, first_day_of, month_of, utc, weekday_of
from meritcast.market.vintages import Vintages
from meritcast.sources import limits
from meritcast.sources.sheet import Sheet

_LONGEST_CLOSURE = 4  # A market may close for this many days, as it does over Easter.
_FRIDAY = 4
_ARRAYS_PER_PIECE = 4  # Placing a piece takes as much memory as this many columns of values.


def resample(sheet: Sheet, frame: pd.DataFrame, seconds: np.ndarray, clock: Clock) -> pd.DataFrame:
    """Return the values by the start of the market's intervals.

    Args:
        sheet: Where the rows come from, for errors.
        frame: The rows, sorted by their column ``time``.
        seconds: How long every row lasts.
        clock: The market's clock.
    """
    times = pd.DatetimeIndex(frame["time"])
    values = frame.drop(columns="time")
    _require_grid(sheet, frame, seconds, clock)
    if (seconds == clock.step.total_seconds()).all():
        return values.set_axis(times)
    require_room(sheet, seconds, values.shape[1], clock)
    row, _, starts, _ = _pieces(times, seconds, clock)
    means = values.iloc[row].groupby(starts).mean()
    means.index = clock.local(means.index.to_numpy()).rename("time")
    # The mean of an interval that is still being published is not yet its value.
    return means[means.index + clock.step <= times[-1] + pd.Timedelta(seconds=seconds[-1])]


def require_room(sheet: Sheet, seconds: np.ndarray, columns: int, clock: Clock) -> None:
    """Refuse rows that would be cut into more pieces than the limits allow."""
    unit = np.gcd.reduce(np.append(seconds, int(clock.step.total_seconds())))
    limits.VALUES.check(seconds.sum() // unit * max(columns, _ARRAYS_PER_PIECE), sheet.name)


def closing(values: pd.Series, seconds: np.ndarray, clock: Clock) -> pd.Series | None:
    """Return the value of the row that ends every interval, if rows are shorter than intervals."""
    step = int(clock.step.total_seconds())
    is_finer = seconds < step
    if not is_finer.any():
        return None
    ends = pd.DatetimeIndex(values.index) + seconds.astype("timedelta64[s]")
    is_last = is_finer & (ends.tz_localize(None).as_unit("s").asi8 % step == 0)
    return values[is_last].set_axis(ends[is_last] - clock.step)


def resample_vintages(
    times: pd.DatetimeIndex,
    seconds: np.ndarray,
    published: np.ndarray,
    values: np.ndarray,
    clock: Clock,
) -> Vintages:
    """Resample one column's vintages. An interval has a value once all of its rows are published.

    Args:
        times: When every row starts.
        seconds: How long every row lasts.
        published: When every row was published, in UTC.
        values: The column's value in every row.
        clock: The market's clock.
    """
    row, pieces, starts, offsets = _pieces(times, seconds, clock)
    fine = Vintages.of(pieces, published[row], values[row])
    if len(offsets) == 1:
        return fine
    order = np.argsort(pieces)
    starts = starts[order][np.searchsorted(pieces[order], fine.time)]
    given = pd.Series(fine.time).groupby(starts).transform("nunique").to_numpy()
    return fine.averaged(starts, offsets, given)


def _require_grid(sheet: Sheet, frame: pd.DataFrame, seconds: np.ndarray, clock: Clock) -> None:
    """Refuse a row that starts between the steps of its grid, or lasts less than a minute."""
    times = pd.DatetimeIndex(frame["time"])
    step = int(clock.step.total_seconds())
    astray = _wall_seconds(times) % np.gcd(seconds, step) > 0
    if not astray.any():
        astray = seconds < 60
    if astray.any():
        raise sheet.fault(
            frame.index[astray.argmax()],
            f"{times[astray][0].isoformat()} is off the grid of the other rows or the market's "
            "`resolution`. Mend it, or set `timezone` on this source.",
        )


def _wall_seconds(times: pd.DatetimeIndex) -> np.ndarray:
    return times.tz_localize(None).asi8 // 1_000_000


def _pieces(times: pd.DatetimeIndex, seconds: np.ndarray, clock: Clock) -> tuple[np.ndarray, ...]:
    """Cut rows into pieces of one length, so that a plain mean weighs a row by how long it lasts.

    Return every piece's row, start and interval, and the offsets of the pieces in an interval.
    """
    step = int(clock.step.total_seconds())
    unit = np.gcd.reduce(np.append(seconds, step))
    counts = seconds // unit
    row = np.repeat(np.arange(len(times)), counts)
    first_piece = np.cumsum(counts) - counts
    into_the_row = unit * (np.arange(len(row)) - first_piece[row])
    into_the_interval = (_wall_seconds(times)[row] + into_the_row) % step
    pieces = utc(times)[row] + into_the_row.astype("timedelta64[s]")
    starts = pieces - into_the_interval.astype("timedelta64[s]")
    return row, pieces, starts, np.arange(0, step, unit).astype("timedelta64[s]")


def hold_days(sheet: Sheet, frame: pd.DataFrame, period: str, clock: Clock) -> pd.DataFrame:
    """Hold every row of ``frame`` for its ``period``, which is "day" or "month".

    In a series without weekends, a day's value is held until the market reopens.
    """
    days = clock.days(pd.DatetimeIndex(frame["time"]))
    if period == "month":
        ends = first_day_of(month_of(days) + 1)
    elif (weekday_of(days) <= _FRIDAY).all():
        next_weekday = days[-1] + (3 if weekday_of(days)[-1] == _FRIDAY else 1)
        reopens = np.append(days[1:], next_weekday)
        ends = np.where(reopens - days <= _LONGEST_CLOSURE + 1, reopens, days + 1)
    else:
        ends = days + 1
    limits.VALUES.check((ends - days).sum() * clock.slots_per_day * frame.shape[1], sheet.name)
    grid = clock.grid(days[0], ends[-1] - 1)
    row = np.searchsorted(days, clock.days(grid), side="right") - 1
    is_held = clock.days(grid) < ends[row]
    return frame.drop(columns="time").iloc[row[is_held]].set_index(grid[is_held])
