"""The files of a source, read into the market's columns on the market's grid."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import combinations

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import Clock, day_of, utc
from meritcast.market.vintages import NEVER, UNDATED, Vintages
from meritcast.sources.formats.detect import read_files
from meritcast.sources.raw import RawFile
from meritcast.sources.rows import PUBLISHED, SECONDS, TIME, NoRowsError, read_rows
from meritcast.sources.sheet import AmbiguousFileError, Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times.ends import Guess
from meritcast.sources.times.periods import UnknownLengthError
from meritcast.sources.times.resample import closing, hold_days, resample, resample_vintages
from meritcast.sources.times.stamps import UnknownOrderError
from meritcast.sources.times.timeline import Timeline


@dataclass(frozen=True)
class Part:
    """One table's newest values by interval start, sorted, without the intervals that it lacks."""

    name: str
    frame: pd.DataFrame
    period: str
    steps: tuple[tuple[pd.Timestamp, int], ...]  # each run of rows: start, seconds per row
    day_first: bool | None
    vintages: dict[str, Vintages] = field(default_factory=dict)  # if it says when it was published
    closing: pd.Series | None = None  # if its prices are finer: the last of each interval
    guess: Guess | None = None  # what its times were taken to mark, if that is in doubt

    def dated(self, published: np.ndarray | np.datetime64) -> "Part":
        """Return the part as published at one time, or at one for each interval."""
        times = utc(self.frame.index)
        published = np.broadcast_to(published, times.shape)
        vintages = {n: Vintages.of(times, published, v.to_numpy()) for n, v in self.frame.items()}
        return replace(self, vintages=vintages)


Reading = Callable[[bytes, str, Source, Clock], Iterable[Part]]


def read_source(
    files: Sequence[RawFile], source: Source, clock: Clock, read: Reading | None = None
) -> list[Part]:
    """Read each file, by default with ``read_parts``. An ambiguous one takes what others prove."""
    if not source.vintages:  # a download that only added rows to the last one stands for both
        pairs = zip(files, [*files[1:], None], strict=True) if files else []
        files = [
            f for f, then in pairs if not (source.url and then and then.data.startswith(f.data))
        ]
    parts: dict[int, list[Part]] = {}
    unsure: dict[int, AmbiguousFileError] = {}
    for position, file in enumerate(files):
        try:
            parts[position] = list((read or read_parts)(file.data, file.name, source, clock))
        except AmbiguousFileError as doubt:
            unsure[position] = doubt
    for position, unsettled in unsure.items():
        before = [part for k in sorted(parts) if k < position for part in parts[k]]
        after = [part for k in sorted(parts) if k > position for part in parts[k]]
        parts[position] = _settled(files[position], source, clock, unsettled, before, after)
    if {"start", "end"} <= {part.guess for own in parts.values() for part in own}:
        # Whole days have shown what the times of a part of a day mark.
        return read_source(files, source.model_copy(update={"stamps": "end"}), clock, read)
    in_order = [(files[position], parts[position]) for position in sorted(parts)]
    return (
        list(_as_fetched(in_order)) if source.vintages else [p for _, own in in_order for p in own]
    )


def doubts(parts: Sequence[Part]) -> list[str]:
    """Return a note if a source's times may mark ends, and nothing says so."""
    notes = {
        "end": "{}: its times are taken to mark the ends of intervals. To confirm that, set "
        "`stamps: end` on its source; if they are starts, `stamps: start`.",
        "start": "Warning: {}: its times may mark the ends of intervals, and are read as starts. "
        "Set `stamps: end` or `stamps: start` on its source.",
    }
    return [notes[part.guess].format(part.name) for part in parts if part.guess][:1]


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
    elif isinstance(doubt, UnknownLengthError):
        near = [part.steps[-1][1] for part in [*before[-1:], *after[:1]] if part.steps]
        options = [{"period": f"{s // 60}min"} for s in [*near, *filter(None, [doubt.guess])]]
    for option in options:
        sure = source.model_copy(update=option)
        try:
            return list(read_parts(file.data, file.name, sure, clock))
        except AmbiguousFileError as other:
            return _settled(file, sure, clock, other, before, after)
        except InputError:
            if option is options[-1]:
                raise
    raise doubt


