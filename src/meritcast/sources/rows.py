"""A sheet's rows of data: chosen, read as numbers, and placed in time."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, choices
from meritcast.market.clock import DAY, Clock, utc
from meritcast.sources.formats.numbers import is_missing, is_number, read_numbers
from meritcast.sources.limits import MOST_YEARS
from meritcast.sources.sheet import AmbiguousFileError, Sheet, is_among, plain
from meritcast.sources.spec import Source
from meritcast.sources.times.columns import TimeColumns, with_time_columns
from meritcast.sources.times.filler import without_filler
from meritcast.sources.times.periods import CODE
from meritcast.sources.times.stamps import STAMP, is_time, split_stamps
from meritcast.sources.times.timeline import Timeline, clock_of, read_published, read_timeline
from meritcast.sources.times.words import SUMMARY

TIME, SECONDS, PUBLISHED = "time", "seconds", "published"  # beside the values, which are numbered
_LONGEST_SILENCE = np.timedelta64(2 * 366, "D")  # a few rows this far from the rest are mistyped
_FEW = 3
_MOST_SERIES_OF_NUMBERS = 12  # a column of numbers that differ more often is data, and no label


class NoRowsError(AmbiguousFileError):
    """No row has what ``where`` asks for. In one download among many, that is only a gap."""


class SkippedTimeError(InputError):
    """A row is for a time that summer time skips."""


class ClashError(InputError):
    """Two rows give one time different values. The column ``label``, if any, tells them apart."""

    def __init__(self, message: str, label: str | None) -> None:
        super().__init__(message)
        self.label = label


def read_rows(sheet: Sheet, source: Source, clock: Clock) -> tuple[pd.DataFrame, Timeline] | None:
    """Return the rows that have a value, if any do, sorted by ``TIME``.

    The frame has a column for each of the source's ``value_headers``, by its position there.
    """
    for header, wanted in source.where.items():
        sheet = _select(sheet, header, wanted)
    for header, unwanted in source.unless.items():
        sheet = sheet.keep(~is_among(sheet.column(header, "unless"), unwanted))
    keys = {header: name for each in source.leads.values() for name, header in each.items()}
    cells = [sheet.column(header, source.key_of(keys[header])) for header in source.value_headers]
    if all((column == "").all() for column in cells):
        return None
    sheet, found = with_time_columns(sheet, source)
    written = _filled_down(sheet, found, found.stamps(sheet))
    dates, rest = split_stamps(written)
    if not (dated := _data_rows(sheet, found, written, (dates != "").to_numpy(), cells)).all():
        if "price" in source.columns and not source.continues:
            _require_one_header(sheet, source.columns["price"], written, dated)
        sheet = sheet if dated[0] else _with_units(sheet, found)
        sheet, dates, rest = sheet.keep(dated), dates[dated], rest[dated]
        cells = [column[dated] for column in cells]
    for line in sheet.overlong.intersection(sheet.cells.index)[:1]:
        problem = f"more fields than the {len(sheet.headers)} headers"
        raise sheet.fault(line, f"{problem}. Quote any value with {sheet.separator!r} in it.")
    values = np.column_stack([read_numbers(sheet, column, source.decimal) for column in cells])
    if not (valued := ~np.isnan(values).all(axis=1)).any():
        return None
    own = clock_of(sheet, found, source, clock)
    if source.published and not source.timezone and rest.str.contains(r"(?:Z|\+00:?00)$").all():
        own = replace(own, timezone="UTC")  # a file that is stamped in UTC has no other clock
    published = read_published(sheet, source, own) if source.published else None
    timeline = read_timeline(sheet, found, (dates, rest), source, clock, valued, published)
    starts = timeline.starts
    if starts.hasnans:
        starts, real = without_filler(timeline, values)
        valued &= real
    frame = pd.DataFrame(values, index=sheet.cells.index)
    frame[TIME], frame[SECONDS] = starts, timeline.seconds
    if published is not None:
        frame[PUBLISHED] = published
    if not valued.any():
        return None
    return _distinct(sheet, frame if valued.all() else frame[valued], found, own.timezone), timeline


def _require_one_header(sheet: Sheet, header: str, stamps: pd.Series, dated: np.ndarray) -> None:
    """Refuse a row of headers between rows of data, if it gives the price another name."""
    if not sheet.has(header):
        return
    prices = sheet.column(header, "columns.price")
    is_between = (np.cumsum(dated) > 0) & np.append(dated[1:], False) & ~dated
    for line, text in prices[is_between & (stamps != "").to_numpy()].drop_duplicates().items():
        is_word = bool(re.search(r"[^\W\d_]{2}", text)) and not is_missing(text)
        is_word &= not re.fullmatch(SUMMARY, stamps[[line]].iloc[0])
        if is_word and plain(text) != plain(str(prices.name)) and not _is_unit(text):
            raise sheet.fault(
                line,
                f"the price, '{prices.name}', goes on under the header '{text}'. If both are one "
                "price, set `continues: true` on this source. If not, split the file.",
            )


def _is_unit(text: str) -> bool:
    return bool(re.fullmatch(r"(?i)[(\[]?\S{1,5} ?/ ?[km]wh[)\]]?", text))


def _with_units(sheet: Sheet, found: TimeColumns) -> Sheet:
    """Add to the title what a first row of units says of the time, which may be its clock."""
    units = [sheet.at(index, 1).iloc[0].strip("()[]") for index in found.used]
    stated = [f"timezone: {unit}" for unit in units if len(unit.split()) == 1]
    return replace(sheet, title="\n".join([*stated, sheet.title]))


def _select(sheet: Sheet, header: str, values: tuple[str, ...]) -> Sheet:
    kept = is_among(cells := sheet.column(header, "where"), values)
    if len(cells) and not kept.any():
        hint = choices(", ".join(values), cells.unique()[:20])
        wanted = "' or '".join(values)
        raise NoRowsError(f"{sheet.name}: no row has {header} = '{wanted}' (`where`). {hint}")
    return sheet.keep(kept)


def _has_time_of_day(sheet: Sheet, found: TimeColumns) -> np.ndarray:
    timed = np.ones(len(sheet.cells), dtype=bool)
    for index in (index for index in (found.hour, found.period) if index is not None):
        cells = sheet.at(index)
        valid = [t for t in cells.unique().tolist() if t and (is_time(t) or re.fullmatch(CODE, t))]
        timed &= cells.isin(valid).to_numpy()
    return timed


def _filled_down(sheet: Sheet, found: TimeColumns, written: pd.Series) -> pd.Series:
    """Repeat dates that stand only on each day's first row, as those of merged cells do."""
    if (found.hour is None and found.period is None) or not (empty := written == "").any():
        return written
    timed = _has_time_of_day(sheet, found)
    dates = written[timed & ~empty]
    if (dates == dates.shift()).any():
        return written
    return written.mask(empty & timed, written.mask(empty).ffill().fillna(""))


