"""A site's fixed load and its solar power, read from a meter's files."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from meritcast.common.config import Strict, mistake
from meritcast.common.errors import InputError
from meritcast.decisions.profile import Profile
from meritcast.market.clock import HOUR, Clock, first_day_of, month_of
from meritcast.market.rules import Rules
from meritcast.sources.collect import matching
from meritcast.sources.raw import RawFile, read_file
from meritcast.sources.reader import Part, doubts, read_source
from meritcast.sources.rows import SkippedTimeError
from meritcast.sources.spec import Source

# The keys of a market's source that a meter may have too.
_READING_KEYS = {"files", "where", "unless", "sheet", "encoding", "time", "stamps", "period"}
_READING_KEYS |= {"hour_25", "timezone", "date_format", "decimal"}
# A column is a running total if it rises this many times, and `_RISES_PER_FALL` more times for
# each time that it falls. A reset or a new meter may lower a running total now and then.
_FEWEST_RISES = 40
_RISES_PER_FALL = 200


class Meter(Strict):
    """Either ``files`` with a ``column`` and its ``unit``, or a constant ``power_mw``.

    Attributes:
        source: How to read the files. It is made from the keys ``files`` and ``column``, and from
            any other keys for reading.
        unit: The unit of the column, which is a power or each row's energy.
        power_mw: A constant power, in place of files.
    """

    source: Source | None = None
    unit: Literal["kW", "kWh", "MW", "MWh"] | None = None
    power_mw: float | None = Field(None, ge=0)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        """Check the keys of the asset file, and gather those for reading into ``source``."""
        if not isinstance(given, dict):
            return given
        file_keys = {*_READING_KEYS, "column", "unit"}
        cls.refuse_others(given, sorted({*file_keys, *cls.model_fields} - {"source"}))
        if ("files" in given) == ("power_mw" in given):
            raise mistake(
                "give either `files`, with `column` and `unit`, or a constant `power_mw`."
            )
        fields = {key: value for key, value in given.items() if key in cls.model_fields}
        if "power_mw" in given:
            if misplaced := given.keys() & file_keys:
                problem = "this key goes with `files`, and `power_mw` is in MW. Delete it."
                raise mistake(problem, min(misplaced))
            return fields
        for key in ("column", "unit"):
            if key not in given:
                raise mistake("this key is required. Add it.", key)
        source = {key: given[key] for key in given.keys() & _READING_KEYS}
        source["columns"] = {"mw": given["column"]}
        return fields | {"source": source}

    def files(self, asset_file: Path, part: str) -> list[Path]:
        """Return the meter's files.

        Args:
            asset_file: The asset file, to which the paths in ``files`` are relative.
            part: The meter's key in the asset file, for messages.
        """
        if not self.source:
            return []
        paths: list[Path] = []
        for pattern in self.source.files:
            paths += matching(asset_file, f"{part}.files", pattern).values()
        return paths

    def read(self, asset_file: Path, part: str, rules: Rules) -> Profile:
        """Return the meter's MW on the market's grid.

        Args:
            asset_file: The asset file, to which the paths in ``files`` are relative.
            part: The meter's key in the asset file: ``load`` or ``solar``.
            rules: The market's rules.
        """
        if not self.source:
            return Profile(part, rules, pd.Series(dtype=float), self.power_mw)
        files = [RawFile(0, str(path), read_file(path)) for path in self.files(asset_file, part)]
        tables, notes = _read_tables(files, self.source, part, rules)
        if not tables:
            raise InputError(f"{asset_file}: {part}.column has no values in its files. Check it.")
        mw = pd.concat([self._mw(table, rules.clock) for table in tables]).dropna()
        mw = mw[~mw.index.duplicated(keep="last")].sort_index()
        if _is_running_total(mw):
            raise InputError(
                f"{asset_file}: {part}.column only ever rises, as a meter's running total does. "
                "Give each interval's own energy: the difference between two readings."
            )
        if part == "solar" and mw.mean() < 0:
            mw = -mw
            notes.append("solar's values are negative, and are taken for its output.")
        return Profile(part, rules, mw, note=" ".join([*notes, *doubts(tables)]))

    def _mw(self, table: Part, clock: Clock) -> pd.Series:
        """Return one file's values in MW.

        Each value is a mean of the file's rows. So an energy is divided by the length of a row,
        and not by the length of the market's interval.
        """
        values = table.frame["mw"]
        if self.unit in ("kW", "kWh"):
            values = values / 1000
        if self.unit in ("kW", "MW"):
            return values
        if table.steps:
            since, seconds = zip(*table.steps, strict=True)
            run = np.maximum(pd.DatetimeIndex(since).searchsorted(values.index, "right") - 1, 0)
            return values * 3600 / np.array(seconds)[run]
        # The file has a row per day or per month.
        days = clock.days(values.index)
        if table.period == "day":
            first, following = days, days + 1
        else:
            months = month_of(days)
            first, following = first_day_of(months), first_day_of(months + 1)
        return values / ((clock.at(following) - clock.at(first)) / HOUR).to_numpy()


class Solar(Meter):
    """A meter of solar power.

    Attributes:
        curtail: Whether the power may be turned down when that pays.
    """

    curtail: bool = False


class _MeterSource(Source):
    """A source whose one column is named by the key ``<part>.column`` of an asset file."""

    part: str

    def key_of(self, column: str) -> str:
        return f"{self.part}.column"


def _read_tables(
    files: list[RawFile], source: Source, part: str, rules: Rules
) -> tuple[list[Part], list[str]]:
    """Read a meter's files, and return their tables with any notes on the reading."""
    source = _MeterSource(part=part, **source.model_dump(exclude_unset=True))
    try:
        return read_source(files, source, rules.clock), []
    except SkippedTimeError:
        # A row at a time that summer time skips shows that the meter's clock never changes.
        zone = _standard_time(rules.timezone)
        if source.timezone or not zone:
            raise
        tables = read_source(files, source.model_copy(update={"timezone": zone}), rules.clock)
        note = f"{part}'s clock has no summer time, so it is read as the market's standard time."
        return tables, [note]


def _is_running_total(mw: pd.Series) -> bool:
    steps = np.diff(mw.to_numpy())
    return bool((steps > 0).sum() >= _FEWEST_RISES + _RISES_PER_FALL * (steps < 0).sum())


def _standard_time(timezone: str) -> str | None:
    """Return the zone that keeps a time zone's winter time all year, if that is in whole hours."""
    offsets = [pd.Timestamp(2024, month, 1, tz=timezone).utcoffset() for month in (1, 7)]
    hours = min(offsets) / HOUR
    if hours != int(hours):
        return None
    return f"Etc/GMT{-int(hours):+d}"  # These names have the opposite sign of the offset.
