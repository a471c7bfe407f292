"""A sheet's rows of data: chosen, read as numbers, and placed in time."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, choices
from meritcast.market.clock import DAY, Clock, utc
from meritcast.sources.clashes import clash_of
from meritcast.sources.formats.numbers import is_missing, is_number, read_numbers
from meritcast.sources.limits import MOST_YEARS
from meritcast.sources.sheet import AmbiguousFileError, Sheet, is_among, plain
from meritcast.sources.spec import Source
from meritcast.sources.times.columns import TimeColumns, with_time_columns
from meritcast.sources.times.filler import without_filler
from meritcast.sources.times.labels import number_in, range_in
from meritcast.sources.times.periods import CODE
from meritcast.sources.times.published import read_published
from meritcast.sources.times.stamps import is_time, split_stamps
from meritcast.sources.times.timeline import Timeline, clock_of, read_timeline
from meritcast.sources.times.words import SUMMARY

# The columns that a frame of rows has beside its values, whose columns are numbered.
TIME = "time"
SECONDS = "seconds"
PUBLISHED = "published"

_LONGEST_SILENCE = np.timedelta64(2 * 366, "D")  # A few rows this far from the rest are mistyped.
_FEW = 3
_IN_UTC = r"(?:Z|\+00:?00)$"  # the end of 14:00Z or 14:00+00:00
_TWO_LETTERS = re.compile(r"[^\W\d_]{2}")
_UNIT = re.compile(r"(?i)[(\[]?\S{1,5} ?/ ?[km]wh[)\]]?")  # such as EUR/MWh or (ct / kWh)


class NoRowsError(AmbiguousFileError):
    """No row has what ``where`` asks for. In one download among many, that is only a gap."""


class SkippedTimeError(InputError):
    """A row is for a time that summer time skips."""


def read_rows(sheet: Sheet, source: Source, clock: Clock) -> tuple[pd.DataFrame, Timeline] | None:
    """Return the rows that have a value and the sheet's timeline, or None if no row has a value.

    The rows are sorted by ``TIME``, and last for their ``SECONDS``. The values of the source's
    first value header are in the column 0, those of the second in the column 1, and so on.
    """
    sheet = _chosen_rows(sheet, source)
    cells = _value_cells(sheet, source)
    if all((column == "").all() for column in cells):
        return None

    sheet, time_columns = with_time_columns(sheet, source)
    stamps = _filled_down(sheet, time_columns, time_columns.stamps(sheet))
    dates, times = split_stamps(stamps)
    is_data = _data_rows(sheet, time_columns, stamps, (dates != "").to_numpy(), cells)
    if not is_data.all():
        if "price" in source.columns and not source.continues:
            _require_one_header(sheet, source.columns["price"], stamps, is_data)
        if not is_data[0]:
            sheet = _with_units(sheet, time_columns)
        sheet = sheet.keep(is_data)
        dates, times = dates[is_data], times[is_data]
        cells = [column[is_data] for column in cells]
    _require_no_overlong_row(sheet)

    values = np.column_stack([read_numbers(sheet, column, source.decimal) for column in cells])
    has_value = ~np.isnan(values).all(axis=1)
    if not has_value.any():
        return None

    file_clock = clock_of(sheet, time_columns, source, clock)
    published = None
    if source.published:
        if not source.timezone and times.str.contains(_IN_UTC).all():
            # A file whose times are in UTC gives its times of publishing in UTC too.
            file_clock = replace(file_clock, timezone="UTC")
        published = read_published(sheet, source, file_clock)
    addends = sheet.column(source.sum_over, "sum_over") if source.sum_over else None
    series = published if addends is None else pd.factorize(addends)[0]
    timeline = read_timeline(sheet, time_columns, (dates, times), source, clock, has_value, series)
    starts = timeline.starts
    if starts.hasnans:
        starts, is_real = without_filler(timeline, values)
        has_value &= is_real
    if not has_value.any():
        return None

    rows = pd.DataFrame(values, index=sheet.cells.index)
    rows[TIME] = starts
    rows[SECONDS] = timeline.seconds
    if published is not None:
        rows[PUBLISHED] = published
    if not has_value.all():
        rows = rows[has_value]
    _require_real_times(sheet, rows, file_clock.timezone)
    if addends is None:
        rows = _sorted_and_distinct(sheet, rows, time_columns)
    else:
        rows = _summed(sheet, rows, addends.to_numpy()[has_value], time_columns)
    _require_no_stray_row(sheet, rows)
    return rows, timeline


def _chosen_rows(sheet: Sheet, source: Source) -> Sheet:
    """Return the rows that the source's `where` and `unless` keep."""
    for header, wanted in source.where.items():
        cells = sheet.column(header, "where")
        is_kept = is_among(cells, wanted)
        if len(cells) and not is_kept.any():
            hint = choices(", ".join(wanted), cells.unique()[:20])
            labels = "' or '".join(wanted)
            raise NoRowsError(f"{sheet.name}: no row has {header} = '{labels}' (`where`). {hint}")
        sheet = sheet.keep(is_kept)
    for header, unwanted in source.unless.items():
        sheet = sheet.keep(~is_among(sheet.column(header, "unless"), unwanted))
    return sheet


