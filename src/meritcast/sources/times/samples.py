"""What the header and the first cells of a column suggest about the time."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from meritcast.sources.sheet import Sheet
from meritcast.sources.times import labels, numeric, words
from meritcast.sources.times.stamps import STAMP, is_time

ROWS = 300  # A sample is taken from this many rows.
_STAMP = re.compile(STAMP)
_MIDNIGHT = re.compile(r"[0:]*")  # 00:00, 0:00:00 or no time at all
# What names a clock under any header, such as UTC+1 or (CEST). EST and WEST also name areas.
_CLOCK = re.compile(r"(?i)\(?((utc|gmt) ?[+-]\d\d?(:\d\d)?|[ce]es?t|mes?z)\)?")
_SMALL_WHOLE_NUMBER = re.compile(r"([0-9]{1,4})(\.0)?")  # such as 24 or 24.0
_DECIMAL = re.compile(r"([0-9]{1,9})(?:[.,]([0-9]{1,9}))?")  # such as 21.35, which may be 21:35
_POSITIVE = re.compile(r"[0-9]+(\.[0-9]+)?")  # such as 45381.25


@dataclass(frozen=True)
class Sample:
    """A column's ``index`` in its sheet, its header, and its first ``cells`` that are not empty."""

    index: int
    name: str
    cells: list[str] = field(repr=False)

    @classmethod
    def of(cls, sheet: Sheet, index: int) -> "Sample":
        """Return the sample of a sheet's column."""
        cells = map(str.strip, sheet.cells[index].iloc[:ROWS].tolist())
        return cls(index, sheet.headers[index], [cell for cell in cells if cell])

    def says(self, pattern: re.Pattern[str]) -> bool:
        """Say whether the header's words hold a pattern."""
        return bool(pattern.search(words.spaced(self.name)))

    def share(self, pattern: re.Pattern[str] | str) -> float:
        """Return the share of the cells that match a pattern whole."""
        matching = sum(map(bool, map(re.compile(pattern).fullmatch, self.cells)))
        return matching / max(len(self.cells), 1)

    @property
    def numbers(self) -> list[int]:
        """The cells as numbers if nearly all are small whole numbers, or else an empty list."""
        found = [int(m[1]) for m in map(_SMALL_WHOLE_NUMBER.fullmatch, self.cells) if m]
        return found if len(found) > 0.8 * len(self.cells) else []

    @property
    def is_dated(self) -> bool:
        """Whether a fair share of the cells start with a date."""
        return self.share(_STAMP) > 0.3

    @property
    def is_year(self) -> bool:
        """Whether most cells are years, such as 2024."""
        return self.share(r"(19|20)\d\d(\.0)?") > 0.5

    @property
    def is_year_and_month(self) -> bool:
        """Whether most cells are months of a year, such as 202409 or 2024-09."""
        return self.share(r"(19|20)\d\d[-/.]?(0[1-9]|1[0-2])") > 0.5

    @property
    def has_written_times(self) -> bool:
        """Whether any date is followed by a time other than midnight."""
        stamps = filter(None, map(_STAMP.fullmatch, self.cells))
        return not all(_MIDNIGHT.fullmatch(stamp[2] or "") for stamp in stamps)

    @property
    def has_times(self) -> bool:
        """Whether the cells give times within the day, as text or as numbers."""
        if numeric.kind_of(self.cells):
            return self.share(r"\d{5}(\.0+)?") < 1  # A spreadsheet's 45381 is only a date.
        return self.has_written_times

    @property
    def has_offsets(self) -> bool:
        """Whether every time states its offset from UTC, as 14:00Z and 14:00+01:00 do."""
        return self.share(r".*:\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)") == 1

    @property
    def names_clocks(self) -> bool:
        """Whether every cell is the name of a clock, or an offset such as +01:00."""
        is_offset = self.says(words.OFFSET) and self.share(r"[+-]\d\d:\d\d") == 1
        return is_offset or self.share(_CLOCK) == 1

    @property
    def is_spelt_like_times(self) -> bool:
        """Whether most of the very first cells can be read as times of day."""
        first = self.cells[:9]
        return 2 * sum(map(is_time, first)) > len(first)

    @property
    def are_times_without_colons(self) -> bool:
        """Whether the cells are times such as 0015 and 2400, which look like numbers."""
        are_times = self.share(r"([01]\d|2[0-4])[0-5][05]( ?[*A-Za-z(].*)?") > 0.8
        return are_times and self.share(r"0.*") > 0

    @property
    def are_parts_of_days(self) -> bool:
        """Whether the cells are labels that hold a time of day, such as NEGPOS_00_04."""
        return labels.are_parts_of_days(self.cells)

    @property
    def are_ends(self) -> bool:
        """Whether the column gives the times at which rows end, unlike "Export to France"."""
        if not self.says(words.END):
            return False
        if self.is_dated or numeric.kind_of(self.cells):
            return self.has_times
        is_named = self.says(words.HOUR) or words.END.fullmatch(words.spaced(self.name))
        return bool(is_named) or self.share(r".*\d:\d.*") > 0.5

    @property
    def runs_through_days(self) -> bool:
        """Whether the cells are times of day, as opposed to measurements such as 21.35 or 22."""
        decimals = filter(None, map(_DECIMAL.fullmatch, self.cells))
        times = [(int(found[1]), int(found[2] or 0)) for found in decimals]
        if 2 * len(times) <= len(self.cells):  # No measurement is spelt like 14:00 or HE 02.
            return True
        if any(minute % 5 or (hour > 24 and minute) for hour, minute in times):
            return False
        return _steps_evenly([60 * hour + minute for hour, minute in times])

    @property
    def is_in_order(self) -> bool:
        """Whether the numbers nearly always rise, or nearly always fall, as times do."""
        steps = _steps([float(cell) for cell in self.cells if _POSITIVE.fullmatch(cell)])
        rises = sum(step > 0 for step in steps)
        return not 0.1 * len(steps) < rises < 0.9 * len(steps)

    @property
    def are_serial_days(self) -> bool:
        """Whether the cells step through a spreadsheet's day numbers, such as 45381.25."""
        if len(self.cells) < 2 or self.share(r"[345]\d{4}([.,]\d+)?") < 1:
            return False
        steps = _steps([float(cell.replace(",", ".")) for cell in self.cells])
        return bool(steps) and all(step * steps[0] > 0 and abs(step) <= 7 for step in steps)

    @property
    def may_count(self) -> bool:
        """Whether the ``numbers`` may count periods, unlike whole prices under the header SP15."""
        numbers = self.numbers
        sizes = [abs(step) for step in _steps(numbers)]
        return min(numbers) <= 1 or sizes.count(1) >= 0.7 * len(sizes)

    @property
    def counts_within_days(self) -> bool:
        """Whether the column numbers the rows within a day, rather than through the file."""
        numbers = self.numbers
        if not numbers:
            return self.share(r"(?i)h\d\d?q\d") > 0.8  # such as H2Q3
        sizes = [abs(step) for step in _steps(numbers)]
        counts_by_one = bool(sizes) and sizes.count(1) > 0.8 * len(sizes)
        return min(numbers) <= 1 and max(numbers) < ROWS - 1 and counts_by_one


def _steps(numbers: list[int] | list[float]) -> list[float]:
    """Return the changes from one number to the next, other than zero."""
    return [after - before for before, after in pairwise(numbers) if after != before]


def _steps_evenly(minutes: list[int]) -> bool:
    """Say whether times advance by one step: row by row, or sorted and from the first hour on."""
    steps = Counter(_steps(minutes))
    if steps and max(steps.values()) >= max(0.7 * steps.total(), 3):
        return True
    distinct = sorted(set(minutes))
    return len(set(_steps(distinct))) == 1 and distinct[0] <= 60
