"""Tables whose hours or days run across the page, turned into a row per interval."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import date_of
from meritcast.sources.formats import across
from meritcast.sources.formats.numbers import is_number
from meritcast.sources.sheet import Sheet, matches, positions, sheet_of
from meritcast.sources.times import words
from meritcast.sources.times.columns import date_in
from meritcast.sources.times.stamps import DATE, STAMP, read_days

VALUE = "value by hour"
_MOST_LABELS, _SAMPLE = 30, 50
_OF_THE_HOUR = re.compile(rf"{words.HOUR.pattern}|(?<![a-z])h(?![a-z])|ending|beginning")
_A_DATE = rf"(?i){DATE}.*|[345]\d{{4}}"


def unfold(sheet: Sheet, wanted: Sequence[str]) -> Sheet:
    """The values go under each of the ``wanted`` that a row is labelled with, else ``VALUE``."""
    if sheet.headers == positions(len(sheet.headers)):
        return sheet
    if (runs := across.intervals(sheet.headers)) and _has_a_row_per_day(sheet, runs, wanted):
        frame = _by_interval(sheet, runs)
    elif days := across.days(sheet.headers):
        frame = _stacked(sheet.cells, sheet.headers, {"date": _with_years(sheet, days)})
    else:
        return sheet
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
    if len(labels) > _MOST_LABELS:
        return False
    if all(not name or _OF_THE_HOUR.search(name) for name in runs):
        return True
    times = [own.str.extract(f"^{STAMP[4:]}$", re.IGNORECASE)[1].nunique() for own in labels]
    is_chosen = any({*matches(header, sheet.headers)} & spread for header in wanted)
    return max(times, default=0) <= 1 and not is_chosen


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
    spread = {"hour beginning" if words.START.search(said) else hour: times}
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
    if not any(cells[k][rows].str.fullmatch(_A_DATE).any() for k in labels):
        corner = [k for k in labels if re.fullmatch(STAMP, headers[k])]
        stated = date_in(sheet.title) or next(iter(re.findall(DATE, sheet.title, re.I)), None)
        if not (first_date := headers[corner[0]] if corner else stated):
            raise InputError(f"{sheet.name} has hours across but no date. Add a date column.")
        cells[len(headers)] = (
            cells[corner[0]].where(is_header).ffill().fillna(first_date) if corner else first_date
        )
        headers = ["label" if k in corner else h for k, h in enumerate([*headers, "date"])]
    return _stacked(cells[rows], headers, spread)


def _stacked(
    cells: pd.DataFrame, headers: list[str], spread: dict[str, dict[int, str]]
) -> pd.DataFrame:
    """``spread`` has, for each new column, what stands at each of the stacked positions."""
    stacked = list(next(iter(spread.values())))
    values = cells[stacked].stack()
    lines, places = (values.index.get_level_values(level) for level in (0, 1))
    frame = pd.DataFrame({name: places.map(own) for name, own in spread.items()}, index=lines)
    for k, header in enumerate(headers):
        if k not in stacked:
            frame[header] = cells[k].str.strip().reindex(lines).to_numpy()
    frame[VALUE] = values.to_numpy()
    if "date" in spread:  # a day's rows stay together, in order
        frame = frame.iloc[np.argsort(places, kind="stable")]
    return frame


def _with_years(sheet: Sheet, days: dict[int, str]) -> dict[int, str]:
    """Give dates like 15/08 the year and the order that put them nearest to the title's date."""
    if not all(re.fullmatch(r"\d\d?[./]\d\d?\.?", text) for text in days.values()):
        return days
    if not (stated := date_in(sheet.title)):
        raise InputError(f"{sheet.name}: its dates have no year. Add it to them, or to the title.")
    near = date_of(read_days(sheet, pd.Series([stated]), None)[0][0])
    pairs, readings = [[*map(int, re.findall(r"\d+", text))] for text in days.values()], []
    for order in (1, -1):
        dates = [_nearest(near, *pair[::order]) for pair in pairs]
        if all(dates):
            readings.append([each for each in dates if each])
    if not readings:
        raise InputError(f"{sheet.name}: its headers are no real dates. Mend them.")
    best = min(readings, key=lambda dates: max(abs(each - near) for each in dates))
    return dict(zip(days, map(str, best), strict=True))


def _nearest(near: date, day: int, month: int) -> date | None:
    dates = []
    for year in (near.year - 1, near.year, near.year + 1):
        with suppress(ValueError):
            dates.append(date(year, month, day))
    return min(dates, key=lambda each: abs(each - near), default=None)
