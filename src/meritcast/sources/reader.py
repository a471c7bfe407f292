"""The files of a source, read into the market's columns on the market's grid."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import Clock, day_of, utc
from meritcast.market.vintages import NEVER, Vintages
from meritcast.sources import limits
from meritcast.sources.first_known import with_vintages
from meritcast.sources.formats.detect import read_files
from meritcast.sources.overlaps import disagreements, in_proved_order
from meritcast.sources.part import Part
from meritcast.sources.raw import RawFile
from meritcast.sources.rows import PUBLISHED, SECONDS, TIME, NoRowsError, read_rows
from meritcast.sources.sheet import AmbiguousFileError, Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times.ends import UnknownStampsError
from meritcast.sources.times.periods import UnknownLengthError
from meritcast.sources.times.resample import (
    closing,
    hold_days,
    require_room,
    resample,
    resample_vintages,
)
from meritcast.sources.times.stamps import UnknownOrderError
from meritcast.sources.times.timeline import Timeline

Reading = Callable[[bytes, str, Source, Clock], Iterable[Part]]


def read_source(
    files: Sequence[RawFile], source: Source, clock: Clock, read: Reading | None = None
) -> list[Part]:
    """Read each file, by default with ``read_parts``. An ambiguous one takes what others prove.

    Where two of the parts that are returned disagree, the later part is the newer one.
    """
    parts: dict[int, list[Part]] = {}
    unsure: dict[int, AmbiguousFileError] = {}
    size = limits.Tally(limits.VALUES, f"The source of {files[0].name}" if files else "")
    for position, file in enumerate(files):
        try:
            with limits.within_memory(file.name):
                parts[position] = list((read or read_parts)(file.data, file.name, source, clock))
        except AmbiguousFileError as doubt:
            unsure[position] = doubt.with_traceback(None)  # A traceback would hold the whole table.
        if not source.url:  # An archive only grows, so its revisions must never reach a limit.
            size.add(sum(part.frame.size for part in parts.get(position, ())))
    for position, unsettled in unsure.items():
        before = [part for k in sorted(parts) if k < position for part in parts[k]]
        after = [part for k in sorted(parts) if k > position for part in parts[k]]
        parts[position] = _settled(files[position], source, clock, unsettled, before, after)
    if _stamps_shown(part for own in parts.values() for part in own) == {"end"}:
        # Whole days show what the times mark in a file that starts in the middle of a day.
        for position in [k for k, own in parts.items() if any(p.shown == "unknown" for p in own)]:
            others = [part for k, own in parts.items() if k != position for part in own]
            parts[position] = _read_with(
                {"stamps": "end"}, files[position], source, clock, others, []
            )
    found = [
        replace(part, feed=source.url, fetched=files[position].fetched if source.url else None)
        for position in sorted(parts)
        for part in parts[position]
    ]
    return with_vintages(found, source) if source.url else in_proved_order(found)


def doubts(parts: Sequence[Part]) -> list[str]:
    """Return a note if only their pattern shows that a source's times mark ends."""
    return [
        f"{part.name}: its times are taken to mark the ends of intervals. To confirm that, set "
        "`stamps: end` on its source; if they are starts, `stamps: start`."
        for part in parts
        if part.shown == "likely end"
    ][:1]


def _stamps_shown(parts: Iterable[Part]) -> set[str]:
    """Return what the patterns of these parts show times to mark: `start`, `end`, both or none."""
    return {part.shown.removeprefix("likely ") for part in parts if part.shown} - {"unknown"}


def _settled(
    file: RawFile,
    source: Source,
    clock: Clock,
    doubt: AmbiguousFileError,
    before: list[Part],
    after: list[Part],
) -> list[Part]:
    """Read a file again, with the key that its doubt asks for taken from the files around it."""
    options: list[dict[str, str]] = []
    if isinstance(doubt, NoRowsError) and source.url and before + after:
        return []
    if isinstance(doubt, UnknownOrderError):
        if len(orders := {part.day_first for part in before + after} - {None}) == 1:
            options = [{"date_format": "DD/MM" if orders.pop() else "MM/DD"}]
    elif isinstance(doubt, UnknownStampsError):
        shown = _stamps_shown(before + after)
        if source.url and before + after:  # One address stamps all of its replies alike.
            shown = shown or {"start"}
        if len(shown) == 1:
            options = [{"stamps": shown.pop()}]
    elif isinstance(doubt, UnknownLengthError):
        near = [part.steps[-1][1] for part in [*before[-1:], *after[:1]] if part.steps]
        options = [{"period": f"{s // 60}min"} for s in [*near, *filter(None, [doubt.guess])]]
    for option in options:
        try:
            return _read_with(option, file, source, clock, before, after)
        except AmbiguousFileError:
            raise
        except InputError:
            if option is options[-1]:
                raise
    raise doubt


def _read_with(
    keys: dict[str, str],
    file: RawFile,
    source: Source,
    clock: Clock,
    before: list[Part],
    after: list[Part],
) -> list[Part]:
    """Read a file with more keys than its source has. The files around it settle other doubts."""
    sure = source.model_copy(update=keys)
    try:
        return list(read_parts(file.data, file.name, sure, clock))
    except AmbiguousFileError as doubt:
        return _settled(file, sure, clock, doubt, before, after)


