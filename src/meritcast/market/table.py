"""The market: one table on a regular grid, and the rules that say when its values are known."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from meritcast.common.parquet import read_arrow, write_parquet
from meritcast.market.clock import HOUR, utc
from meritcast.market.rules import Rules
from meritcast.market.vintages import UNDATED, Vintages

_PLAIN, _WITH_VINTAGES = 1, 2  # the stored formats
# Two more columns beside the table's, whose names hold no dots.
CLOSING, SUSPECT = "price.last", "screen.suspect"


@dataclass(frozen=True)
class MarketData:
    """``table`` has a float column per entry of ``rules.periods`` and at least one price.

    Its index holds every interval's start, on the market's clock. A gap is NaN, never filled.

    For a column in ``rules.revised`` it holds the newest of the column's ``vintages``. A request
    brings no vintages: its sender has chosen the values that were known.

    Where the files are finer than the market, ``closing`` is the price of each interval's last
    part. It is known when the interval's price is.

    Once it is screened, ``suspect`` has the fault of each value that came and was set aside.
    ``doubted`` has the prices among those that may be a real spike, on which forecasts are scored.
    """

    rules: Rules
    table: pd.DataFrame
    notes: tuple[str, ...] = ()  # what reading it turned up
    vintages: Mapping[str, Vintages] = field(default_factory=dict)
    closing: pd.Series | None = None
    quotes: str = ""  # the text of its file of forward prices
    suspect: pd.DataFrame | None = None
    doubted: pd.Series | None = None

    @property
    def flat(self) -> pd.DataFrame:
        """The table, with any ``closing`` prices, and the names of any suspect values."""
        flat = self.table if self.closing is None else self.table.assign(**{CLOSING: self.closing})
        if self.suspect is None or not (is_marked := self.suspect.any(axis=1)).any():
            return flat
        names = self.suspect[is_marked].apply(lambda row: ";".join(row.index[row > 0]), axis=1)
        return flat.assign(**{SUSPECT: names.reindex(flat.index, fill_value="")})

    @classmethod
    def of_flat(cls, rules: Rules, flat: pd.DataFrame) -> Self:
        table, suspect = flat.drop(columns=[CLOSING, SUSPECT], errors="ignore"), None
        if SUSPECT in flat:
            marks = flat[SUSPECT].fillna("").astype("str").str.get_dummies(";")
            suspect = marks.reindex(columns=table.columns, fill_value=0).astype(np.int8)
        return cls(rules, table, closing=flat.get(CLOSING), suspect=suspect)

    @property
    def priced(self) -> pd.DatetimeIndex:
        """The intervals whose price has come, even if it is suspect."""
        has_come = self.table["price"].notna()
        if self.suspect is not None:
            has_come |= self.suspect["price"].reindex(self.table.index, fill_value=0) > 0
        return self.table.index[has_come]

    def days_priced(self, before: pd.Timestamp | None = None) -> int:
        """Return how many local days have a price: in all, or before a time."""
        priced = self.priced if before is None else self.priced[self.priced < before]
        return len(np.unique(self.rules.clock.days(priced)))

    def hourly(self) -> Self:
        """Return the market in hourly means. An hour with any part missing has no price."""
        if (clock := self.rules.clock).step == HOUR:
            return self
        hours, count = self.table.groupby(clock.floor(self.table.index, HOUR)), HOUR // clock.step
        means = hours.mean()
        means["price"] = means["price"].where(hours["price"].count() == count)
        parts = np.arange(count) * clock.step.as_unit("us").to_timedelta64()
        vintages = {
            name: own.averaged(
                utc(clock.floor(clock.local(own.time), HOUR)), parts, count * (name == "price") or 1
            )
            for name, own in self.vintages.items()
        }
        closing = None
        if "price" not in self.rules.revised:
            finest = self.flat.get(CLOSING, self.table["price"]).fillna(self.table["price"])
            closing = finest.reindex(means.index + (HOUR - clock.step)).set_axis(means.index)
        changes = {
            "rules": self.rules.hourly(),
            "table": means,
            "vintages": vintages,
            "doubted": None,
        }
        if (marks := self.suspect) is not None:
            changes["suspect"] = marks.groupby(clock.floor(marks.index, HOUR)).max()
        return replace(self, closing=closing, **changes)

    def as_of(self, issued: pd.Timestamp) -> Self:
        """Return the market as it was known at ``issued``, with all else blanked."""
        then, index = self.before_revisions(issued), self.table.index
        known = {name: self._known_at(name, index) <= issued.to_datetime64() for name in self.table}
        table = then.table.where(pd.DataFrame(known, index))
        closing = (
            None if self.closing is None else self.closing.reindex(index).where(known["price"])
        )
        suspect = self.suspect
        if suspect is not None:
            suspect = suspect.reindex(index, fill_value=0).where(pd.DataFrame(known, index), 0)
        doubted = self.doubted
        if doubted is not None:
            doubted = doubted[self._known_at("price", doubted.index) <= issued.to_datetime64()]
        return replace(then, table=table, closing=closing, suspect=suspect, doubted=doubted)

    def before_revisions(self, issued: pd.Timestamp) -> Self:
        """Return the market without the vintages that were published after ``issued``."""
        if not self.vintages:
            return self
        now, times = issued.to_datetime64(), utc(self.table.index)
        table = self.table.assign(**{n: own.at(times, now) for n, own in self.vintages.items()})
        vintages = {name: own.take(own.published <= now) for name, own in self.vintages.items()}
        return replace(self, table=table, vintages=vintages)

    def values_at(
        self, column: str, grid: pd.DatetimeIndex, rows: np.ndarray, moments: np.ndarray
    ) -> np.ndarray:
        """Return the column's values for ``grid[rows]`` as known at ``moments``, or NaN."""
        if column in self.vintages:
            return self.vintages[column].at(utc(grid)[rows], moments)
        values = self.table[column].reindex(grid).to_numpy()[rows]
        return np.where(self._known_at(column, grid)[rows] <= moments, values, np.nan)

    def outcomes(self, times: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray]:
        """Return the prices that models learn from and are scored on, and when each was known.

        Of a revised price that is the first, as a later one would change what was learnt before.
        """
        known = self.rules.known_at("price", times)
        if (vintages := self.vintages.get("price")) is None:
            return self.table["price"].reindex(times).to_numpy(), known
        known = np.maximum(known, vintages.first_published(utc(times)))
        return vintages.at(utc(times), known), known

    def as_it_turned_out(self, grid: pd.DatetimeIndex) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the values to learn from, and when each was known.

        A revised input counts as it stood once it was due and its interval's price was known.
        """
        table = self.table.reindex(grid)
        known = {name: self.rules.known_at(name, grid) for name in table}
        table["price"], known["price"] = self.outcomes(grid)
        for name in self.vintages.keys() - {"price"}:
            own, times = self.vintages[name], utc(grid)
            known[name] = np.max([known[name], known["price"], own.first_published(times)], axis=0)
            table[name] = own.at(times, known[name])
        return table, pd.DataFrame(known, grid)

    def complete_until(self) -> pd.Timestamp:
        """Return the last instant at which no price after the table's last was known yet."""
        clock = self.rules.clock
        following = self.rules.known_at("price", self.priced[-1:] + clock.step)
        return clock.local(following - np.timedelta64(1, "us"))[0]

    def save(self, path: Path) -> None:
        """Write a row per interval. A revised column adds two lists to it: times, and values."""
        times = utc(self.table.index)
        frame = self.flat.reset_index().assign(time=times)
        frame["time"] = frame["time"].dt.tz_localize("UTC")
        lists = {}
        for name, own in self.vintages.items():
            offsets = pa.array(np.append(np.searchsorted(own.time, times), len(own.time)))
            for part in ("published", "value"):
                lists[f"{name}.{part}"] = pa.LargeListArray.from_arrays(offsets, getattr(own, part))
        version = _WITH_VINTAGES if lists else _PLAIN
        quotes = {"quotes": self.quotes} if self.quotes else {}
        write_parquet(
            path, frame, version, lists, rules=self.rules.model_dump(mode="json"), **quotes
        )

    def frames(self) -> dict[str, pd.DataFrame]:
        """Return the table and each column's vintages as plain frames, for ``of_frames``."""
        table = self.flat.reset_index().assign(time=utc(self.table.index))
        return {"": table} | {
            name: pd.DataFrame(asdict(own)) for name, own in self.vintages.items()
        }

    @classmethod
    def of_frames(cls, rules: Rules, frames: Mapping[str, pd.DataFrame]) -> Self:
        table = (
            frames[""]
            .drop(columns="time")
            .set_axis(rules.clock.local(frames[""]["time"].to_numpy()))
        )
        vintages = {
            name: Vintages(*(own[part].to_numpy() for part in ("time", "published", "value")))
            for name, own in frames.items()
            if name
        }
        return replace(cls.of_flat(rules, table), vintages=vintages)

    @classmethod
    def load(cls, path: Path) -> Self:
        cells, header = read_arrow(path, _PLAIN, _WITH_VINTAGES)
        rules = Rules.model_validate(header["rules"])
        frame = cells.select(
            ["time", *rules.columns, *{CLOSING} & {*cells.column_names}]
        ).to_pandas()
        table, vintages = frame.set_index("time").tz_convert(rules.timezone), {}
        for name in rules.revised:
            lists = [cells[f"{name}.{part}"].combine_chunks() for part in ("published", "value")]
            times = np.repeat(utc(table.index), lists[0].value_lengths().to_numpy())
            vintages[name] = Vintages(times, *(each.flatten().to_numpy() for each in lists))
        return replace(
            cls.of_flat(rules, table), vintages=vintages, quotes=header.get("quotes", "")
        )

    def _known_at(self, column: str, times: pd.DatetimeIndex) -> np.ndarray:
        """Return the earliest time at which the table's values count as known."""
        if column in self.rules.revised and column != "price":
            return np.full(len(times), UNDATED)
        return self.rules.known_at(column, times)