def _value_cells(sheet: Sheet, source: Source) -> list[pd.Series]:
    """Return the cells under each of the source's value headers."""
    names: dict[str, str] = {}
    for headers in source.leads.values():
        names |= {header: name for name, header in headers.items()}
    return [sheet.column(header, source.key_of(names[header])) for header in source.value_headers]


def _require_one_header(sheet: Sheet, header: str, stamps: pd.Series, is_data: np.ndarray) -> None:
    """Refuse a row of headers between rows of data, if that row gives the price another name."""
    if not sheet.has(header):
        return
    prices = sheet.column(header, "columns.price")
    is_after_data = np.cumsum(is_data) > 0
    is_just_before_data = np.append(is_data[1:], False)
    may_be_header = ~is_data & is_after_data & is_just_before_data & (stamps != "").to_numpy()
    for line, text in prices[may_be_header].drop_duplicates().items():
        is_name = _TWO_LETTERS.search(text) and not is_missing(text) and not _UNIT.fullmatch(text)
        is_summary = re.fullmatch(SUMMARY, stamps[[line]].iloc[0])
        if is_name and not is_summary and plain(text) != plain(str(prices.name)):
            raise sheet.fault(
                line,
                f"the price, '{prices.name}', goes on under the header '{text}'. If both are one "
                "price, set `continues: true` on this source. If not, split the file.",
            )


def _require_no_overlong_row(sheet: Sheet) -> None:
    overlong = sheet.overlong.intersection(sheet.cells.index)
    if len(overlong):
        raise sheet.fault(
            overlong[0],
            f"more fields than the {len(sheet.headers)} headers. "
            f"Quote any value with {sheet.separator!r} in it.",
        )


def _with_units(sheet: Sheet, time_columns: TimeColumns) -> Sheet:
    """Add to the title what a first row of units says of the time, which may name the clock."""
    units = [sheet.at(index, 1).iloc[0].strip("()[]") for index in time_columns.used]
    stated = [f"timezone: {unit}" for unit in units if len(unit.split()) == 1]
    return replace(sheet, title="\n".join([*stated, sheet.title]))


def _has_time_of_day(sheet: Sheet, time_columns: TimeColumns) -> np.ndarray:
    """Mark the rows whose hour or period can be read. Without such a column, mark every row."""
    is_timed = np.ones(len(sheet.cells), dtype=bool)
    for index in (time_columns.hour, time_columns.period):
        if index is None:
            continue
        cells = sheet.at(index)
        spellings = [text for text in cells.unique().tolist() if text]
        valid = [text for text in spellings if is_time(text) or re.fullmatch(CODE, text)]
        valid += [text for text in spellings if range_in(text)]
        if index == time_columns.period:
            valid += [text for text in spellings if number_in(text) is not None]
        is_timed &= cells.isin(valid).to_numpy()
    return is_timed


def _filled_down(sheet: Sheet, time_columns: TimeColumns, stamps: pd.Series) -> pd.Series:
    """Repeat dates that stand only on a day's first row, as the dates in merged cells do."""
    if time_columns.hour is None and time_columns.period is None:
        return stamps
    is_empty = stamps == ""
    if not is_empty.any():
        return stamps
    is_timed = _has_time_of_day(sheet, time_columns)
    dates = stamps[is_timed & ~is_empty]
    if (dates == dates.shift()).any():  # This file repeats its dates, so an empty one is a fault.
        return stamps
    last_date = stamps.mask(is_empty).ffill().fillna("")
    return stamps.mask(is_empty & is_timed, last_date)