def _as_fetched(files: Sequence[tuple[RawFile, list[Part]]]) -> Iterator[Part]:
    """Date each download by its moment, but for history that it is the first to bring."""
    seen: dict[str, np.ndarray] = {}
    for file, parts in sorted(files, key=lambda each: each[0].fetched or UNDATED):
        for part in parts:
            vintages = {}
            for name, own in part.dated(file.fetched or UNDATED).vintages.items():
                is_new = ~np.isin(own.time, seen.get(name, own.time[:0]))
                seen[name] = np.append(seen.get(name, own.time[:0]), own.time[is_new])
                if file.fetched is None:  # an older release kept it, and not its moment
                    vintages[name] = own.take(is_new)
                else:
                    is_history = is_new & (own.time <= own.published)
                    vintages[name] = replace(
                        own, published=np.where(is_history, UNDATED, own.published)
                    )
            yield replace(part, vintages=vintages)


def read_parts(data: bytes, name: str, source: Source, clock: Clock) -> Iterator[Part]:
    for sheets in read_files(data, name, source):
        parts = [(sheet, part) for sheet in sheets if (part := _part(sheet, source, clock))]
        for (one, first), (other, second) in combinations(parts, 2):
            if not source.published and (first.frame - second.frame).abs().gt(0).any(axis=None):
                titles = ", ".join(f"'{sheet.part}'" for sheet, _ in parts[:10])
                raise SheetsError(
                    f"{name}: '{one.part}' and '{other.part}' have different values for the same "
                    f"times. Choose with `sheet` on this source, from {titles}."
                )
        yield from (part for _, part in parts)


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

    leads = []
    for lead in sorted(source.leads, key=lambda lead: -pd.Timedelta(lead or 0)):
        named = {name: column(values, name, h) for name, h in source.leads[lead].items()}
        part = Part(
            sheet.name,
            pd.DataFrame(named, values.index),
            period,
            steps,
            timeline.day_first,
            guess=timeline.guess,
        )
        leads.append(part.dated(utc(values.index - pd.Timedelta(lead))) if lead else part)
    if source.published_before:
        vintages = {name: Vintages.joined([p.vintages[name] for p in leads]) for name in named}
        newest_values = {name: own.at(utc(values.index), NEVER) for name, own in vintages.items()}
        return replace(part, frame=pd.DataFrame(newest_values, values.index), vintages=vintages)
    if source.published_by_name:
        return part.dated(_named_time(sheet.name, source.published_by_name, clock))
    if source.published:
        if timeline.calendar:
            days = hold_days(
                pd.DataFrame({TIME: newest[TIME], "day": newest[TIME]}), timeline.calendar, clock
            )
            rows = days.reset_index().merge(rows.rename(columns={TIME: "day"}))
            rows[SECONDS] = int(clock.step.total_seconds())
        placed = pd.DatetimeIndex(rows[TIME]), rows[SECONDS].to_numpy(), rows[PUBLISHED].to_numpy()
        vintages = {}
        for name, header in source.columns.items():
            own = resample_vintages(*placed, column(rows, name, header), clock)
            vintages[name] = own.take(np.isin(own.time, utc(values.index)))
        return replace(part, vintages=vintages)
    if "price" in source.columns and not timeline.calendar:
        finest = pd.Series(column(rows, "price", source.columns["price"]), rows[TIME])
        return replace(part, closing=closing(finest, rows[SECONDS].to_numpy(), clock))
    return part


def _on_the_grid(
    sheet: Sheet, rows: pd.DataFrame, timeline: Timeline, clock: Clock
) -> tuple[pd.DataFrame, str, tuple[tuple[pd.Timestamp, int], ...]]:
    seconds, values = rows[SECONDS].to_numpy(), rows.drop(columns=SECONDS)
    if timeline.calendar:
        return hold_days(values, timeline.calendar, clock), timeline.calendar, ()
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
