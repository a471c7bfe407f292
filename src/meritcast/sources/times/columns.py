"""Which columns of a sheet say the time, by their headers and their cells."""

import re
from dataclasses import dataclass

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.sources.sheet import Sheet, plain
from meritcast.sources.spec import Source
from meritcast.sources.times.stamps import is_time, split_stamps

_SAMPLE = 300


def _words(*words: str) -> re.Pattern[str]:
    return re.compile(f"(?<![a-z])({'|'.join(words)})(?![a-z])")


END = _words("end", "ending", "ende", "he", "bis", "to", "hourending", "settlementdate")
START = _words("start", "starting", "begin", "beginning", "anfang", "hb", "von", "from")
_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?![a-z+-])")
_HOUR = _words(
    "hour",
    "hours",
    "hourending",
    "he",
    "hb",
    "hr",
    "time",
    "stunde",
    "uhrzeit",
    "zeit",
    "hora",
    "ora",
    "heure",
    "von",
    "from",
    "start",
    "mtu",
)
_PART, _PERIOD = _words("interval"), _words("period", "trading ?period", "settlement ?period")
_REPEAT = _words("repeated", "dst", "dstflag")
_ABOUT_THE_FILE = _words("publish", "published", "created", "updated", "modified", "issued", "run")
_CLOCKS = {"cet/cest": "Europe/Brussels", "eet/eest": "Europe/Athens", "wet/west": "Europe/Lisbon"}


@dataclass(frozen=True)
class TimeColumns:
    """Headers: of a date with or without its time, and of what refines it."""

    stamp: str
    hour: str | None = None
    part: str | None = None  # numbers the intervals within the hour
    period: str | None = None  # numbers the intervals within the day
    repeat: str | None = None  # flags the second of a repeated hour

    @property
    def words(self) -> str:
        return f"{_spaced(self.stamp)} {_spaced(self.hour or '')}"

    @property
    def timezone(self) -> str | None:
        """The clock that the headers name, if they do."""
        if offset := re.search(r"(?:utc|gmt)([+-])0?(\d\d?)(?::00)?(?![\d:])", self.words):
            return f"Etc/GMT{'-' if offset[1] == '+' else '+'}{offset[2]}"
        named = (zone for mark, zone in _CLOCKS.items() if mark in self.words)
        return "UTC" if _UTC.search(self.words) else next(named, None)


def _spaced(header: object) -> str:
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(header)))


def find_time_columns(sheet: Sheet, source: Source) -> TimeColumns:
    values = set(map(plain, source.columns.values()))
    sample = [c[c != ""] for c in sheet.columns(_SAMPLE) if plain(str(c.name)) not in values]
    sample = [column for column in sample if len(column)]

    def named(pattern: re.Pattern[str], columns: list[pd.Series]) -> list[pd.Series]:
        return [column for column in columns if pattern.search(_spaced(column.name))]

    def but(pattern: re.Pattern[str], columns: list[pd.Series]) -> list[pd.Series]:
        return [column for column in columns if not pattern.search(_spaced(column.name))] or columns

    def first(columns: list[pd.Series]) -> str | None:
        return str(columns[0].name) if columns else None

    repeat = first(named(_REPEAT, sample))
    if source.time:
        stamp, *rest = (str(sheet.column(header, "time").name) for header in source.time)
        counts = rest and _PERIOD.search(_spaced(rest[0]))
        return TimeColumns(
            stamp, **{"period" if counts else "hour": rest[0]} if rest else {}, repeat=repeat
        )
    stamps = [column for column in sample if (split_stamps(column)[0] != "").mean() > 0.3]
    if not stamps:
        raise InputError(
            f"{sheet.name}: no column holds dates like 2024-03-30, 30/03/2024 or 30 Mar 2024. "
            "Write them so, or name the time column with `time` on this source."
        )
    others = [column for column in sample if all(column is not stamp for stamp in stamps)]
    stamps = but(_ABOUT_THE_FILE, stamps)
    timed = [c for c in stamps if not split_stamps(c)[1].str.fullmatch(r"[0:]*").all()]
    stamps = named(_UTC, timed) or timed or stamps
    stamps = named(START, stamps) or but(END, stamps)
    if (
        len(stamps) > 1
        and not any(map(_has_offsets, stamps))
        and any(not c.equals(stamps[0]) for c in stamps)
    ):
        raise InputError(
            f"{sheet.name}: the time is ambiguous, as it could be in any of the columns "
            f"{[column.name for column in stamps]}. Name one with `time` on this source."
        )
    stamp = str(max(stamps, key=_has_offsets).name)
    if timed:
        return TimeColumns(stamp, repeat=repeat)
    counted = [column for column in others if column.head(9).map(is_time).mean() > 0.5]
    hours = named(_HOUR, counted) or [c for c in counted if c.str.contains(":").any()]
    if hour := first(but(END, hours)):
        parts = [c for c in named(_PART, others) if c.name != hour and c.str.isdecimal().all()]
        return TimeColumns(stamp, hour, part=first(parts), repeat=repeat)
    return TimeColumns(stamp, period=first(named(_PERIOD, counted) or named(_PART, counted)))


def _has_offsets(column: pd.Series) -> bool:
    return bool(column.str.contains(r":\d\d(?:Z|[+-]\d\d:?\d\d)$").all())