def _data_rows(
    sheet: Sheet,
    time_columns: TimeColumns,
    stamps: pd.Series,
    is_dated: np.ndarray,
    values: list[pd.Series],
) -> np.ndarray:
    """Mark the rows of data. A row without a time must be blank, a header, a note or a summary."""
    is_data = is_dated & _has_time_of_day(sheet, time_columns)
    if is_data.all():
        return is_data
    # The masks below have an entry for every odd row, which is a row without a readable time.
    is_odd = ~is_data
    odd_columns = sheet.keep(is_odd).columns()
    is_summary = np.any([column.str.fullmatch(SUMMARY) for column in odd_columns], axis=0)
    has_number = np.any([is_number(column[is_odd]) for column in values], axis=0)
    last_dated = np.flatnonzero(is_dated)[-1] if is_dated.any() else len(is_dated)
    starts_with_digit = stamps[is_odd].str.match(r"\d").to_numpy()
    is_footer = (np.flatnonzero(is_odd) > last_dated) & ~starts_with_digit
    is_meant_as_data = has_number & ~is_summary & ~is_footer
    bad_dates = stamps[is_odd][is_meant_as_data & ~is_dated[is_odd]]
    if len(bad_dates):
        raise sheet.fault(
            bad_dates.index[0],
            f"{bad_dates.iloc[0]!r} in column '{stamps.name}' is not a date. "
            "Write it like 2024-03-30 14:00.",
        )
    # These rows have a date but a bad time of day, which is refused when the times are read.
    is_data[is_odd] = is_meant_as_data
    return is_data


def _require_real_times(sheet: Sheet, rows: pd.DataFrame, timezone: str) -> None:
    if rows[TIME].hasnans:
        raise SkippedTimeError(
            f"{sheet.place(rows[TIME].isna().idxmax())}: this time does not exist in {timezone}, "
            "where the clock skips it. If the file is on another clock, set this source's "
            "`timezone`; if it marks ends, `stamps: end`."
        )


def _sorted_and_distinct(
    sheet: Sheet, rows: pd.DataFrame, time_columns: TimeColumns
) -> pd.DataFrame:
    """Sort the rows and join those of one time, or refuse a time that has two values."""
    if (np.diff(rows[TIME].array.asi8) > 0).all():
        return rows
    keys = [key for key in (TIME, PUBLISHED) if key in rows]
    rows = rows.sort_values(keys, kind="stable").drop_duplicates()
    is_repeat = rows.duplicated(keys).to_numpy()
    if not is_repeat.any():
        return rows
    groups = rows.groupby(keys)
    is_clashing = groups.transform("nunique").gt(1).any(axis=1).to_numpy()
    if is_clashing.any():
        group = groups.ngroup().to_numpy()
        first_clash = rows[group == group[is_clashing.argmax()]]
        raise clash_of(sheet, first_clash[TIME], time_columns)
    # Rows that fill different columns of one time are parts of one row.
    return groups.first().reset_index()[rows.columns].set_axis(rows.index[~is_repeat])


def _summed(
    sheet: Sheet, rows: pd.DataFrame, labels: np.ndarray, time_columns: TimeColumns
) -> pd.DataFrame:
    """Return a row per time, with the sum over the rows' labels. Each label counts once."""
    by_label = [_sorted_and_distinct(sheet, own, time_columns) for _, own in rows.groupby(labels)]
    rows = pd.concat(by_label).sort_values(TIME, kind="stable")
    firsts = rows[~rows[TIME].duplicated()]
    if rows.groupby(TIME)[SECONDS].nunique().gt(1).any():
        raise InputError(
            f"{sheet.name}: the rows that `sum_over` adds up differ in length. Keep rows of one "
            "length with `where`."
        )
    sums = rows.drop(columns=SECONDS).groupby(TIME).sum(min_count=1).set_axis(firsts.index)
    return pd.concat([sums, firsts[[TIME, SECONDS]]], axis=1)


def _require_no_stray_row(sheet: Sheet, rows: pd.DataFrame) -> None:
    """Refuse a few rows that lie years from the rest, and a file that spans too many years."""
    times = rows[TIME]
    gaps = np.diff(utc(pd.DatetimeIndex(times)))
    if not len(gaps):
        return
    widest = int(gaps.argmax())
    rows_before = widest + 1
    rows_after = len(times) - rows_before
    are_few = min(rows_before, rows_after) <= _FEW < len(gaps) / 10
    spans_too_long = times.iloc[-1] - times.iloc[0] > MOST_YEARS * 366 * DAY
    if (are_few and gaps[widest] > _LONGEST_SILENCE) or spans_too_long:
        stray = widest if rows_before < rows_after else widest + 1
        raise sheet.fault(
            rows.index[stray],
            f"{times.iloc[stray].date()} lies years from the other rows, and a file may span "
            f"{MOST_YEARS}. Mend the date.",
        )
