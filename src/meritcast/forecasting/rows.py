"""Feature rows: one per interval and issue time, as plain arrays that slice without copying."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise
from typing import Self

import numpy as np
import pandas as pd

from meritcast.common.files import digest
from meritcast.market.clock import utc
from meritcast.market.table import MarketData

FORECAST_RANGE = "forecast_range"
PRICE_RANGE = "price_range"
PUBLISHED = "actual.published"
_NO_INPUTS = ("day", "issued", "time", "known", FORECAST_RANGE, PRICE_RANGE)
_EARLIEST_DAY = -(10**6)


@dataclass(frozen=True)
class Rows:
    """What a model learns from and predicts: columns of equal length, as NumPy arrays.

    ``rows[name]`` is a column, and ``len(rows)`` the number of rows. The rows are sorted by issue
    time, and then by interval. A column may hold a vector for each row. Five are always there:

    - ``day``: the forecast's first delivery day, counted from 1970. A model learns once a day.
    - ``issued``: the issue time, in UTC. All ``inputs`` are as they were known then.
    - ``time``: the start of the interval, in UTC.
    - ``actual``: the price, held within reason. It is NaN until the price is known.
    - ``known``: when the price becomes known, in UTC.

    A column ``actual.*`` is another outcome, and is hidden whenever ``actual`` is. Scores use
    ``actual.published``. ``forecast_range`` and ``price_range`` each hold a low and a high price.

    Args:
        columns: The arrays, by name.
        base: The rows of the product that this product follows. No model is handed them.
        market: The market that the rows were made from. No model is handed its future.

    Example:
        >>> rows = Rows({"day": np.array([7, 8]), "actual": np.array([50.0, np.nan])})
        >>> rows.scored()["actual"]
        array([50.])
    """

    columns: Mapping[str, np.ndarray]
    base: "Rows | None" = None
    market: MarketData | None = None

    def __len__(self) -> int:
        return len(self["day"])

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    @property
    def inputs(self) -> list[str]:
        """The names of the columns that a model may forecast from. No outcome is among them."""
        return [name for name in self.columns if name not in _NO_INPUTS and not _is_outcome(name)]

    @property
    def members(self) -> list[str]:
        """The names of the columns that hold the forecasts of an ensemble's members."""
        return [name for name in self.columns if name.startswith("member.")]

    @property
    def late_inputs(self) -> dict[str, np.ndarray]:
        """For each of the market's inputs, the rows for which it was due and had not come."""
        return {
            name.removesuffix(".missing"): flags.astype(bool)
            for name, flags in self.columns.items()
            if name.endswith(".missing")
        }

    def missing(self, name_of: Callable[[str], str]) -> np.ndarray:
        """Return for each row its ``late_inputs``, parted by ``;``.

        Args:
            name_of: Gives the name under which users know a column.
        """
        cells = np.full(len(self), "", dtype=object)
        for name, is_late in self.late_inputs.items():
            cells[is_late & (cells != "")] += ";"
            cells[is_late] += name_of(name)
        return cells

    @property
    def nbytes(self) -> int:
        """The size of all columns in memory."""
        return sum(values.nbytes for values in self.columns.values())

    @cached_property
    def days(self) -> np.ndarray:
        """The distinct values of ``day``, ascending."""
        day = self["day"]
        return day[np.flatnonzero(np.diff(day, prepend=day[:1] - 1))]

    def matrix(self, names: list[str]) -> np.ndarray:
        """Return some columns side by side, as (rows, columns).

        Args:
            names: The columns, in order. A column of vectors takes several places.
        """
        return np.column_stack([self[name] for name in names])

    def take(self, index: slice | np.ndarray) -> Self:
        """Return some of the rows.

        Args:
            index: A slice, a mask, or positions.
        """
        return self._with({name: values[index] for name, values in self.columns.items()})

    def only(self, *names: str) -> Self:
        """Return the rows with only the columns of these ``names``."""
        return self._with({name: self[name] for name in names})

    def plus(self, columns: Mapping[str, np.ndarray]) -> Self:
        """Return the rows with further ``columns``, which replace any of the same name."""
        return self._with({**self.columns, **columns})

    def issues(self) -> list[Self]:
        """Return the rows of each issue time."""
        starts = np.flatnonzero(np.diff(self["issued"])) + 1
        return [self.take(slice(*span)) for span in pairwise([0, *starts, len(self)])]

    def range(self, name: str) -> np.ndarray:
        """Return (2, rows): a range's lows and highs. Rows without that range have no limits."""
        if name in self.columns:
            return self[name].T
        return np.tile([-np.inf, np.inf], (len(self), 1)).T

    def of_lead(self, lead: int) -> Self:
        """Return the rows of one ``lead``, or all rows if they have no leads."""
        return self.take(self["lead"] == lead) if "lead" in self.columns else self

    def between(self, first: int, last: int) -> Self:
        """Return the rows of the days ``first`` to ``last``, both included."""
        return self.take(slice(*np.searchsorted(self["day"], [first, last + 1])))

    def until(self, day: int) -> Self:
        """Return the rows up to and including a ``day``, with those of the base product."""
        base = self.base and self.base.between(_EARLIEST_DAY, day)
        return replace(self.between(_EARLIEST_DAY, day), base=base)

    def recent(self, days: int) -> Self:
        """Return the rows of the last days.

        Args:
            days: How many days. A day without rows does not count.
        """
        return self.between(self.days[-days:][0], self.days[-1])

    def until_last_price(self) -> Self:
        """Return the rows without the days after the last known price."""
        rows_after_last_price = np.isnan(self["actual"][::-1]).argmin()
        return self.between(self["day"][0], self["day"][-1 - rows_after_last_price])

    def scored(self) -> Self:
        """Return the rows whose price, ``actual``, is known."""
        is_known = ~np.isnan(self["actual"])
        count = int(is_known.sum())
        if is_known[:count].all():
            return self.take(slice(count))  # A slice copies nothing.
        return self.take(is_known)

    def last_scored(self, days: int) -> Self:
        """Return the rows with a price, of the last ``days`` days up to the last known price."""
        return self.until_last_price().recent(days).scored()

    def recency(self, half_life_days: float) -> np.ndarray:
        """Return a weight for each row, which halves with every ``half_life_days`` of its age."""
        return 0.5 ** ((self["day"][-1] - self["day"]) / half_life_days)

    def history(self, day: int) -> Self:
        """Return what a model may learn from on ``day``.

        That is the earlier days' rows, with only the outcomes known at the day's first issue.
        """
        start = np.searchsorted(self["day"], day)
        past = {name: values[:start] for name, values in self.columns.items()}
        is_unknown = past["known"] > self["issued"][start]
        for name in filter(_is_outcome, self.columns):
            past[name] = past[name].copy()
            past[name][is_unknown] = np.nan
        return type(self)(past)

    def unanswered(self, day: int) -> Self:
        """Return what a model may predict from on ``day``: its rows, without any outcome."""
        rows = self.between(day, day)
        columns = {
            name: values for name, values in rows.columns.items() if not name.startswith("actual.")
        }
        columns["actual"] = np.full(len(rows), np.nan)
        return type(self)(columns)

    def with_known_part(self, market: MarketData, days_back: int) -> Self:
        """Return one day's rows with the market that was known at their last issue time.

        That market reaches from ``days_back`` days before the rows to the end of their horizon.
        """
        clock = market.rules.clock
        last_day = clock.days(clock.local(self["time"])).max()
        grid = clock.grid(int(self["day"][0]) - days_back, last_day)
        first, last = utc(grid[[0, -1]])
        vintages = {
            name: column.take((first <= column.time) & (column.time <= last))
            for name, column in market.vintages.items()
        }
        part = MarketData(market.rules, market.table.reindex(grid), vintages=vintages)
        return replace(self, market=part.as_of(clock.local(self["issued"][-1:])[0]))

    def known(self, column: str, times: pd.DatetimeIndex) -> np.ndarray:
        """Return a column of the market at some times, as known at the first issue time, or NaN.

        Only a model that states its ``days_read`` is handed the market for this.
        """
        assert self.market
        values = self.market.values_at(column, times, np.arange(len(times)), self["issued"][0])
        return np.clip(values, *self[FORECAST_RANGE][0]) if column == "price" else values

    def digest(self) -> str:
        """Return a hash of all columns."""
        return digest(list(self.columns), *(values.tobytes() for values in self.columns.values()))

    @property
    def first_learnt(self) -> np.ndarray:
        """For each row, the position in ``days`` of the first day whose history has its price."""
        first_issues = self["issued"][np.searchsorted(self["day"], self.days)]
        next_day = np.searchsorted(self.days, self["day"]) + 1
        return np.maximum(np.searchsorted(first_issues, self["known"]), next_day)

    @cached_property
    def day_hashes(self) -> dict[int, str]:
        """For each day, a hash of its ``history`` and its ``unanswered`` rows.

        Each hash goes on from the day before's. It adds the day's inputs, and the outcomes that
        have become known since.
        """
        starts = np.searchsorted(self["day"], self.days)
        first_learnt = self.first_learnt
        order = np.argsort(first_learnt, kind="stable")
        newly_known = np.split(
            order, np.searchsorted(first_learnt[order], np.arange(len(starts)) + 1)
        )
        outcomes = [values for name, values in self.columns.items() if _is_outcome(name)]
        others = [values for name, values in self.columns.items() if not _is_outcome(name)]
        chain = hashlib.sha256(" ".join(self.columns).encode())
        hashes = {}
        for position, (start, stop) in enumerate(pairwise([*starts, len(self)])):
            parts = [values[newly_known[position]] for values in outcomes]
            parts += [values[start:stop] for values in others]
            chain.update(b"".join(part.tobytes() for part in parts))
            hashes[int(self.days[position])] = chain.hexdigest()[:16]
        return hashes

    def to_frame(self) -> pd.DataFrame:
        """Return the rows as a table. A column of vectors becomes ``name[0]``, ``name[1]``, ..."""
        flat: dict[str, np.ndarray] = {}
        for name, values in self.columns.items():
            if values.ndim == 1:
                flat[name] = values
            else:
                flat |= {f"{name}[{place}]": part for place, part in enumerate(values.T)}
        return pd.DataFrame(flat, copy=False)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        """Return the rows of a ``frame`` that ``to_frame`` made."""
        columns = {}
        for name, headers in groupby(frame, lambda header: header.partition("[")[0]):
            values = frame[name] if name in frame else frame[list(headers)]
            columns[name] = np.ascontiguousarray(values)
        return cls(columns)

    def _with(self, columns: Mapping[str, np.ndarray]) -> Self:
        return type(self)(columns, market=self.market)


def joined(parts: Sequence[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Return the columns of several parts, end to end. Where a part lacks a column, it is NaN."""
    examples = {name: values for part in parts for name, values in part.items()}

    def column(part: Mapping[str, np.ndarray], name: str) -> np.ndarray:
        if name in part:
            return part[name]
        length = len(next(iter(part.values())))
        return np.full((length, *examples[name].shape[1:]), np.nan)

    return {name: np.concatenate([column(part, name) for part in parts]) for name in examples}


def _is_outcome(column: str) -> bool:
    return column.partition(".")[0] == "actual"
