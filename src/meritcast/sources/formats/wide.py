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
from meritcast.sources.times.stamps import DATE, STAMP

_MOST_LABELS, _SAMPLE = 30, 50
_OF_THE_HOUR = re.compile(rf"{words.HOUR.pattern}|(?<![a-z])h(?![a-z])|ending|beginning")
_A_DATE = rf"(?i){DATE}.*|[345]\d{{4}}"


def unfold(sheet: Sheet, wanted: Sequence[str]) -> Sheet:
    """The values go under each of the ``wanted`` that a row is labelled with, else ``VALUE``."""
    if sheet.has_no_header:
        return sheet
    if (runs := across.intervals(sheet.headers)) and _has_a_row_per_day(sheet, runs, wanted):
        frame = _by_interval(sheet, runs)
    elif days := across.days(sheet.headers):
        frame = _stacked(
            sheet, sheet.cells, sheet.headers, {"date": titles.with_years(sheet, days)}
        )
    elif days := _days_of_a_month(sheet):
        frame = _stacked(sheet, sheet.cells, sheet.headers, {"date": days})
    else:
        return sheet
    # A day's minimum or total would pass for a minute, or for the value.
    summaries = [h for h in frame if re.fullmatch(words.SUMMARY, h) or across.is_block(h)]
    frame = frame.drop(columns=[h for h in summaries if not any(matches(w, [h]) for w in wanted)])
    labels = [own for name, own in frame.items() if name != VALUE]
    missing = [header for header in wanted if not matches(header, list(frame))]
    for header in missing:
        named = ((own, matches(header, names := own.unique().tolist()), names) for own in labels)
        if kinds := [own.isin([names[k] for k in found]) for own, found, names in named if found]:
            frame[header] = frame[VALUE].where(kinds[0].to_numpy(), "")
        elif len(missing) == 1:
            frame[header] = frame[VALUE]
    if wanted and all(matches(header, list(frame.drop(columns=VALUE))) for header in wanted):
        del frame[VALUE]  # whose numbers might pass for hours
    unfolded = sheet_of(sheet.name, frame, sheet.title)
    return replace(unfolded, separator=sheet.separator, part=sheet.part)


def _has_a_row_per_day(
    sheet: Sheet, runs: dict[str, dict[int, str]], wanted: Sequence[str]
) -> bool:
    """Tell it from a table with a row per time and a column for each of, say, 24 nodes."""
    spread = {k for run in runs.values() for k in run}
    labels = [sheet.at(k, _SAMPLE) for k in range(len(sheet.headers)) if k not in spread]
    if len({own.name for own in labels}) > _MOST_LABELS:  # a flag may follow each value
        return False
    times = [own.str.extract(f"^{STAMP[4:]}$", re.IGNORECASE)[1].nunique() for own in labels]
    is_timed = max(times, default=0) > 1
    is_chosen = any({*matches(header, sheet.headers)} & spread for header in wanted)
    if all(not name or _OF_THE_HOUR.search(name) for name in runs):
        is_dated = any(own.str.fullmatch(f"(?i){DATE}( 00:00:00)?").any() for own in labels)
        return not is_timed or (is_dated and not is_chosen)  # the times may be those of publishing
    return not (is_timed or is_chosen)


def _days_of_a_month(sheet: Sheet) -> dict[int, str]:
    """Return the dates of headers that count through the month in the title, by position."""
    if not (numbers := across.days_of_a_month(sheet.headers)):
        return {}
    if not (month := titles.month_in(sheet.title)) or any(
        own.str.match(f"(?i){DATE}").any() for own in sheet.columns(_SAMPLE)
    ):
        return {}
    return {k: f"{month}-{day:02}" for k, day in numbers.items() if day <= month.days_in_month}


