"""Intervals that are numbered through each day: how long they are, and where each starts."""

import re
from datetime import timedelta

import numpy as np
import pandas as pd

from meritcast.market.clock import Clock, date_of
from meritcast.sources.sheet import AmbiguousFileError, Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times import words
from meritcast.sources.times.labels import BLOCK_LENGTHS
from meritcast.sources.times.stamps import DAY, HOUR

CODE = r"(?i)(?:h([0-9]{1,2})[ _-]?q|(?:sp|p|qh?|h)? ?)([0-9]{1,3})(?:\.0)?"  # 7, P7 or H2Q3
# The lengths that a period may have, in seconds. A length's position here is called its fineness.
_LENGTHS = (HOUR, 1800, 900, 300)
_HALF_HOURS = _LENGTHS.index(1800)
_FIVE_MINUTES = _LENGTHS.index(300)


class UnknownLengthError(AmbiguousFileError):
    """No whole day in a file shows how long its periods are.

    Attributes:
        guess: A length in seconds that is safe to use if no other file shows one.
    """

    def __init__(
        self, sheet: Sheet, day: int, guess: int | None = None, like: str = "15min"
    ) -> None:
        super().__init__(
            f"{sheet.name}: the periods of {date_of(day)} are ambiguous, as they may cover only "
            f"part of the day. Set their length on this source, like `period: {like}`."
        )
        self.guess = guess


def seconds_in(days: np.ndarray, clock: Clock) -> np.ndarray:
    """Return how long days are, which is 23 or 25 hours when the clock changes."""
    return (clock.at(days + 1) - clock.at(days)).total_seconds().to_numpy(np.int64)


def read_numbers(sheet: Sheet, cells: pd.Series) -> tuple[np.ndarray, int | None]:
    """Return the periods' numbers, and their length if they are codes such as H2Q3."""
    codes, distinct = pd.factorize(cells)
    found = [re.fullmatch(CODE, text) for text in distinct.tolist()]
    is_bad = np.array([match is None for match in found])
    if is_bad.any():
        line = cells.index[is_bad[codes].argmax()]
        raise sheet.fault(line, f"column '{cells.name}' needs a whole number here. Mend it.")
    parts = [match.groups() for match in found if match]
    numbers = np.array([4 * (int(hour or 1) - 1) + int(number) for hour, number in parts])
    return numbers[codes], 900 if all(hour for hour, _ in parts) else None


def require_no_blocks(
    sheet: Sheet, days: np.ndarray, numbers: np.ndarray, cells: pd.Series, are_named: bool
) -> None:
    """Refuse periods of no stated length that are so few that they may be blocks, like 1 to 6.

    ``are_named`` says that the numbers come from labels such as POS_017, of which `where` may
    have kept only some.
    """
    most = int(numbers.max())
    whole_days = (pd.Series(numbers).groupby(days).max() == most).sum()
    says_block = "block" in words.spaced(cells.name)
    if DAY / most in BLOCK_LENGTHS and (are_named or says_block or whole_days > 1):
        raise UnknownLengthError(sheet, days[numbers.argmax()], like=f"{24 // most}h")
    if are_named and most < 23:
        raise UnknownLengthError(sheet, days[0])


def lengths(sheet: Sheet, days: np.ndarray, numbers: np.ndarray, clock: Clock) -> np.ndarray:
    """Return every row's length in seconds, which may change from one day to the next.

    A whole day shows the length by its highest number. Part of a day takes the length of the
    whole days beside it.
    """
    distinct, day_of_row = np.unique(days, return_inverse=True)
    # These arrays have a row for every day, and a column for every fineness.
    covered = pd.Series(numbers).groupby(day_of_row).max().to_numpy()[:, None] * np.array(_LENGTHS)
    day_lengths = seconds_in(distinct, clock)[:, None]
    is_possible = covered <= np.maximum(day_lengths, DAY)
    is_whole = (covered == day_lengths) | (covered == DAY)
    if not is_possible[:, _FIVE_MINUTES].all():
        line = sheet.cells.index[numbers.argmax()]
        raise sheet.fault(line, "this period's number is too high for its day. Mend it.")
    shown = pd.Series(np.where(is_whole.any(axis=1), is_whole.argmax(axis=1), np.nan))
    of_market = _LENGTHS.index(int(clock.step.total_seconds()))

    # The first 24 or 48 of a day's 96 periods look like a whole day, unless finer days surround it.
    finest_so_far = shown.cummax()
    finest_later = shown[::-1].cummax()[::-1].shift(-1).fillna(finest_so_far)
    around = np.minimum(finest_so_far, finest_later)
    if len(distinct) == 1 and shown[0] == _HALF_HOURS:
        around[0] = max(of_market, _HALF_HOURS)
    is_cut_short = (shown < around).to_numpy()
    if is_cut_short[-1] and around.iloc[-1] != of_market:
        raise UnknownLengthError(sheet, distinct[-1])

    before = shown.mask(is_cut_short).ffill()
    after = shown.mask(is_cut_short).bfill()
    chosen = np.where(is_cut_short, around, shown)
    for day in np.flatnonzero(np.isnan(chosen)):
        beside = {int(fineness) for fineness in (before[day], after[day]) if not np.isnan(fineness)}
        beside = {fineness for fineness in beside if is_possible[day, fineness]}
        if len(beside) == 1:
            chosen[day] = beside.pop()
            continue
        guess = _guess(is_possible[day], of_market)
        if beside or guess is None:
            raise UnknownLengthError(sheet, distinct[day])
        if not is_whole.any():
            raise UnknownLengthError(sheet, distinct[day], _LENGTHS[guess])
        chosen[day] = guess
    return np.array(_LENGTHS)[chosen.astype(int)][day_of_row]


