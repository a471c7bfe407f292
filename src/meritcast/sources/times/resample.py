"""Rows onto the market's grid: finer ones are averaged, and coarser ones held."""

import numpy as np
import pandas as pd

from meritcast.market.clock import Clock, first_day_of, month_of, utc, weekday_of
from meritcast.market.vintages import Vintages
from meritcast.sources import limits
from meritcast.sources.sheet import Sheet

_LONGEST_CLOSURE = 4  # days without trading, as over Easter
_ARRAYS_PER_PIECE = 4  # Placing a piece takes as much memory as this many columns of values.


def resample(sheet: Sheet, frame: pd.DataFrame, seconds: np.ndarray, clock: Clock) -> pd.DataFrame:
    """``frame`` is sorted by its column ``time``, and each row lasts its ``seconds``."""
    times, values = pd.DatetimeIndex(frame["time"]), frame.drop(columns="time")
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
    """Return the value of the row that ends each interval, if rows are shorter than those."""
    step = int(clock.step.total_seconds())
    if not (finer := seconds < step).any():
        return None
    ends = pd.DatetimeIndex(values.index) + seconds.astype("timedelta64[s]")
    last = finer & (ends.tz_localize(None).as_unit("s").asi8 % step == 0)
    return values[last].set_axis(ends[last] - clock.step)


def resample_vintages(
    times: pd.DatetimeIndex,
    seconds: np.ndarray,
    published: np.ndarray,
    values: np.ndarray,
    clock: Clock,
) -> Vintages:
    """Do the same for one column. An interval has a value once all of its rows are published."""
    row, pieces, starts, offsets = _pieces(times, seconds, clock)
    fine = Vintages.of(pieces, published[row], values[row])
    if len(offsets) == 1:
        return fine
    order = np.argsort(pieces)
    starts = starts[order][np.searchsorted(pieces[order], fine.time)]
    given = pd.Series(fine.time).groupby(starts).transform("nunique").to_numpy()
    return fine.averaged(starts, offsets, given)


def _require_grid(sheet: Sheet, frame: pd.DataFrame, seconds: np.ndarray, clock: Clock) -> None:
    times, step = pd.DatetimeIndex(frame["time"]), int(clock.step.total_seconds())
    wall = times.tz_localize(None).asi8 // 1_000_000
    if (astray := wall % np.gcd(seconds, step) > 0).any() or (astray := seconds < 60).any():
        raise sheet.fault(
            frame.index[astray.argmax()],
            f"{times[astray][0].isoformat()} is off the grid of the other rows or the market's "
            "`resolution`. Mend it, or set `timezone` on this source.",
        )


def _pieces(times: pd.DatetimeIndex, seconds: np.ndarray, clock: Clock) -> tuple[np.ndarray, ...]:
    """Cut rows into pieces of one length, so that a plain mean weighs each by how long it lasts.

    Return each piece's row, start and interval, and the offsets of the pieces in an interval.
    """
    step, wall = int(clock.step.total_seconds()), times.tz_localize(None).asi8 // 1_000_000
    unit = np.gcd.reduce(np.append(seconds, step))
    counts = seconds // unit
    row = np.repeat(np.arange(len(times)), counts)
    later = unit * (np.arange(len(row)) - (np.cumsum(counts) - counts)[row])
    pieces = utc(times)[row] + later.astype("timedelta64[s]")
    starts = pieces - ((wall[row] + later) % step).astype("timedelta64[s]")
    return row, pieces, starts, np.arange(0, step, unit).astype("timedelta64[s]")


def hold_days(sheet: Sheet, frame: pd.DataFrame, period: str, clock: Clock) -> pd.DataFrame:
    """Hold each value for its day or month, and a trading day's until the market reopens."""
    days = clock.days(pd.DatetimeIndex(frame["time"]))
    if period == "month":
        ends = first_day_of(month_of(days) + 1)
    elif (weekday_of(days) < 5).all():
        reopens = np.append(days[1:], days[-1] + (3 if weekday_of(days)[-1] == 4 else 1))
        ends = np.where(reopens - days <= _LONGEST_CLOSURE + 1, reopens, days + 1)
    else:
        ends = days + 1
    limits.VALUES.check((ends - days).sum() * clock.slots_per_day * frame.shape[1], sheet.name)
    grid = clock.grid(days[0], ends[-1] - 1)
    row = np.searchsorted(days, clock.days(grid), side="right") - 1
    is_held = clock.days(grid) < ends[row]
    return frame.drop(columns="time").iloc[row[is_held]].set_index(grid[is_held])
