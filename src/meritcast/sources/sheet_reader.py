"""One sheet, read into the market's columns on the market's grid."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import Clock, day_of, utc
from meritcast.market.vintages import NEVER, Vintages
from meritcast.sources import limits
from meritcast.sources.part import Part
from meritcast.sources.rows import PUBLISHED, SECONDS, TIME, read_rows
from meritcast.sources.sheet import Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times.resample import (
    closing,
    hold_days,
    require_room,
    resample,
    resample_vintages,
)
from meritcast.sources.times.timeline import Timeline

_DATE_IN_A_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)")  # 20240330 or 2024-03-30


def read_sheet(sheet: Sheet, source: Source, clock: Clock) -> Part | None:
    """Return what a sheet gives to a source's columns, or None if that is no whole interval."""
    read = read_rows(sheet, source, clock)
    if read is None:
        return None
    rows, timeline = read
    newest = _newest_rows(rows) if source.published else rows
    values, period, steps = _on_the_grid(sheet, newest, timeline, clock)
    if values.empty:
        return None
    limits.VALUES.check(len(values) * len(source.columns) * len(source.leads), sheet.name)

    if source.published_before:
        stamp_delay = int(rows[SECONDS].max()) if timeline.ends else 0
        vintages = _vintages_by_lead(values, source, stamp_delay)
        columns = {name: vintages[name].at(utc(values.index), NEVER) for name in vintages}
    else:
        vintages = {}
        columns = _columns(values, source.columns, source)
    part = Part(
        sheet.name,
        pd.DataFrame(columns, values.index),
        period,
        steps,
        timeline.day_first,
        vintages,
        shown=timeline.shown,
        price_header=_price_header(sheet, source),
        worksheet=sheet.part,
    )
    if source.published_before:
        return part
    if source.published_by_name:
        return part.dated(_time_in_name(sheet.name, source.published_by_name, clock))
    if source.published:
        if timeline.calendar:
            rows = _row_per_interval(sheet, rows, newest[TIME], timeline.calendar, clock)
        return replace(part, vintages=_stated_vintages(sheet, rows, values.index, source, clock))
    if "price" in source.columns and not timeline.calendar:
        prices = _columns(rows, {"price": source.columns["price"]}, source)["price"]
        finest = pd.Series(prices, rows[TIME])
        return replace(part, closing=closing(finest, rows[SECONDS].to_numpy(), clock))
    return part


def _columns(frame: pd.DataFrame, headers: dict[str, str], source: Source) -> dict[str, np.ndarray]:
    """Return the scaled values under some headers, by the market's name for each header."""
    return {
        name: frame[source.value_headers.index(header)].to_numpy() * source.scale.get(name, 1)
        for name, header in headers.items()
    }


def _newest_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row per time, with the values that were published last."""
    newest = rows.drop(columns=PUBLISHED).groupby(TIME, as_index=False).last()
    return newest.set_axis(rows.index[~rows[TIME].duplicated()])


def _on_the_grid(
    sheet: Sheet, rows: pd.DataFrame, timeline: Timeline, clock: Clock
) -> tuple[pd.DataFrame, str, tuple[tuple[pd.Timestamp, int], ...]]:
    """Return the values by interval, and the ``period`` and the ``steps`` of their part."""
    seconds = rows[SECONDS].to_numpy()
    values = rows.drop(columns=SECONDS)
    if timeline.calendar:
        return hold_days(sheet, values, timeline.calendar, clock), timeline.calendar, ()
    nominal = seconds
    if blocks := timeline.blocks:  # A clock change does not change the resolution.
        nominal = np.where(rows[TIME].isin(timeline.starts[blocks.rows]), blocks.length, seconds)
    period = f"{int(max(nominal[-1], clock.step.total_seconds())) // 60}min"
    firsts_of_runs = np.flatnonzero(np.diff(nominal, prepend=0))
    steps = tuple(
        zip(rows[TIME].iloc[firsts_of_runs], nominal[firsts_of_runs].tolist(), strict=True)
    )
    return resample(sheet, values, seconds, clock), period, steps


def _vintages_by_lead(
    values: pd.DataFrame, source: Source, stamp_delay: int
) -> dict[str, Vintages]:
    """Return the vintages of a source with `published_before`, by column.

    ``stamp_delay`` is the seconds from the start of an interval to the time that the file gives it.
    """
    times = utc(values.index)
    released = utc(values.index + source.delay_of_release)
    if source.delay_of_release:  # The lead of a weather model's run counts to the time as stamped.
        released = released + np.timedelta64(stamp_delay, "s")
    by_name: dict[str, list[Vintages]] = {name: [] for name in source.columns}
    for lead in sorted(source.leads, key=pd.Timedelta, reverse=True):
        published = released - pd.Timedelta(lead).as_unit("us").asm8
        for name, column in _columns(values, source.leads[lead], source).items():
            by_name[name].append(Vintages.of(times, published, column))
    return {name: Vintages.joined(by_lead) for name, by_lead in by_name.items()}


def _row_per_interval(
    sheet: Sheet, rows: pd.DataFrame, starts: pd.Series, calendar: str, clock: Clock
) -> pd.DataFrame:
    """Repeat every row for all intervals of its day or month. ``starts`` are the distinct times."""
    held = hold_days(sheet, pd.DataFrame({TIME: starts, "day": starts}), calendar, clock)
    limits.VALUES.check(len(rows) * len(held) / len(starts) * rows.shape[1], sheet.name)
    rows = held.reset_index().merge(rows.rename(columns={TIME: "day"}))
    rows[SECONDS] = int(clock.step.total_seconds())
    return rows


def _stated_vintages(
    sheet: Sheet, rows: pd.DataFrame, grid: pd.DatetimeIndex, source: Source, clock: Clock
) -> dict[str, Vintages]:
    """Return the vintages of rows that state when they were published, by column."""
    times = pd.DatetimeIndex(rows[TIME])
    seconds = rows[SECONDS].to_numpy()
    published = rows[PUBLISHED].to_numpy()
    require_room(sheet, seconds, len(source.columns), clock)
    by_name = {}
    for name, values in _columns(rows, source.columns, source).items():
        vintages = resample_vintages(times, seconds, published, values, clock)
        by_name[name] = vintages.take(np.isin(vintages.time, utc(grid)))
    return by_name


def _price_header(sheet: Sheet, source: Source) -> str:
    """Return the price's header with its unit, or the position by which the source names it."""
    header = source.columns.get("price", "")
    if header and sheet.has(header):
        return sheet.headers[sheet.find(header, "columns.price")]
    return header


def _time_in_name(name: str, offset: str, clock: Clock) -> np.datetime64:
    """Return the time that is ``offset`` from the start of the date in a file's name."""
    without_folders = re.split(r"[/\\]", name)[-1]
    day = None
    if found := _DATE_IN_A_NAME.search(without_folders):
        with suppress(ValueError):
            day = day_of(date(*map(int, found.groups())))
    if day is None:
        raise InputError(
            f"{name} has no date like 20240330 in its name, which `published_by_name` needs."
        )
    return utc(clock.at(np.array([day]), pd.Timedelta(offset)))[0]
