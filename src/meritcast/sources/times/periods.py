"""Intervals that are numbered through each day: how long they are, and where each starts."""

import re
from datetime import timedelta

import numpy as np
import pandas as pd

from meritcast.market.clock import Clock, date_of
from meritcast.sources.sheet import AmbiguousFileError, Sheet
from meritcast.sources.spec import Source

CODE = r"(?i)(?:h([0-9]{1,2})[ _-]?q|(?:sp|p|qh?|h)? ?)([0-9]{1,3})(?:\.0)?"  # 7, P7 or H2Q3
_HOUR, _DAY = 3600, 86_400
_LENGTHS = (3600, 1800, 900, 300)  # in seconds


class UnknownLengthError(AmbiguousFileError):
    """No whole day in a file shows how long its periods are. ``guess`` is fit to go on with."""

    guess: int | None = None


def read_numbers(sheet: Sheet, cells: pd.Series) -> tuple[np.ndarray, int | None]:
    """Return the periods' numbers, and their length where they are codes such as H2Q3."""
    codes, distinct = pd.factorize(cells)
    found = [re.fullmatch(CODE, text) for text in distinct.tolist()]
    if not all(found):
        line = cells.index[np.array([not each for each in found])[codes].argmax()]
        raise sheet.fault(line, f"column '{cells.name}' needs a whole number here. Mend it.")
    parts = [each.groups() for each in found if each]
    numbers = np.array([4 * (int(hour or 1) - 1) + int(number) for hour, number in parts])
    return numbers[codes], 900 if all(hour for hour, _ in parts) else None


def lengths(sheet: Sheet, days: np.ndarray, numbers: np.ndarray, clock: Clock) -> np.ndarray:
    """Return each row's length in seconds, which may change from one day to the next.

    A whole day shows it by its count. A part of one has the length of the whole days beside it.
    """
    distinct, day = np.unique(days, return_inverse=True)
    counts = pd.Series(numbers).groupby(day).max().to_numpy()[:, None] * np.array(_LENGTHS)
    spans = (clock.at(distinct + 1) - clock.at(distinct)).total_seconds().to_numpy()[:, None]
    possible, whole = counts <= np.maximum(spans, _DAY), (counts == spans) | (counts == _DAY)
    if not possible[:, -1].all():
        line = sheet.cells.index[numbers.argmax()]
        raise sheet.fault(line, "this period's number is too high for its day. Mend it.")
    sure = pd.Series(np.where(whole.any(axis=1), whole.argmax(axis=1), np.nan))
    market = _LENGTHS.index(int(clock.step.total_seconds()))
    # The first 24 or 48 of a day's 96 look like a whole day. They are not, between finer days.
    finest = sure.cummax()
    beside = np.minimum(finest, sure[::-1].cummax()[::-1].shift(-1).fillna(finest))
    if len(distinct) == 1 and sure[0] == 1:
        beside[0] = max(market, 1)
    cut_short = (sure < beside).to_numpy()
    if cut_short[-1] and beside.iloc[-1] != market:
        raise _unknown(sheet, distinct[-1], None)
    before, after = (sure.mask(cut_short).ffill(), sure.mask(cut_short).bfill())
    chosen = np.where(cut_short, beside, sure)
    for k in np.flatnonzero(np.isnan(chosen)):
        near = {int(n) for n in (before[k], after[k]) if not np.isnan(n) and possible[k, int(n)]}
        usual = np.flatnonzero(possible[k, :-1])  # five minutes fit any count
        guess = market if possible[k, market] else [*usual, 3][0] if len(usual) < 2 else None
        if len(near) != 1 and (near or guess is None or not whole.any()):
            raise _unknown(sheet, distinct[k], None if near or guess is None else _LENGTHS[guess])
        chosen[k] = near.pop() if near else guess
    return np.array(_LENGTHS)[chosen.astype(int)][day]


def _unknown(sheet: Sheet, day: int, guess: int | None) -> UnknownLengthError:
    error = UnknownLengthError(
        f"{sheet.name}: the periods of {date_of(day)} are ambiguous, as they may cover only part "
        "of the day. Set their length on this source, like `period: 15min`."
    )
    error.guess = guess
    return error


def without_spares(
    days: np.ndarray, numbers: np.ndarray, valued: np.ndarray, clock: Clock
) -> np.ndarray:
    """Cap the numbers of a form that gives every day room for 25 hours, such as 50 half-hours."""
    most = numbers.max()
    if most not in (50, 100, 300) or (pd.Series(numbers).groupby(days).max() < most).any():
        return numbers
    is_long = (clock.at(days + 1) - clock.at(days)).total_seconds() > _DAY
    is_spare = (numbers > (usual := most * 24 // 25)) & ~is_long
    return numbers if valued[is_spare].any() else np.where(is_spare, usual, numbers)


def unpadded(
    days: np.ndarray, numbers: np.ndarray, seconds: np.ndarray, valued: np.ndarray, clock: Clock
) -> np.ndarray:
    """Give the last real number to the empty rows after a day whose every period has a value."""
    if valued.all():
        return numbers
    count = (clock.at(days + 1) - clock.at(days)).total_seconds().to_numpy(np.int64) // seconds
    by_day = pd.Series(numbers).where(valued).groupby(days)
    is_whole = (by_day.transform("max") == count) & (by_day.transform("nunique") == count)
    return np.where(is_whole, np.minimum(numbers, count), numbers)


def place(
    days: np.ndarray, numbers: np.ndarray, seconds: np.ndarray, source: Source, clock: Clock
) -> pd.DatetimeIndex:
    """Return the start of periods that are numbered from 1. NaT is one that the clock skips."""
    elapsed = (numbers - 1) * seconds
    spans = (clock.at(days + 1) - clock.at(days)).total_seconds().to_numpy()
    skipped = np.zeros(len(days), dtype=bool)
    for day in np.unique(days[spans != _DAY]):
        rows, change = days == day, int(spans[days == day][0]) - _DAY
        own, moment = elapsed[rows], _moment_of_change(day, clock)
        reach = (own + seconds[rows]).max()
        if reach == _DAY:  # numbered by the wall clock, as on any other day
            skipped[rows] = (own >= moment) & (own < moment - change)
            own = own + change * (own >= moment)
        elif reach > _DAY and _repeat_comes_last(own, moment, source):
            own = np.where(own >= _DAY, own - _DAY + moment, own + change * (own >= moment))
        elapsed[rows] = own
    return (clock.at(days) + pd.to_timedelta(elapsed, unit="s")).where(~skipped)


def _moment_of_change(day: int, clock: Clock) -> int:
    """Return the seconds from the start of a day to its clock change."""
    grid = Clock(clock.timezone, pd.Timedelta(minutes=15)).grid(day, day)
    offsets = (grid.tz_localize(None) - grid.tz_convert(None)).to_numpy()
    return int((grid[(offsets != offsets[0]).argmax()] - grid[0]) / timedelta(seconds=1))


def _repeat_comes_last(elapsed: np.ndarray, moment: int, source: Source) -> bool:
    """Say whether the repeated hour has the day's last numbers: 1, 2, 25, 3 and so on to 24."""
    if source.hour_25:
        return source.hour_25 == "repeated"
    order = pd.unique(elapsed)
    steps = np.diff(np.where(order >= _DAY, moment - 1 + (order - _DAY + 1) / _DAY, order))
    return bool((steps > 0).all() or (steps < 0).all()) and (order[1:-1] >= _DAY).any()
