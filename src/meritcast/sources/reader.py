"""One file of a source, read into the market's columns on the market's grid."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, choices
from meritcast.market.clock import DAY, Clock, utc
from meritcast.sources.formats.detect import read_sheets
from meritcast.sources.formats.numbers import is_number, read_numbers
from meritcast.sources.sheet import Sheet, plain
from meritcast.sources.spec import Source
from meritcast.sources.times.columns import find_time_columns
from meritcast.sources.times.resample import hold_days, resample
from meritcast.sources.times.stamps import split_stamps
from meritcast.sources.times.timeline import Timeline, read_timeline

MOST_YEARS = 50
_LONGEST_SILENCE = np.timedelta64(
    2 * 366, "D"
)  # a few rows further than this from the rest are mistyped
_FEW = 3
_SECONDS = "row seconds"  # no column of a market has a space in its name


@dataclass(frozen=True)
class Part:
    """Values by interval start, sorted, with intervals that the file lacks left out."""

    name: str
    frame: pd.DataFrame
    period: str = ""
    steps: tuple[tuple[pd.Timestamp, int], ...] = ()  # each run of rows: start, seconds per row
    day_first: bool | None = None


def read_parts(data: bytes, name: str, source: Source, clock: Clock) -> Iterator[Part]:
    for sheet in read_sheets(data, name, [*source.columns.values(), *source.where, *source.time]):
        frame, timeline = read_stamped(sheet, source, clock)
        if timeline is None:
            yield Part(sheet.name, frame.set_index("time"))
        elif timeline.calendar:
            held = hold_days(frame, timeline.calendar, clock)
            yield Part(sheet.name, held, timeline.calendar, (), timeline.day_first)
        else:
            seconds = frame[_SECONDS].to_numpy()
            runs = frame.iloc[np.flatnonzero(np.diff(seconds, prepend=0))]
            period = f"{int(max(seconds[-1], clock.step.total_seconds())) // 60}min"
            steps = tuple(zip(runs["time"], runs[_SECONDS], strict=True))
            values = resample(sheet, frame.drop(columns=_SECONDS), seconds, clock)
            yield Part(sheet.name, values, period, steps, timeline.day_first)


def read_stamped(
    sheet: Sheet, source: Source, clock: Clock
) -> tuple[pd.DataFrame, Timeline | None]:
    """Return the rows that have a value, sorted by their column ``time``."""
    for header, wanted in source.where.items():
        sheet = _select(sheet, header, wanted)
    cells = {
        name: sheet.column(header, f"columns.{name}") for name, header in source.columns.items()
    }
    nothing = pd.DataFrame(dict.fromkeys(cells, np.empty(0))).assign(
        time=pd.DatetimeIndex([], tz=clock.timezone)
    )
    if all((column == "").all() for column in cells.values()):
        return nothing, None
    found = find_time_columns(sheet, source)
    written = sheet.column(found.stamp, "time")
    dates, rest = split_stamps(written)
    dated = _data_rows(sheet, written, (dates != "").to_numpy(), list(cells.values()))
    if not dated.all():
        sheet, dates, rest = sheet.keep(dated), dates[dated], rest[dated]
        cells = {name: column[dated] for name, column in cells.items()}
    for line in sheet.overlong.intersection(sheet.cells.index)[:1]:
        problem = f"more fields than the {len(sheet.headers)} headers"
        raise sheet.fault(line, f"{problem}. Quote any value with {sheet.separator!r} in it.")
    numbers = {name: read_numbers(sheet, column, source.decimal) for name, column in cells.items()}
    if not (valued := ~np.isnan(list(numbers.values())).all(axis=0)).any():
        return nothing, None
    timeline = read_timeline(sheet, found, (dates, rest), source, clock)
    frame = pd.DataFrame(numbers | {"time": timeline.starts}, index=sheet.cells.index)
    if not timeline.calendar:
        frame[_SECONDS] = timeline.seconds
    return _distinct(
        sheet, frame if valued.all() else frame[valued], source.timezone or clock.timezone
    ), timeline


def _select(sheet: Sheet, header: str, values: tuple[str, ...]) -> Sheet:
    cells = sheet.column(header, "where")
    wanted = {plain(value) for value in values}
    kept = [text for text in cells.unique() if plain(text) in wanted]
    if not kept and len(cells):
        hint = choices(values[0], cells.unique()[:20])
        raise InputError(f"{sheet.name}: no row has {header} = '{values[0]}' (`where`). {hint}")
    return sheet.keep(cells.isin(kept).to_numpy())


def _data_rows(
    sheet: Sheet, written: pd.Series, dated: np.ndarray, values: list[pd.Series]
) -> np.ndarray:
    """Mark the rows with a date. The others must be blank, headers, notes or totals at the end."""
    if dated.all():
        return dated
    numeric = np.any([is_number(column[~dated]) for column in values], axis=0)
    last = np.flatnonzero(dated)[-1] if dated.any() else len(dated)
    total = (np.flatnonzero(~dated) > last) & ~written[~dated].str.match(r"\d").to_numpy()
    for line, text in written[~dated][numeric & ~total].head(1).items():
        raise sheet.fault(
            line,
            f"{text!r} in column '{written.name}' is not a date. Write it like 2024-03-30 14:00.",
        )
    return dated


def _distinct(sheet: Sheet, frame: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """Sort the rows, and refuse times that don't exist, lie far astray or have two values."""
    if frame["time"].hasnans:
        raise sheet.fault(
            frame["time"].isna().idxmax(),
            f"this time does not exist in {timezone}, where the clock skips it. If the file is on "
            "another clock, set this source's `timezone`; if it marks ends, `stamps: end`.",
        )
    if not (np.diff(frame["time"].array.asi8) > 0).all():
        frame = frame.sort_values("time", kind="stable").drop_duplicates()
        if (twice := frame["time"].duplicated().to_numpy()).any():
            # Series that fill different columns of one time are parts of one row.
            by_time = frame.groupby("time")
            if len(clashing := by_time.nunique().gt(1).any(axis=1).loc[lambda clash: clash].index):
                raise _clash(sheet, frame[frame["time"] == clashing[0]])
            frame = by_time.first().reset_index().set_axis(frame.index[~twice])
    times = frame["time"]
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


class ClashError(InputError):
    """Two rows give one time different values. The column ``label``, if any, tells them apart."""

    def __init__(self, message: str, label: str | None) -> None:
        super().__init__(message)
        self.label = label


def _clash(sheet: Sheet, rows: pd.DataFrame) -> ClashError:
    first, second = rows.index[:2]
    pairs = ((c.name, *(c[[line]].iloc[0] for line in (first, second))) for c in sheet.columns())
    labels = ((name, a) for name, a, b in pairs if a != b and any(map(str.isalpha, a)))
    label, value = next(labels, (None, None))
    where = "`where`" if label is None else f"`where: {{{label}: {value}}}`"
    fault = sheet.fault(
        second,
        f"the time {rows['time'].iloc[0].isoformat()} is ambiguous, as line {first} has other "
        f"values for it. Remove one, keep one series with {where}, or set this source's `time` or "
        "`timezone`. An unmarked repeated hour needs the rows in order.",
    )
    return ClashError(str(fault), label)
