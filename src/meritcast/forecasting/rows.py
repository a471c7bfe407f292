"""Feature rows: one per interval and issue time, as plain arrays that slice without copying."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise
from typing import Self

import numpy as np
import pandas as pd

from meritcast.common.files import digest
from meritcast.market.table import MarketData

FORECAST_RANGE, PRICE_RANGE, PUBLISHED = "forecast_range", "price_range", "actual.published"
_NO_INPUTS = ("day", "issued", "time", "known", FORECAST_RANGE, PRICE_RANGE)
_EARLIEST = -(10**6)


@dataclass(frozen=True)
class Rows:
    """Columns of equal length, sorted by issue time and then by interval.

    Five columns are always there. ``day`` is the first delivery day of the forecast, and a model
    learns once per day. ``issued`` is the issue time and ``time`` the interval's start.
    ``actual`` is the price, which becomes known at ``known``. Times are in UTC. The ``inputs``
    are as known at ``issued``. A column may hold a vector per row.

    A column ``actual.*`` is something else that turned out, and is hidden whenever ``actual`` is.
    Models learn from prices that are held within reason, and scores use ``actual.published``.
    ``forecast_range`` and ``price_range`` hold a low and a high: see ``market.extremes``.
    """

    columns: Mapping[str, np.ndarray]
    base: "Rows | None" = None  # of the product that this one follows. No model is handed them.
    market: MarketData | None = None  # which they were made from. Models see it through `known`.

    def __len__(self) -> int:
        return len(self["day"])

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    @property
    def inputs(self) -> list[str]:
        """The columns that a model may forecast from. No outcome is among them."""
        return [name for name in self.columns if name not in _NO_INPUTS and not _is_answer(name)]

    @property
    def members(self) -> list[str]:
        """The columns that hold the forecasts of an ensemble's members."""
        return [name for name in self.columns if name.startswith("member.")]

    @property
    def missing(self) -> np.ndarray:
        """For each row, the market's columns that were due and had not come, parted by ``;``."""
        names = np.full(len(self), "", dtype=object)
        for flag in (name for name in self.columns if name.endswith(".missing")):
            late = self[flag].astype(bool)
            names[late] += (
                np.where(names[late] == "", "", ";").astype(object) + flag.rpartition(".")[0]
            )
        return names

    @property
    def nbytes(self) -> int:
        return sum(values.nbytes for values in self.columns.values())

    @cached_property
    def days(self) -> np.ndarray:
        day = self["day"]
        return day[np.flatnonzero(np.diff(day, prepend=day[:1] - 1))]

    def matrix(self, names: list[str]) -> np.ndarray:
        return np.column_stack([self[name] for name in names])

    def take(self, index: slice | np.ndarray) -> Self:
        return self._with({name: values[index] for name, values in self.columns.items()})

    def only(self, *names: str) -> Self:
        return self._with({name: self[name] for name in names})

    def plus(self, columns: Mapping[str, np.ndarray]) -> Self:
        return self._with({**self.columns, **columns})

    def _with(self, columns: Mapping[str, np.ndarray]) -> Self:
        return type(self)(columns, None, self.market)

    def issues(self) -> list[Self]:
        """Return the rows of each issue time."""
        starts = np.flatnonzero(np.diff(self["issued"])) + 1
        return [self.take(slice(*span)) for span in pairwise([0, *starts, len(self)])]

    def known(self, column: str, times: pd.DatetimeIndex) -> np.ndarray:
        """Return a column of the market at any times, as known at the first issue time, or NaN."""
        assert self.market
        values = self.market.values_at(column, times, np.arange(len(times)), self["issued"][0])
        return np.clip(values, *self[FORECAST_RANGE][0]) if column == "price" else values

    def range(self, name: str) -> np.ndarray:
        """Return (2, rows): a range's lows and highs. Rows without that range have no limits."""
        return self.columns.get(name, np.tile([-np.inf, np.inf], (len(self), 1))).T

    def of_lead(self, lead: int) -> Self:
        return self.take(self["lead"] == lead) if "lead" in self.columns else self

    def between(self, first: int, last: int) -> Self:
        """Return the rows of these days, both included."""
        return self.take(slice(*np.searchsorted(self["day"], [first, last + 1])))

    def until(self, day: int) -> Self:
        """Return the rows up to a day, with those of the base product."""
        return replace(
            self.between(_EARLIEST, day), base=self.base and self.base.between(_EARLIEST, day)
        )

    def recent(self, days: int) -> Self:
        """Return the rows of the last ``days`` days that have rows."""
        return self.between(self.days[-days:][0], self.days[-1])

    def until_last_price(self) -> Self:
        """Drop the days after the last known price."""
        return self.between(
            self["day"][0], self["day"][::-1][np.isnan(self["actual"][::-1]).argmin()]
        )

    def scored(self) -> Self:
        known = ~np.isnan(self["actual"])
        count = int(known.sum())
        return self.take(slice(count) if known[:count].all() else known)  # a slice copies nothing

    def last_scored(self, days: int) -> Self:
        """Return the rows with a price, of the last ``days`` days up to the last known price."""
        return self.until_last_price().recent(days).scored()

    def recency(self, half_life_days: float) -> np.ndarray:
        """Return a weight for each row, which halves with every ``half_life_days`` of its age."""
        return 0.5 ** ((self["day"][-1] - self["day"]) / half_life_days)

    def history(self, day: int) -> Self:
        """Return the earlier days' rows, with only the answers known at ``day``'s first issue."""
        start = np.searchsorted(self["day"], day)
        past = self.take(slice(start))
        known = past["known"] <= self["issued"][start]
        answers = {name: past[name].copy() for name in past.columns if _is_answer(name)}
        for values in answers.values():
            values[~known] = np.nan
        return past.plus(answers)

    def unanswered(self, day: int) -> Self:
        """Return one day's rows, without the answer or any ``actual.*`` column."""
        rows = self.between(day, day)
        asked = rows.only(
            *(name for name in rows.columns if not _is_answer(name) or name == "actual")
        )
        return asked.plus({"actual": np.full(len(rows), np.nan)})

    def digest(self) -> str:
        return digest(list(self.columns), *(values.tobytes() for values in self.columns.values()))

    @property
    def told(self) -> np.ndarray:
        """For each row, the position in ``days`` of the first whose ``history`` has its price."""
        first_issues = self["issued"][np.searchsorted(self["day"], self.days)]
        own = np.searchsorted(self.days, self["day"])
        return np.maximum(np.searchsorted(first_issues, self["known"]), own + 1)

    @cached_property
    def day_hashes(self) -> dict[int, str]:
        """For each day, a hash of its ``history`` and its ``unanswered`` rows."""
        starts = np.searchsorted(self["day"], self.days)
        order = np.argsort(told := self.told, kind="stable")
        news = np.split(order, np.searchsorted(told[order], np.arange(len(starts)) + 1))
        answers = [v for name, v in self.columns.items() if _is_answer(name)]
        inputs = [v for name, v in self.columns.items() if not _is_answer(name)]
        chain, hashes = hashlib.sha256(" ".join(self.columns).encode()), {}
        for k, (start, stop) in enumerate(pairwise([*starts, len(self)])):
            parts = [*(v[news[k]] for v in answers), *(v[start:stop] for v in inputs)]
            chain.update(b"".join(part.tobytes() for part in parts))
            hashes[int(self.days[k])] = chain.hexdigest()[:16]
        return hashes

    def to_frame(self) -> pd.DataFrame:
        """Return the rows as a table, with ``name[0]``, ``name[1]``, ... for a wider column."""
        flat: dict[str, np.ndarray] = {}
        for name, values in self.columns.items():
            wide = values.ndim > 1
            flat |= {f"{name}[{k}]": v for k, v in enumerate(values.T)} if wide else {name: values}
        return pd.DataFrame(flat, copy=False)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        columns = {}
        for name, parts in groupby(frame, lambda header: header.partition("[")[0]):
            columns[name] = np.ascontiguousarray(frame[name if name in frame else list(parts)])
        return cls(columns)


def joined(parts: Sequence[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Return the columns of several parts, end to end. Where a part lacks one, it is NaN."""
    examples = {name: values for part in parts for name, values in part.items()}

    def column(part: Mapping[str, np.ndarray], name: str) -> np.ndarray:
        if name in part:
            return part[name]
        return np.full((len(next(iter(part.values()))), *examples[name].shape[1:]), np.nan)

    return {name: np.concatenate([column(part, name) for part in parts]) for name in examples}


def _is_answer(column: str) -> bool:
    return column.partition(".")[0] == "actual"