def read_parts(data: bytes, name: str, source: Source, clock: Clock) -> Iterator[Part]:
    size = limits.Tally(limits.VALUES, name)
    for sheets in read_files(data, name, source):
        parts = []
        for sheet in sheets:
            if part := _part(sheet, source, clock):
                size.add(part.frame.size)
                parts.append(part)
        for earlier, later, _ in disagreements(parts):
            titles = ", ".join(f"'{part.worksheet}'" for part in parts[:10])
            raise SheetsError(
                f"{name}: '{earlier.worksheet}' and '{later.worksheet}' have different values for "
                f"the same times. Choose with `sheet` on this source, from {titles}."
            )
        yield from parts


class SheetsError(InputError):
    pass


def _part(sheet: Sheet, source: Source, clock: Clock) -> Part | None:
    if not (read := read_rows(sheet, source, clock)):
        return None
    rows, timeline = read
    newest = (
        rows.drop(columns=PUBLISHED).groupby(TIME, as_index=False).last()
        if source.published
        else rows
    )
    if source.published:
        newest.index = rows.index[~rows[TIME].duplicated()]
    values, period, steps = _on_the_grid(sheet, newest, timeline, clock)
    if values.empty:
        return None

    def column(frame: pd.DataFrame, name: str, header: str) -> np.ndarray:
        return frame[source.value_headers.index(header)].to_numpy() * source.scale.get(name, 1)

    limits.VALUES.check(len(values) * len(source.columns) * len(source.leads), sheet.name)
    leads, released = [], utc(values.index + source.delay_of_release)
    if source.delay_of_release and timeline.ends:  # A run's lead counts to the time as stamped.
        released = released + np.timedelta64(int(rows[SECONDS].max()), "s")
    for lead in sorted(source.leads, key=lambda lead: -pd.Timedelta(lead or 0)):
        named = {name: column(values, name, h) for name, h in source.leads[lead].items()}
        part = Part(
            sheet.name,
            pd.DataFrame(named, values.index),
            period,
            steps,
            timeline.day_first,
            shown=timeline.shown,
            price_header=_price_header(sheet, source),
            worksheet=sheet.part,
        )
        leads.append(part.dated(released - pd.Timedelta(lead).as_unit("us").asm8) if lead else part)
    if source.published_before:
        vintages = {name: Vintages.joined([p.vintages[name] for p in leads]) for name in named}
        newest_values = {name: own.at(utc(values.index), NEVER) for name, own in vintages.items()}
        return replace(part, frame=pd.DataFrame(newest_values, values.index), vintages=vintages)
    if source.published_by_name:
        return part.dated(_named_time(sheet.name, source.published_by_name, clock))
    if source.published:
        if timeline.calendar:
            days = hold_days(
                sheet,
                pd.DataFrame({TIME: newest[TIME], "day": newest[TIME]}),
                timeline.calendar,
                clock,
            )
            limits.VALUES.check(len(rows) * len(days) / len(newest) * rows.shape[1], sheet.name)
            rows = days.reset_index().merge(rows.rename(columns={TIME: "day"}))
            rows[SECONDS] = int(clock.step.total_seconds())
        placed = pd.DatetimeIndex(rows[TIME]), rows[SECONDS].to_numpy(), rows[PUBLISHED].to_numpy()
        vintages = {}
        require_room(sheet, rows[SECONDS].to_numpy(), len(source.columns), clock)
        for name, header in source.columns.items():
            own = resample_vintages(*placed, column(rows, name, header), clock)
            vintages[name] = own.take(np.isin(own.time, utc(values.index)))
        return replace(part, vintages=vintages)
    if "price" in source.columns and not timeline.calendar:
        finest = pd.Series(column(rows, "price", source.columns["price"]), rows[TIME])
        return replace(part, closing=closing(finest, rows[SECONDS].to_numpy(), clock))
    return part


def _price_header(sheet: Sheet, source: Source) -> str:
    """Return the price's header with its unit, or the position by which the source names it."""
    header = source.columns.get("price", "")
    if header and sheet.has(header):
        return sheet.headers[sheet.find(header, "columns.price")]
    return header


def _on_the_grid(
    sheet: Sheet, rows: pd.DataFrame, timeline: Timeline, clock: Clock
) -> tuple[pd.DataFrame, str, tuple[tuple[pd.Timestamp, int], ...]]:
    seconds, values = rows[SECONDS].to_numpy(), rows.drop(columns=SECONDS)
    if timeline.calendar:
        return hold_days(sheet, values, timeline.calendar, clock), timeline.calendar, ()
    runs = rows.iloc[np.flatnonzero(np.diff(seconds, prepend=0))]
    period = f"{int(max(seconds[-1], clock.step.total_seconds())) // 60}min"
    steps = tuple(zip(runs[TIME], runs[SECONDS], strict=True))
    return resample(sheet, values, seconds, clock), period, steps


def _named_time(name: str, offset: str, clock: Clock) -> np.datetime64:
    """Return the time that is ``offset`` from the start of the date in a file's name."""
    found = re.search(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)", re.split(r"[/\\]", name)[-1])
    try:
        day = day_of(date(*map(int, found.groups() if found else "000")))
    except ValueError:
        raise InputError(
            f"{name} has no date like 20240330 in its name, which `published_by_name` needs."
        ) from None
    return utc(clock.at(np.array([day]), pd.Timedelta(offset)))[0]
