"""What a source needs of a table. The other columns and rows are left out as the table is read."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from meritcast.sources import limits
from meritcast.sources.formats import across
from meritcast.sources.sheet import Sheet, is_among, matches, positions
from meritcast.sources.times import numeric, words
from meritcast.sources.times.labels import are_parts_of_days

SAMPLE_ROWS = 40
_MOST_WHEN_ALL = 400  # A reader that may need any column gets this many.
_LEADING = 12  # Counters of hours or periods stand among this many first columns.
_HINTS = 20  # An error offers this many labels.
_DATE_WORDS = (words.YEAR, words.MONTH, words.DAY, words.WHEN)
_TIME_WORDS = (words.HOUR, words.MINUTE, words.PART, words.PERIOD)
_CLOCK_WORDS = (words.ZONE, words.OFFSET, words.REPEAT)
_TIME_HEADER = re.compile(
    "|".join(word.pattern for word in _DATE_WORDS + _TIME_WORDS + _CLOCK_WORDS)
)
# A number such as ($1,180.50), or a dash for none, but no date such as 30.03.2024.
_NUMBER = re.compile(r"[-+($€£ ]*(?!\d+\.\d+\.\d\d(\d\d)?\.?$)[\d.,]+([eE][-+]?\d+)?[)$€£ ]*|-")
_WHOLE_NUMBER = re.compile(r"\d+(\.0)?")  # such as 7 or 7.0
# A cell such as 2024-03-30, 14:00, PT15M, H2Q3 or (CEST).
_TIME_CELL = re.compile(r"(?i).*\d[-:/. ]+\w.*|pt\d+[mh]|h\d+q\d|\(?((utc|gmt).*|[cem]es?[tz])\)?")
# The end of 1,5 or 1.2345, whose mark cannot be one for thousands.
_PLAIN_DECIMALS = re.compile(r"[.,](\d{1,2}|\d{4,})$")
# How many columns of each kind are kept beside the wanted ones.
_MOST_OF_A_KIND = {"time header": 24, "time": 12, "counter": _LEADING, "label": 6, "decimals": 2}


@dataclass(frozen=True)
class Needs:
    """``wanted`` are the headers that a source names, and ``where`` the labels of its rows.

    ``any_column`` is for a reader that chooses its columns only once it has seen the table.
    ``with_units`` keeps any column of units too.
    """

    wanted: Sequence[str] = ()
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    any_column: bool = False
    with_units: bool = False

    def places(self, name: str, headers: list[str], sample: Sequence[Sequence[str]]) -> list[int]:
        """Return the positions of the columns to read, given a table's first rows.

        Beside the wanted columns, these are the few that may say the time, tell series apart, or
        prove the decimal mark.
        """
        limits.COLUMNS.check(len(headers), name)
        spread = _spread(headers)
        if spread and len(headers) - len(spread) <= _MOST_WHEN_ALL:
            return list(range(len(headers)))
        kept = set(range(min(len(headers), _MOST_WHEN_ALL))) if self.any_column else set()
        for header in self.wanted:
            kept.update(_named(header, headers))
        room = dict(_MOST_OF_A_KIND)
        for place, header in enumerate(headers):
            if self.with_units and words.UNIT.fullmatch(words.spaced(header)):
                kept.add(place)
            if place in kept:
                continue
            cells = [row[place].strip() for row in sample if place < len(row)]
            for kind in _kinds(place, header, [cell for cell in cells if cell]):
                if room[kind]:
                    room[kind] -= 1
                    kept.add(place)
                    break
        return sorted(kept) or [0]

    def sheet(
        self, name: str, headers: list[str], places: list[int], blocks: Iterable[pd.DataFrame]
    ) -> Sheet:
        """Join the needed rows of some blocks into a sheet.

        Args:
            name: What messages call the table.
            headers: The headers of the whole table.
            places: The positions of the columns that the blocks have.
            blocks: The table's rows as text, with line numbers as their index.
        """
        rows = limits.Tally(limits.ROWS, name)
        text = limits.Tally(limits.TEXT, name)
        kept = []
        for block in blocks:
            block = self._rows(block.set_axis(range(len(places)), axis=1), headers, places)
            kept.append(block)
            rows.add(len(block))
            # Beside its characters, Arrow holds an offset of 8 bytes for every cell.
            text.add(sum(cells.nbytes - 8 * len(cells) for _, cells in block.items()))
            limits.CELLS.check(rows.count * len(places), name)
        if not kept:
            kept = [pd.DataFrame(columns=range(len(places)), dtype="str")]
        cells = pd.concat(kept) if len(kept) > 1 else kept[0]
        kept_headers = [headers[place] for place in places]
        return Sheet(name, kept_headers, cells, every_header=headers, places=places)

    def narrowed(self, sheet: Sheet) -> Sheet:
        """Return what is needed of a sheet that has been read whole."""
        sample = sheet.cells.head(SAMPLE_ROWS).to_numpy().tolist()
        places = self.places(sheet.name, sheet.headers, sample) if sheet.headers else []
        kept = self.sheet(sheet.name, sheet.headers, places, [sheet.cells[places]])
        return replace(
            sheet, headers=kept.headers, cells=kept.cells, every_header=sheet.headers, places=places
        )

    def _rows(self, block: pd.DataFrame, headers: list[str], places: list[int]) -> pd.DataFrame:
        """Return the rows that ``where`` may keep. If none, a few labels stay for the error."""
        for header, labels in self.where.items():
            named = _named(header, headers)
            if len(named) != 1:
                continue
            column = places.index(named[0])
            is_kept = is_among(block[column], labels)
            if not is_kept.any():
                is_kept = block.index.isin(block[column].drop_duplicates().index[:_HINTS])
            spread = _spread(headers) if len(places) == len(headers) else set()
            if spread:
                # Among values across the page, titles and repeated headers name the rows below.
                first = min(spread)
                is_kept = is_kept | block[first].str.strip().isin(["", headers[first]]).to_numpy()
            block = block[is_kept]
        return block


def _named(header: str, headers: list[str]) -> list[int]:
    """Return the positions of the columns that a market file may mean by a header or a number."""
    if found := matches(header, headers):
        return found
    return [int(header) - 1] if header.isdecimal() and header in positions(len(headers)) else []


def _spread(headers: list[str]) -> set[int]:
    """Return the positions of any hours or days that run across the page."""
    if headers == positions(len(headers)):
        return set()
    hours = {place for run in across.intervals(headers).values() for place in run}
    return hours or set(
        across.moments(headers) or across.days(headers) or across.days_of_a_month(headers)
    )


def _kinds(place: int, header: str, cells: list[str]) -> list[str]:
    """Return what a column that is not wanted may still be needed as."""

    def mostly(pattern: re.Pattern[str]) -> bool:
        return 2 * sum(bool(pattern.fullmatch(cell)) for cell in cells) > len(cells)

    kinds = []
    if not header.isdecimal() and _TIME_HEADER.search(words.spaced(header)):
        kinds.append("time header")
    if cells and not mostly(_NUMBER):
        is_timed = mostly(_TIME_CELL) or are_parts_of_days(cells)
        return [*kinds, "time", "label"] if is_timed else [*kinds, "label"]
    if place < _LEADING and (mostly(_WHOLE_NUMBER) or numeric.kind_of(cells)):
        kinds.append("counter")
    if any(map(_PLAIN_DECIMALS.search, cells)):
        kinds.append("decimals")
    return kinds
