"""Tables whose hours run across the page, turned into a row per hour."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.sources.sheet import Sheet, plain, positions, sheet_of
from meritcast.sources.times.stamps import DATE

_HOUR = re.compile(r"(?:he|h|hr|hour|hour ending)?[ _]?(\d\d?[*ab]?)(?::00)?")
_FEWEST_HOURS, _MOST_LABELS = 23, 30
VALUE = "value by hour"


def unfold(sheet: Sheet, wanted: Sequence[str]) -> Sheet:
    """The values go under each of the ``wanted`` that a row is labelled with, else ``VALUE``.

    Without a date column, the date is the one in the title.
    """
    if sheet.headers == positions(len(sheet.headers)):
        return sheet
    hours = {k: m[1] for k, h in enumerate(sheet.headers) if (m := _HOUR.fullmatch(plain(h)))}
    if len(hours) < _FEWEST_HOURS or len(sheet.headers) - len(hours) > _MOST_LABELS:
        return sheet
    labels = [column for k, column in enumerate(sheet.columns()) if k not in hours]
    values = sheet.cells[list(hours)].stack()
    lines = values.index.get_level_values(0)
    frame = pd.DataFrame({"hour": values.index.get_level_values(1).map(hours)}, index=lines)
    for column in labels:
        frame[column.name] = column.reindex(lines).to_numpy()
    if not any(column.str.match(DATE, case=False).any() for column in labels):
        if not (date := re.search(DATE, sheet.title, re.IGNORECASE)):
            raise InputError(f"{sheet.name} has hours across but no date. Add a date column.")
        frame["date"] = date[0]
    frame[VALUE] = values.to_numpy()
    missing = [header for header in wanted if not sheet.has(header)]
    for header in missing:
        kinds = [c for c in labels if plain(header) in map(plain, c.unique())]
        if kinds:
            frame[header] = frame[VALUE].where(
                frame[kinds[0].name].map(plain).to_numpy() == plain(header), ""
            )
        elif len(missing) == 1:
            frame[header] = frame[VALUE]
    return replace(sheet_of(sheet.name, frame, sheet.title), separator=sheet.separator)