def _data_rows(
    sheet: Sheet, found: TimeColumns, written: pd.Series, dated: np.ndarray, values: list[pd.Series]
) -> np.ndarray:
    """Mark the rows with a time. The others must be blank, headers, notes or summaries."""
    timed = dated & _has_time_of_day(sheet, found)
    if timed.all():
        return timed
    odd = sheet.keep(~timed)
    summary = np.any([column.str.fullmatch(SUMMARY) for column in odd.columns()], axis=0)
    numeric = np.any([is_number(column[~timed]) for column in values], axis=0)
    last = np.flatnonzero(dated)[-1] if dated.any() else len(dated)
    footer = (np.flatnonzero(~timed) > last) & ~written[~timed].str.match(r"\d").to_numpy()
    is_meant = numeric & ~summary & ~footer
    for line, text in written[~timed][is_meant & ~dated[~timed]].head(1).items():
        raise sheet.fault(
            line,
            f"{text!r} in column '{written.name}' is not a date. Write it like 2024-03-30 14:00.",
        )
    timed[~timed] = is_meant  # whose time of day is refused when it is read
    return timed


def _distinct(sheet: Sheet, frame: pd.DataFrame, found: TimeColumns, timezone: str) -> pd.DataFrame:
    """Sort the rows, and refuse times that don't exist, lie far astray or have two values."""
    if frame[TIME].hasnans:
        fault = sheet.fault(
            frame[TIME].isna().idxmax(),
            f"this time does not exist in {timezone}, where the clock skips it. If the file is on "
            "another clock, set this source's `timezone`; if it marks ends, `stamps: end`.",
        )
        raise SkippedTimeError(str(fault))
    if not (np.diff(frame[TIME].array.asi8) > 0).all():
        keys = [key for key in (TIME, PUBLISHED) if key in frame]
        frame = frame.sort_values(keys, kind="stable").drop_duplicates()
        if (twice := frame.duplicated(keys).to_numpy()).any():
            # Series that fill different columns of one time are parts of one row.
            groups = frame.groupby(keys)
            if (clashing := groups.transform("nunique").gt(1).any(axis=1).to_numpy()).any():
                group = groups.ngroup().to_numpy()
                raise _clash(sheet, frame[group == group[clashing.argmax()]], found)
            frame = groups.first().reset_index()[frame.columns].set_axis(frame.index[~twice])
    times = frame[TIME]
    gaps = np.diff(utc(pd.DatetimeIndex(times)))
    widest = int(gaps.argmax()) if len(gaps) else 0
    few_apart = (
        len(gaps)
        and gaps[widest] > _LONGEST_SILENCE
        and min(widest + 1, len(gaps) - widest) <= _FEW < len(gaps) / 10
    )
    if few_apart or times.iloc[-1] - times.iloc[0] > MOST_YEARS * 366 * DAY:
        row = widest + (2 * (widest + 1) >= len(times))
        raise sheet.fault(
            frame.index[row],
            f"{times.iloc[row].date()} lies years from the other rows, and a file may span "
            f"{MOST_YEARS}. Mend the date.",
        )
    return frame


