"""When the rows of a sheet were published."""

import numpy as np
import pandas as pd

from meritcast.market.clock import Clock, utc
from meritcast.market.vintages import UNDATED
from meritcast.sources.sheet import Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times import numeric, words
from meritcast.sources.times.stamps import DAY, index_of, read_days, read_times, split_stamps

_WHOLE_DAY_NUMBER = r"\d{5}([.,]0*)?"  # A spreadsheet's date without a time, such as 46370.


def read_published(sheet: Sheet, source: Source, clock: Clock) -> np.ndarray:
    """Return when every row was published, in UTC, by the source's column `published`.

    In any doubt the later time counts: a bare date means its end, and a repeated hour the second.
    A row with an empty cell is ``UNDATED``.
    """
    cells = sheet.column(source.published or "", "published")
    published = np.full(len(cells), UNDATED)
    is_given = (cells != "").to_numpy()
    cells = cells[is_given]
    if cells.empty:
        return published
    dates, rest = split_published(cells)
    bad = cells[dates == ""]
    if len(bad):
        raise sheet.fault(
            bad.index[0],
            f"{bad.iloc[0]!r} in column '{cells.name}' is no time. Write it like 2024-03-30 14:00.",
        )
    times = read_times(sheet, rest)
    days, _ = read_days(sheet, dates, source.day_first)
    wall = days * DAY + np.where(rest == "", DAY, np.ceil(times.exact)).astype(np.int64)
    zone = words.clock_in(words.spaced(cells.name), clock.timezone) or clock.timezone
    is_summer = np.zeros(len(wall), dtype=bool)
    by_zone = index_of(wall).tz_localize(zone, ambiguous=is_summer, nonexistent="shift_forward")
    by_offset = index_of(wall - np.nan_to_num(times.offset).astype(np.int64)).to_numpy()
    published[is_given] = np.where(np.isnan(times.offset), utc(by_zone), by_offset)
    return published


def split_published(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return the date and the time of day of every cell. Either is empty where there is none."""
    kind = numeric.kind_of(cells.iloc[:100].tolist())
    dates, rest = split_stamps(numeric.as_text(cells, kind) if kind else cells)
    return dates, rest.mask(cells.str.fullmatch(_WHOLE_DAY_NUMBER), "")
