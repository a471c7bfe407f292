"""A site's fixed load and its solar power, from a meter's files."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from meritcast.common.config import Strict, mistake
from meritcast.common.errors import InputError
from meritcast.market.clock import HOUR, Clock, first_day_of, month_of
from meritcast.market.rules import Terms
from meritcast.sources.collect import matching
from meritcast.sources.raw import RawFile, read_file
from meritcast.sources.reader import Part, doubts, read_source
from meritcast.sources.rows import SkippedTimeError
from meritcast.sources.spec import Source

_READING_KEYS = {"files", "where", "unless", "sheet", "encoding", "time", "stamps", "period"}
_READING_KEYS |= {"hour_25", "timezone", "date_format", "decimal"}
_FEWEST_RISES, _RISES_PER_RESET = 40, 200


class Meter(Strict):
    """Either ``files`` with a ``column`` and its ``unit``, or a constant ``power_mw``."""

    source: Source | None = None  # from `files`, `column` and any other keys for reading them
    unit: Literal["kW", "kWh", "MW", "MWh"] | None = None
    power_mw: float | None = Field(None, ge=0)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        cls.refuse_others(given, sorted({*_READING_KEYS, "column", *cls.model_fields} - {"source"}))
        if ("files" in given) == ("power_mw" in given):
            raise mistake(
                "give either `files`, with `column` and `unit`, or a constant `power_mw`."
            )
        if "power_mw" in given and (others := given.keys() & {*_READING_KEYS, "column", "unit"}):
            raise mistake(
                "this key goes with `files`, and `power_mw` is in MW. Delete it.", min(others)
            )
        for key in ("column", "unit") if "files" in given else ():
            if key not in given:
                raise mistake("this key is required. Add it.", key)
        own = {key: value for key, value in given.items() if key in cls.model_fields}
        if "files" in given:
            reading = {key: given[key] for key in given.keys() & _READING_KEYS}
            own["source"] = reading | {"columns": {"mw": given["column"]}}
        return own

    def files(self, asset_file: Path, part: str) -> list[Path]:
        patterns = self.source.files if self.source else ()
        return [
            f for each in patterns for f in matching(asset_file, f"{part}.files", each).values()
        ]

    def read(self, asset_file: Path, part: str, terms: Terms) -> "Profile":
        if not self.source:
            return Profile(part, terms, pd.Series(dtype=float), self.power_mw)
        files = [RawFile(0, str(f), read_file(f)) for f in self.files(asset_file, part)]
        try:
            parts, note = read_source(files, self.source, terms.clock), ""
        except SkippedTimeError:
            if self.source.timezone or not (zone := _standard_time(terms.timezone)):
                raise
            source = self.source.model_copy(update={"timezone": zone})
            parts = read_source(files, source, terms.clock)
            note = (
                f"{part}'s clock has no summer time, so it is read as the market's standard time."
            )
        except InputError as error:
            raise InputError(str(error).replace("`columns.mw`", f"`{part}.column`")) from None
        if not parts:
            raise InputError(f"{asset_file}: {part}.column has no values in its files. Check it.")
        mw = pd.concat([self._mw(each, terms.clock) for each in parts]).dropna()
        mw = mw[~mw.index.duplicated(keep="last")].sort_index()
        if _only_rises(mw):
            raise InputError(
                f"{asset_file}: {part}.column only ever rises, as a meter's running total does. "
                "Give each interval's own energy: the difference between two readings."
            )
        if part == "solar" and mw.mean() < 0:
            mw, note = -mw, f"{note} solar's values are negative, and are taken for its output."
        note = " ".join([note, *doubts(parts)]).strip()
        return Profile(part, terms, mw, note=note)

    def _mw(self, part: Part, clock: Clock) -> pd.Series:
        """A part holds the mean of its rows, and a row's energy is of that row's length."""
        values = part.frame["mw"] / (1000 if str(self.unit).startswith("k") else 1)
        if not str(self.unit).endswith("h"):
            return values
        if not part.steps:  # a value per day or month
            days = clock.days(values.index)
            first = days if part.period == "day" else first_day_of(month_of(days))
            after = days + 1 if part.period == "day" else first_day_of(month_of(days) + 1)
            return values / ((clock.at(after) - clock.at(first)) / HOUR).to_numpy()
        since, seconds = zip(*part.steps, strict=True)
        run = np.maximum(pd.DatetimeIndex(since).searchsorted(values.index, "right") - 1, 0)
        return values * 3600 / np.array(seconds)[run]


class Solar(Meter):
    curtail: bool = False  # whether it may be turned down when that pays


@dataclass(frozen=True)
class Profile:
    """A meter's MW on the market's grid, or a ``constant``."""

    part: str
    terms: Terms
    mw: pd.Series
    constant: float | None = None
    note: str = ""

    def at(self, times: pd.DatetimeIndex) -> np.ndarray:
        """Return its values, and where it has none the usual ones."""
        if self.constant is not None:
            return np.full(len(times), self.constant)
        values = self.mw.reindex(times).to_numpy(copy=True)
        if np.isnan(values).any():
            month, kind, slot = self._keys(times)
            values = np.where(np.isnan(values), self._usual[month, kind, slot], values)
        return values

    def notes(self, times: pd.DatetimeIndex) -> list[str]:
        absent = 0 if self.constant is not None else (~times.isin(self.mw.index)).sum()
        usual = (
            f"{self.part} has no value for {absent:,} of {len(times):,} intervals, so its usual "
            "one for the season, the kind of day and the time is used."
        )
        return [*filter(None, [self.note, usual * bool(absent)])]

    @cached_property
    def _usual(self) -> np.ndarray:
        """Return (months, kinds of day, slots), each from the nearest months that have any."""
        shape = 12, 3, self.terms.clock.slots_per_day
        cell, size = np.ravel_multi_index(self._keys(self.mw.index), shape), np.prod(shape)
        own = [np.bincount(cell, w, size).reshape(shape) for w in (self.mw.to_numpy(), None)]
        apart = np.abs((np.arange(12)[:, None] - np.arange(12) + 6) % 12 - 6)
        usual = np.full(shape, np.nan)
        for kinds in (np.eye(3), np.ones((3, 3))):
            for reach in range(7):
                total, count = (np.einsum("mn,kl,nls->mks", apart <= reach, kinds, v) for v in own)
                np.divide(total, count, out=usual, where=np.isnan(usual) & (count > 0))
        return np.nan_to_num(usual, nan=self.mw.mean())

    def _keys(self, times: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        days = self.terms.clock.days(times)
        return month_of(days) % 12, self.terms.day_types(days), self.terms.clock.slots(times)


def _only_rises(mw: pd.Series) -> bool:
    """A reset or a new meter may lower a running total now and then."""
    steps = np.diff(mw.to_numpy())
    return bool((steps > 0).sum() >= _FEWEST_RISES + _RISES_PER_RESET * (steps < 0).sum())


def _standard_time(timezone: str) -> str | None:
    """Return the zone that keeps this one's winter time all year, if that is in whole hours."""
    hours = min(pd.Timestamp(2024, m, 1, tz=timezone).utcoffset() / HOUR for m in (1, 7))
    return f"Etc/GMT{-int(hours):+d}" if hours == int(hours) else None
