"""Tables whose hours or days run across the page, turned into a row per interval."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.sources import limits
from meritcast.sources.formats import across
from meritcast.sources.formats.numbers import is_number
from meritcast.sources.sheet import VALUE, Sheet, matches, sheet_of
from meritcast.sources.times import titles, words
from meritcast.sources.times.stamps import DATE, STAMP, WHOLE_STAMP

_MOST_LABELS = 30
_SAMPLE = 50
# The words of a header such as "Hour ending 1" that say nothing about its series.
_OF_THE_HOUR = re.compile(rf"{words.HOUR.pattern}|(?<![a-z])h(?![a-z])|ending|beginning")
_A_DATE = rf"(?i){DATE}.*|[345]\d{{4}}"  # such as 2024-03-30, or a spreadsheet's 45381
_WHOLE_HOUR = re.compile(r"\d\d?[*ab]?(:00)?")  # such as 2b or 02:00


def unfold(sheet: Sheet, wanted: Sequence[str]) -> Sheet:
    """Return a sheet with a row per interval. A sheet that has such rows is returned as it is.

    The values of a row that is labelled with a ``wanted`` name go under that name as their header.
    Other values go under the header ``VALUE``.
    """
    frame = None if sheet.has_no_header else _with_a_row_per_value(sheet, wanted)
    if frame is None:
        return sheet
    # A day's minimum or total would pass for a minute, or for the value.
    for header in list(frame):
        is_summary = re.fullmatch(words.SUMMARY, header) or across.is_block(header)
        if is_summary and not any(matches(name, [header]) for name in wanted):
            del frame[header]
    labels = [column for header, column in frame.items() if header != VALUE]
    missing = [header for header in wanted if not matches(header, list(frame))]
    for header in missing:
        is_labelled = _labelled(header, labels)
        if is_labelled is not None:
            frame[header] = frame[VALUE].where(is_labelled, "")
        elif len(missing) == 1:
            frame[header] = frame[VALUE]
    if wanted and all(matches(header, list(frame.drop(columns=VALUE))) for header in wanted):
        del frame[VALUE]  # Its numbers might pass for hours.
    unfolded = sheet_of(sheet.name, frame, sheet.title)
    return replace(unfolded, separator=sheet.separator, part=sheet.part)


def _with_a_row_per_value(sheet: Sheet, wanted: Sequence[str]) -> pd.DataFrame | None:
    """Stack the hours or the days that run across the page, or return None if none do."""
    runs = across.intervals(sheet.headers)
    if runs and _has_a_row_per_day(sheet, runs, wanted):
        return _by_interval(sheet, runs)
    moments = across.moments(sheet.headers)
    if moments and not any(moments.keys() & matches(name, sheet.headers) for name in wanted):
        return _stacked(sheet, sheet.cells, sheet.headers, {"date": moments})
    days = across.days(sheet.headers)
    days = titles.with_years(sheet, days) if days else _days_of_a_month(sheet)
    return _stacked(sheet, sheet.cells, sheet.headers, {"date": days}) if days else None


def _labelled(name: str, columns: list[pd.Series]) -> np.ndarray | None:
    """Mark the rows that have a name as their label, in the first column that has the name."""
    for column in columns:
        labels = column.unique().tolist()
        if found := matches(name, labels):
            return column.isin([labels[place] for place in found]).to_numpy()
    return None


def _has_a_row_per_day(
    sheet: Sheet, runs: dict[str, dict[int, str]], wanted: Sequence[str]
) -> bool:
    """Tell a table with a row per day from one with a row per time and, say, 24 numbered nodes."""
    spread = {place for run in runs.values() for place in run}
    labels = [sheet.at(k, _SAMPLE) for k in range(len(sheet.headers)) if k not in spread]
    # Count distinct headers, as a column of flags may follow every value.
    if len({column.name for column in labels}) > _MOST_LABELS:
        return False
    is_timed = any(column.str.extract(WHOLE_STAMP)[1].nunique() > 1 for column in labels)
    is_chosen = any(spread.intersection(matches(header, sheet.headers)) for header in wanted)
    if is_chosen and runs == across.blocks(sheet.headers):
        return False  # One block's column is wanted as a daily series.
    if all(not name or _OF_THE_HOUR.search(name) for name in runs):
        # Beside a column of bare dates, the times may be those of publishing.
        is_dated = any(column.str.fullmatch(f"(?i){DATE}( 00:00:00)?").any() for column in labels)
        return not is_timed or (is_dated and not is_chosen)
    return not (is_timed or is_chosen)


def _days_of_a_month(sheet: Sheet) -> dict[int, str]:
    """Return the dates of headers that count through the month in the title, by position."""
    numbers = across.days_of_a_month(sheet.headers)
    month = titles.month_in(sheet.title) if numbers else None
    if not month:
        return {}
    if any(column.str.match(f"(?i){DATE}").any() for column in sheet.columns(_SAMPLE)):
        return {}
    return {k: f"{month}-{day:02}" for k, day in numbers.items() if day <= month.days_in_month}


def _by_interval(sheet: Sheet, runs: dict[str, dict[int, str]]) -> pd.DataFrame:
    """Stack the runs of intervals, and give every value its date and the name of its section."""
    spread = _times_and_series(runs)
    places = list(next(iter(spread.values())))
    cells = sheet.cells.apply(lambda column: column.str.strip())
    headers = list(sheet.headers)
    is_header = (cells[places] == [headers[place] for place in places]).all(axis=1)

    # A row with only a label names the section below it. The title names the first section.
    is_label = ((cells != "").sum(axis=1) == 1) & ~cells[places].apply(is_number).any(axis=1)
    sections = cells[is_label].max(axis=1)
    if len(sections):
        sections = sections[~sections.str.fullmatch(_A_DATE)]
    if len(sections):
        title_lines = sheet.title.splitlines()
        first = title_lines[-1].strip('",;\t ') if title_lines else ""
        cells[len(headers)] = sections.reindex(cells.index).ffill().fillna(first)
        headers.append("section")
    is_data = ~is_header & ~cells.index.isin(sections.index)

    labels = [k for k in range(len(headers)) if k not in places]
    if not any(cells[k][is_data].str.fullmatch(_A_DATE).any() for k in labels):
        _add_dates(sheet, cells, headers, labels, is_header)
    return _stacked(sheet, cells[is_data], headers, spread)


def _times_and_series(runs: dict[str, dict[int, str]]) -> dict[str, dict[int, str]]:
    """Return the new column of times, and for several runs one of series, as ``_stacked`` needs."""
    times: dict[int, str] = {}
    for run in runs.values():
        times |= {k: re.sub(r"(?<=\d):00:00$", ":00", time) for k, time in run.items()}
    if all(map(_WHOLE_HOUR.fullmatch, times.values())):
        times = {k: time.removesuffix(":00") for k, time in times.items()}
    said = " ".join(runs)
    if words.START.search(said):
        header = "hour beginning"
    elif words.END.search(said):
        header = "hour ending"
    elif said == "block":
        header = "block"
    else:
        header = "hour"
    if words.clock_in(said):
        header = f"{header} ({said})"
    if len(runs) == 1:
        return {header: times}
    series: dict[int, str] = {}
    for name, run in runs.items():
        without_hour = _OF_THE_HOUR.sub(" ", name).replace("_", " ")
        series |= dict.fromkeys(run, " ".join(without_hour.split()))
    return {header: times, "series": series}


def _add_dates(
    sheet: Sheet, cells: pd.DataFrame, headers: list[str], labels: list[int], is_header: pd.Series
) -> None:
    """Give dates to ``cells`` and ``headers``, in place, where no column of labels has any.

    Numbered days take their month from the title. Without numbered days, the date is the one in
    the corner of the row of headers above, or else the one in the title.
    """
    days = [k for k in labels if words.DAY.fullmatch(words.spaced(headers[k]))]
    month = titles.month_in(sheet.title) if days else None
    if month:
        day = cells[days[0]]
        cells[days[0]] = day.mask(day.str.fullmatch(r"\d\d?"), f"{month}-" + day)
        return
    if days and any(words.YEAR.search(words.spaced(headers[k])) for k in labels):
        return  # The columns of the year, the month and the day give the date.
    corners = [k for k in labels if re.fullmatch(STAMP, headers[k])]
    if corners:
        dates = cells[corners[0]].where(is_header).ffill().fillna(headers[corners[0]])
    else:
        dates = titles.date_in(sheet.title)
    if dates is None:
        raise InputError(
            f"{sheet.name} has hours across, but no column of dates, nor one date in its "
            "title. Add a date column."
        )
    for corner in corners:
        headers[corner] = "label"
    cells[len(headers)] = dates
    headers.append("date")


def _stacked(
    sheet: Sheet, cells: pd.DataFrame, headers: list[str], spread: dict[str, dict[int, str]]
) -> pd.DataFrame:
    """Return a row for every cell that stands across the page, with the labels of the cell's row.

    ``spread`` has the new columns. A new column has a text for every position that is stacked.
    """
    stacked = list(next(iter(spread.values())))
    labels = cells.drop(columns=stacked)
    limits.ROWS.check(len(cells) * len(stacked), sheet.name)
    limits.CELLS.check(len(cells) * len(stacked) * (labels.shape[1] + len(spread) + 1), sheet.name)
    characters = sum(column.str.len().sum() for _, column in labels.items())
    limits.TEXT.check(characters * len(stacked), sheet.name)
    values = cells[stacked].stack()
    lines, places = (values.index.get_level_values(level) for level in (0, 1))
    frame = pd.DataFrame({name: places.map(texts) for name, texts in spread.items()}, index=lines)
    for k, header in enumerate(headers):
        if k in labels:
            frame[header] = cells[k].str.strip().reindex(lines).array
    frame[VALUE] = values.array
    if "date" in spread:  # Keep a day's rows together, in their order.
        frame = frame.iloc[np.argsort(places, kind="stable")]
    return frame
