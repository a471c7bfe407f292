"""Files of one source that give different values for the same time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import utc
from meritcast.market.vintages import UNDATED
from meritcast.sources.part import Part

_YEAR = r"(?:19|20)\d\d"
_MARK = r"[-_. ]"
# The dates and numbers in a file's name.
_NUMBERS = re.compile(
    # 20240330, 2024-03-30 or 2024-03
    rf"(?P<year_first>{_YEAR}(?:(?:0\d|1[0-2])[0-3]\d\d*|(?:{_MARK}\d\d?(?!\d)){{1,2}}))"
    # 30.03.2024 or 03-30-2024
    rf"|(?P<one>\d\d?){_MARK}(?P<other>\d\d?){_MARK}(?P<year>{_YEAR})(?!\d)"
    # 30032024 or 03302024
    rf"|(?P<one_joined>[0-3]\d)(?P<other_joined>[0-3]\d)(?P<year_joined>{_YEAR})(?!\d)"
    # 03-2024
    rf"|(?P<part_of_year>\d\d?){_MARK}(?P<its_year>{_YEAR})(?!\d|{_MARK}\d\d?(?!\d))"
    # 24-03-30 or 30.03.24
    rf"|(?P<short_date>\d\d{_MARK}\d\d{_MARK}\d\d)(?!\d)"
    r"|\d+"
)
_RUN_OF_NUMBERS = re.compile(rf"\d+({_MARK}\d+)*")  # such as 9 or 2024-03-30
_SUFFIXES = re.compile(r"(\.[A-Za-z][A-Za-z0-9]{0,6})+$")  # such as .csv.gz
_ORDERS = ("ymd", "dmy", "mdy")  # The orders in which a date in a name may be written.
Key = tuple[int, ...]  # The numbers in a name, in the order in which they sort the name.


@dataclass(frozen=True)
class Disagreement:
    """The first ``time`` for which a ``later`` part overrules a column of an ``earlier`` part."""

    earlier: Part
    later: Part
    column: str
    time: pd.Timestamp


def in_order_of_names(parts: Sequence[Part]) -> list[Part]:
    """Sort parts by the words in the names of their files, and then by the dates and numbers."""
    keys = _keys_by_file({part.file for part in parts})
    return sorted(parts, key=lambda part: (_words(part.file), keys[part.file][:1]))


def in_proved_order(parts: Sequence[Part]) -> list[Part]:
    """Return the parts with the newest last, or refuse two that disagree in no proved order.

    Names prove an order if they differ only in their dates or numbers, such as p_v9.csv and
    p_v10.csv. Parts of the same name stay in the order given.
    """
    files = {part.file for part in parts}
    if len(files) < 2:
        return list(parts)
    keys = _keys_by_file(files)
    ordered = in_order_of_names(parts)
    for clash in disagreements(ordered):
        earlier, later = clash.earlier, clash.later
        if earlier.file == later.file:
            continue
        # The later name must be later in every order in which the dates can be read.
        readings = list(zip(keys[earlier.file], keys[later.file], strict=False))
        is_later = bool(readings) and all(before < after for before, after in readings)
        if not (is_later and _words(earlier.file) == _words(later.file)):
            raise InputError(
                f"{earlier.name} and {later.name} have different values of {clash.column} for "
                f"{clash.time.isoformat()}, and their names do not show which is newer. Give each "
                "its own entry in `sources`, the newer one last; or remove one."
            )
    return ordered


def disagreements(parts: Sequence[Part]) -> Iterator[Disagreement]:
    """Yield, for every column, the pairs of parts in which the last value overrules another.

    Values that were published at different times are vintages, and no disagreement.
    """
    if len(parts) < 2:
        return
    timezone = parts[0].frame.index.tz
    for name in parts[0].frame:
        times, publishings, values = zip(*(_values(part, name) for part in parts), strict=True)
        owner = np.repeat(np.arange(len(parts)), list(map(len, times)))
        time, published, value = map(np.concatenate, (times, publishings, values))
        order = np.lexsort((published, time))
        time, published, value, owner = time[order], published[order], value[order], owner[order]
        # Among the rows with one time and one time of publishing, the last row wins.
        ends_a_group = np.append((np.diff(time) > 0) | (np.diff(published) != 0), True)
        last_rows = np.flatnonzero(ends_a_group)
        winner = last_rows[np.searchsorted(last_rows, np.arange(len(time)))]
        overruled = np.flatnonzero(~np.isclose(value, value[winner], rtol=1e-9))
        pair_of_parts = owner[overruled] * len(parts) + owner[winner[overruled]]
        _, first_of_pair = np.unique(pair_of_parts, return_index=True)
        for row in overruled[first_of_pair]:
            when = pd.Timestamp(time[row], tz="UTC").tz_convert(timezone)
            yield Disagreement(parts[owner[row]], parts[owner[winner[row]]], name, when)


def _values(part: Part, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the times, the times of publishing and the values of a part's column."""
    if name in part.vintages:
        vintages = part.vintages[name]
        return vintages.time, vintages.published, vintages.value
    values = part.frame[name].dropna()
    return utc(values.index), np.full(len(values), UNDATED), values.to_numpy()


def _stem(file: str) -> str:
    """Return a file's path without its suffixes."""
    return _SUFFIXES.sub("", PurePath(file).as_posix())


def _words(file: str) -> str:
    """Return a name without its numbers and the marks between them."""
    return _RUN_OF_NUMBERS.sub("#", _stem(file)).casefold()


def _keys_by_file(files: set[str]) -> dict[str, list[Key]]:
    """Return every name's key in each order of dates that fits all names with the same words."""
    keys = {file: {order: _key(file, order) for order in _ORDERS} for file in files}
    fitting: dict[str, set[str]] = {}
    for file, by_order in keys.items():
        possible = {order for order, key in by_order.items() if key is not None}
        fitting[_words(file)] = fitting.get(_words(file), possible) & possible
    return {
        file: [by_order[order] or () for order in _ORDERS if order in fitting[_words(file)]]
        for file, by_order in keys.items()
    }


def _key(file: str, order: str) -> Key | None:
    """Return a name's numbers, with years before months and days, or None if a date is not real."""
    key: list[int] = []
    for found in _NUMBERS.finditer(_stem(file)):
        numbers = [int(text) for text in re.findall(r"\d+", found[0])]
        if found["year_joined"]:
            numbers = [int(found[group]) for group in ("one_joined", "other_joined", "year_joined")]
        if found["year"] or found["year_joined"] or found["short_date"]:
            # A date that ends in a year of four digits cannot start with the year.
            written = "dmy" if order == "ymd" and not found["short_date"] else order
            year, month, day = (numbers[written.index(letter)] for letter in "ymd")
            if not (1 <= month <= 12 and 1 <= day <= 31):
                return None
            numbers = [year, month, day]
        elif found["its_year"]:
            numbers.reverse()
        key += numbers
    return tuple(key)
