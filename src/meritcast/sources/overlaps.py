"""Files of one source that give different values for the same time."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import utc
from meritcast.market.vintages import UNDATED
from meritcast.sources.part import Part

_YEAR, _MARK = r"(?:19|20)\d\d", r"[-_. ]"
_NUMBERS = re.compile(
    rf"(?P<year_first>{_YEAR}(?:(?:0\d|1[0-2])[0-3]\d\d*|(?:{_MARK}\d\d?(?!\d)){{1,2}}))"
    rf"|(?P<one>\d\d?){_MARK}(?P<other>\d\d?){_MARK}(?P<year>{_YEAR})(?!\d)"
    rf"|(?P<one_joined>[0-3]\d)(?P<other_joined>[0-3]\d)(?P<year_joined>{_YEAR})(?!\d)"
    rf"|(?P<part_of_year>\d\d?){_MARK}(?P<its_year>{_YEAR})(?!\d|{_MARK}\d\d?(?!\d))"
    rf"|(?P<short_date>\d\d{_MARK}\d\d{_MARK}\d\d)(?!\d)"
    r"|\d+"
)
_ORDERS = ("ymd", "dmy", "mdy")  # of a date that does not show its own
Key = tuple[int, ...]


def in_proved_order(parts: Sequence[Part]) -> list[Part]:
    """Return the parts with the newest last, or refuse two that disagree in no proved order.

    Names prove an order if they differ only in their dates or numbers, such as p_v9.csv and
    p_v10.csv. Parts of the same name stay in the order given.
    """
    if len({part.file for part in parts}) < 2:
        return list(parts)
    keys = _keys_by_file({part.file for part in parts})
    ordered = sorted(parts, key=lambda part: (_words(part.file), keys[part.file][:1]))
    for earlier, later, (name, time) in disagreements(ordered):
        if earlier.file == later.file:
            continue
        readings = list(zip(keys[earlier.file], keys[later.file], strict=False))
        is_later = bool(readings) and all(before < after for before, after in readings)
        if not (is_later and _words(earlier.file) == _words(later.file)):
            raise InputError(
                f"{earlier.name} and {later.name} have different values of {name} for "
                f"{time.isoformat()}, and their names do not show which is newer. Give each its "
                "own entry in `sources`, the newer one last; or remove one."
            )
    return ordered


def disagreements(parts: Sequence[Part]) -> Iterator[tuple[Part, Part, tuple[str, pd.Timestamp]]]:
    """Yield each part that the last part with a value overrules, that part, and the first place.

    Values that were published at different times are vintages, and no disagreement.
    """
    for name in parts[0].frame if len(parts) > 1 else ():
        given = [_values(part, name) for part in parts]
        time, published, value = map(np.concatenate, zip(*given, strict=True))
        owner = np.repeat(np.arange(len(parts)), [len(own[0]) for own in given])
        order = np.lexsort((published, time))
        time, published, value, owner = time[order], published[order], value[order], owner[order]
        ends = np.flatnonzero(np.append((np.diff(time) > 0) | (np.diff(published) != 0), True))
        last = ends[np.searchsorted(ends, np.arange(len(time)))]
        rows = np.flatnonzero(~np.isclose(value, value[last], rtol=1e-9))
        _, firsts = np.unique(owner[rows] * len(parts) + owner[last[rows]], return_index=True)
        for row in rows[firsts]:
            when = pd.Timestamp(time[row], tz="UTC").tz_convert(parts[0].frame.index.tz)
            yield parts[owner[row]], parts[owner[last[row]]], (name, when)


def _values(part: Part, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if name in part.vintages:
        own = part.vintages[name]
        return own.time, own.published, own.value
    values = part.frame[name].dropna()
    return utc(values.index), np.full(len(values), UNDATED), values.to_numpy()


def _stem(file: str) -> str:
    """Return a file's path without its endings, such as .csv.gz."""
    return re.sub(r"(\.[A-Za-z][A-Za-z0-9]{0,6})+$", "", PurePath(file).as_posix())


def _words(file: str) -> str:
    """Return a name without its numbers and the marks between them."""
    return re.sub(rf"\d+({_MARK}\d+)*", "#", _stem(file)).casefold()


def _keys_by_file(files: set[str]) -> dict[str, list[Key]]:
    """Return each name's numbers, for each order of dates that fits all the names like it."""
    readings = {file: {order: _key(file, order) for order in _ORDERS} for file in files}
    fitting: dict[str, set[str]] = {}
    for file, own in readings.items():
        possible = {order for order, key in own.items() if key is not None}
        fitting[_words(file)] = fitting.get(_words(file), possible) & possible
    return {
        file: [own[order] or () for order in _ORDERS if order in fitting[_words(file)]]
        for file, own in readings.items()
    }


def _key(file: str, order: str) -> Key | None:
    """Return a name's numbers, with years before months and days, or None if a date is not real."""
    key: list[int] = []
    for found in _NUMBERS.finditer(_stem(file)):
        numbers = [int(text) for text in re.findall(r"\d+", found[0])]
        if found["year_joined"]:
            numbers = [int(found[group]) for group in ("one_joined", "other_joined", "year_joined")]
        if found["year"] or found["year_joined"] or found["short_date"]:
            own = "dmy" if order == "ymd" and not found["short_date"] else order
            numbers = [numbers[own.index(letter)] for letter in "ymd"]
            if not (1 <= numbers[1] <= 12 and 1 <= numbers[2] <= 31):
                return None
        elif found["its_year"]:
            numbers.reverse()
        key += numbers
    return tuple(key)