def _by_interval(sheet: Sheet, runs: dict[str, dict[int, str]]) -> pd.DataFrame:
    """A row with only a label names the section below it, as the title does the first.

    Without a column of dates, the date is the one in the corner, or else in the title.
    """
    times = {
        k: re.sub(r"(?<=\d):00:00$", ":00", t) for run in runs.values() for k, t in run.items()
    }
    if all(re.fullmatch(r"\d\d?[*ab]?(:00)?", time) for time in times.values()):
        times = {k: time.removesuffix(":00") for k, time in times.items()}
    said = " ".join(runs)
    hour = "hour ending" if words.END.search(said) else "hour"
    hour = "hour beginning" if words.START.search(said) else hour
    spread = {f"{hour} ({said})" if words.clock_in(said) else hour: times}
    if len(runs) > 1:
        names = {
            name: " ".join(_OF_THE_HOUR.sub(" ", name).replace("_", " ").split()) for name in runs
        }
        spread["series"] = {k: names[name] for name, run in runs.items() for k in run}
    cells, headers = sheet.cells.apply(lambda column: column.str.strip()), list(sheet.headers)
    own = cells[list(times)]
    is_header = (own == [headers[k] for k in times]).all(axis=1)
    is_label = ((cells != "").sum(axis=1) == 1) & ~own.apply(is_number).any(axis=1)
    text = cells[is_label].max(axis=1)
    text = text[~text.str.fullmatch(_A_DATE)] if len(text) else text
    if len(text):
        first = next((line.strip('",;\t ') for line in sheet.title.splitlines()[::-1]), "")
        cells[len(headers)] = text.reindex(cells.index).ffill().fillna(first)
        headers.append("section")
    rows = ~is_header & ~cells.index.isin(text.index)
    labels = [k for k in range(len(headers)) if k not in times]
    if any(cells[k][rows].str.fullmatch(_A_DATE).any() for k in labels):
        return _stacked(sheet, cells[rows], headers, spread)
    days = [k for k in labels if words.DAY.fullmatch(words.spaced(headers[k]))]
    if days and (month := titles.month_in(sheet.title)):
        day = cells[days[0]]
        cells[days[0]] = day.mask(day.str.fullmatch(r"\d\d?"), f"{month}-" + day)
    elif not (days and any(words.YEAR.search(words.spaced(headers[k])) for k in labels)):
        corner = [k for k in labels if re.fullmatch(STAMP, headers[k])]
        if not (first_date := headers[corner[0]] if corner else titles.date_in(sheet.title)):
            raise InputError(
                f"{sheet.name} has hours across, but no column of dates, nor one date in its "
                "title. Add a date column."
            )
        cells[len(headers)] = (
            cells[corner[0]].where(is_header).ffill().fillna(first_date) if corner else first_date
        )
        headers = ["label" if k in corner else h for k, h in enumerate([*headers, "date"])]
    return _stacked(sheet, cells[rows], headers, spread)


def _stacked(
    sheet: Sheet, cells: pd.DataFrame, headers: list[str], spread: dict[str, dict[int, str]]
) -> pd.DataFrame:
    """``spread`` has, for each new column, what stands at each of the stacked positions."""
    stacked = list(next(iter(spread.values())))
    labels = cells.drop(columns=stacked)
    limits.ROWS.check(len(cells) * len(stacked), sheet.name)
    limits.CELLS.check(len(cells) * len(stacked) * (labels.shape[1] + len(spread) + 1), sheet.name)
    characters = sum(own.str.len().sum() for _, own in labels.items())
    limits.TEXT.check(characters * len(stacked), sheet.name)
    values = cells[stacked].stack()
    lines, places = (values.index.get_level_values(level) for level in (0, 1))
    frame = pd.DataFrame({name: places.map(own) for name, own in spread.items()}, index=lines)
    for k, header in enumerate(headers):
        if k in labels:
            frame[header] = cells[k].str.strip().reindex(lines).array
    frame[VALUE] = values.array
    if "date" in spread:  # a day's rows stay together, in order
        frame = frame.iloc[np.argsort(places, kind="stable")]
    return frame