def _guess(is_possible: np.ndarray, of_market: int) -> int | None:
    """Return the market's fineness if a day's numbers allow it, or else the only one they allow."""
    if is_possible[of_market]:
        return of_market
    # Five minutes fit any count, so they are taken only if nothing else fits.
    others = np.flatnonzero(is_possible[:_FIVE_MINUTES])
    if len(others) > 1:
        return None
    return int(others[0]) if len(others) else _FIVE_MINUTES


def without_spares(
    days: np.ndarray, numbers: np.ndarray, valued: np.ndarray, clock: Clock
) -> np.ndarray:
    """Cap the numbers of a form that gives every day room for 25 hours, such as 50 half-hours."""
    most = numbers.max()
    if most not in (50, 100, 300) or (pd.Series(numbers).groupby(days).max() < most).any():
        return numbers
    usual = most * 24 // 25
    is_spare = (numbers > usual) & (seconds_in(days, clock) <= DAY)
    return numbers if valued[is_spare].any() else np.where(is_spare, usual, numbers)


def unpadded(
    days: np.ndarray, numbers: np.ndarray, seconds: np.ndarray, valued: np.ndarray, clock: Clock
) -> np.ndarray:
    """Give the last real number to the empty rows after a day whose every period has a value."""
    if valued.all():
        return numbers
    count = seconds_in(days, clock) // seconds
    by_day = pd.Series(numbers).where(valued).groupby(days)
    is_whole = (by_day.transform("max") == count) & (by_day.transform("nunique") == count)
    return np.where(is_whole, np.minimum(numbers, count), numbers)


def place(
    days: np.ndarray, numbers: np.ndarray, seconds: np.ndarray, source: Source, clock: Clock
) -> pd.DatetimeIndex:
    """Return the starts of periods that are numbered from 1, with NaT where the clock skips one."""
    elapsed = (numbers - 1) * seconds
    day_lengths = seconds_in(days, clock)
    is_skipped = np.zeros(len(days), dtype=bool)
    for day in np.unique(days[day_lengths != DAY]):
        rows = days == day
        change = int(day_lengths[rows][0]) - DAY  # This is negative on a short day.
        moment = _moment_of_change(day, clock)
        numbered = elapsed[rows]
        by_wall_clock = np.where(numbered >= moment, numbered + change, numbered)
        reach = (numbered + seconds[rows]).max()
        if reach == DAY:  # The periods are numbered by the wall clock, as on any other day.
            is_skipped[rows] = (numbered >= moment) & (numbered < moment - change)
            elapsed[rows] = by_wall_clock
        elif reach > DAY and _repeat_comes_last(numbered, moment, source):
            elapsed[rows] = np.where(numbered >= DAY, numbered - DAY + moment, by_wall_clock)
    return (clock.at(days) + pd.to_timedelta(elapsed, unit="s")).where(~is_skipped)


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
    # Move the last numbers into the second before the change, and see if the rows are then sorted.
    moved = np.where(order >= DAY, moment - 1 + (order - DAY + 1) / DAY, order)
    steps = np.diff(moved)
    is_sorted = (steps > 0).all() or (steps < 0).all()
    return bool(is_sorted and (order[1:-1] >= DAY).any())