def _clash(sheet: Sheet, rows: pd.DataFrame, found: TimeColumns) -> ClashError:
    first, second = rows.index[:2]
    label, value = _label(sheet, first, second, found, len(rows))
    keep = f"keep one series with `where: {{{label}: {value}}}`" if label else "remove one"
    fault = sheet.fault(
        second,
        f"the time {rows[TIME].iloc[0].isoformat()} is ambiguous, as {sheet.row} {first} has other "
        f"values for it. Either {keep}, or set this source's `time`, `timezone` or `published`. "
        "An unmarked repeated hour needs the rows in order.",
    )
    return ClashError(str(fault), label)


def _label(
    sheet: Sheet, first: int, second: int, found: TimeColumns, series: int
) -> tuple[str | None, str | None]:
    """Return a column and a value that tell two rows' series apart, and that last the whole file.

    A column that has such a value only now and then is a time or a measurement.
    """
    candidates = []
    for index, column in enumerate(sheet.columns()):
        one, other = (column[[line]].iloc[0] for line in (first, second))
        if index in found.used or one == other or not one or _is_time_like(one):
            continue
        is_text, own = any(map(str.isalpha, one)), (column == one).to_numpy()
        if is_text or column.nunique() <= _MOST_SERIES_OF_NUMBERS:
            dates = found.stamps(sheet).str.slice(0, 10)
            if own.sum() > 1 or len(own) <= 2 * series:
                is_lasting = 2 * dates[own].nunique() > dates.nunique()
                candidates += [(not is_text, str(column.name), one)] * is_lasting
    return min(candidates, key=lambda each: each[0])[1:] if candidates else (None, None)


def _is_time_like(text: str) -> bool:
    return bool(re.fullmatch(rf"{STAMP}|h\d\d?q\d|.*\d:\d\d.*", text))
