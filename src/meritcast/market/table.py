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
from meritcast.market.vintages import Vintages

# The numbers of the two stored formats.
_PLAIN = 1
_WITH_VINTAGES = 2
# The two columns that `flat` may add. They cannot clash with the table's, whose names hold no dots.
CLOSING = "price.last"
SUSPECT = "screen.suspect"


@dataclass(frozen=True)
class MarketData:
    """A market's values, and the rules that say when each value became known.

    Attributes:
        rules: The market's rules.
        table: A float column for each entry of ``rules.periods``, with at least one price. The
            index holds the start of every interval, on the market's clock. A gap is NaN, and is
            never filled. A column in ``rules.revised`` holds the newest of its vintages.
        notes: What reading the market's files turned up.
        vintages: Every published value of each revised column. A request brings no vintages, as its
            sender has chosen the values that were known.
        closing: Where the files are finer than the market, the price of each interval's last part.
            It is known when the interval's price is.
        quotes: The text of the market's file of forward prices.
        suspect: Once the market is screened, the ``Fault`` of each value that was set aside.
        doubted: The prices that were set aside and may still be a real spike. Forecasts are scored
            on these prices too.
    """

    rules: Rules
    table: pd.DataFrame
    notes: tuple[str, ...] = ()
    vintages: Mapping[str, Vintages] = field(default_factory=dict)
    closing: pd.Series | None = None
    quotes: str = ""
    suspect: pd.DataFrame | None = None
    doubted: pd.Series | None = None

    @property
    def flat(self) -> pd.DataFrame:
        """The table, with any closing prices, and the names of any columns that are suspect."""
        flat = self.table
        if self.closing is not None:
            flat = flat.assign(**{CLOSING: self.closing})
        if self.suspect is None:
            return flat
        marked = self.suspect[self.suspect.any(axis=1)]
        if marked.empty:
            return flat
        names = marked.apply(lambda row: ";".join(row.index[row > 0]), axis=1)
        return flat.assign(**{SUSPECT: names.reindex(flat.index, fill_value="")})

    @classmethod
    def of_flat(cls, rules: Rules, flat: pd.DataFrame) -> Self:
        """Return the market that has this ``flat`` table."""
        table = flat.drop(columns=[CLOSING, SUSPECT], errors="ignore")
        suspect = None
        if SUSPECT in flat:
            marks = flat[SUSPECT].fillna("").astype("str").str.get_dummies(";")
            suspect = marks.reindex(columns=table.columns, fill_value=0).astype(np.int8)
        return cls(rules, table, closing=flat.get(CLOSING), suspect=suspect)

    @property
    def priced(self) -> pd.DatetimeIndex:
        """The intervals whose price has come, even if that price is suspect."""
        has_come = self.table["price"].notna()
        if self.suspect is not None:
            has_come |= self.suspect["price"].reindex(self.table.index, fill_value=0) > 0
        return self.table.index[has_come]

    def days_priced(self, before: pd.Timestamp | None = None) -> int:
        """Return how many local days have a price: in all, or ``before`` a time."""
        priced = self.priced
        if before is not None:
            priced = priced[priced < before]
        return len(np.unique(self.rules.clock.days(priced)))

    def hourly(self) -> Self:
        """Return the market in hourly means. An hour that lacks any of its prices has no price."""
        clock = self.rules.clock
        if clock.step == HOUR:
            return self
        per_hour = HOUR // clock.step
        hours = self.table.groupby(clock.floor(self.table.index, HOUR))
        means = hours.mean()
        means["price"] = means["price"].where(hours["price"].count() == per_hour)

        offsets = np.arange(per_hour) * clock.step.as_unit("us").to_timedelta64()
        vintages = {}
        for name, finer in self.vintages.items():
            starts = utc(clock.floor(clock.local(finer.time), HOUR))
            vintages[name] = finer.averaged(starts, offsets, per_hour if name == "price" else 1)

        closing = None
        if "price" not in self.rules.revised:
            finest = self.flat.get(CLOSING, self.table["price"]).fillna(self.table["price"])
            closing = finest.reindex(means.index + (HOUR - clock.step)).set_axis(means.index)
        suspect = self.suspect
        if suspect is not None:
            suspect = suspect.groupby(clock.floor(suspect.index, HOUR)).max()
        return replace(
            self,
            rules=self.rules.hourly(),
            table=means,
            vintages=vintages,
            closing=closing,
            suspect=suspect,
            doubted=None,
        )

    def as_of(self, issued: pd.Timestamp) -> Self:
        """Return the market as it was known at the time ``issued``. All later values are NaN."""
        then = self.before_revisions(issued)
        now = issued.to_datetime64()
        index, columns = then.table.index, then.table.columns
        is_known = then._known_by(now)

        def where_known(frame: pd.DataFrame, otherwise: float) -> pd.DataFrame:
            values = np.where(is_known, frame.to_numpy().T, otherwise)
            return pd.DataFrame(values.T, index, columns, copy=False)

        table = where_known(then.table, np.nan)
        closing = self.closing
        if closing is not None:
            closing = closing.reindex(index).where(is_known[columns.get_loc("price")])
        suspect = self.suspect
        if suspect is not None:
            suspect = where_known(suspect.reindex(index, columns=columns, fill_value=0), 0)
        doubted = self.doubted
        if doubted is not None:
            doubted = doubted[self.rules.known_at("price", doubted.index) <= now]
        return replace(then, table=table, closing=closing, suspect=suspect, doubted=doubted)

    def before_revisions(self, issued: pd.Timestamp) -> Self:
        """Return the market without the vintages that were published after the time ``issued``."""
        if not self.vintages:
            return self
        now = issued.to_datetime64()
        times = utc(self.table.index)
        values, vintages = {}, {}
        for name, every in self.vintages.items():
            values[name] = every.at(times, now)
            vintages[name] = every.where(every.published <= now)
        return replace(self, table=self.table.assign(**values), vintages=vintages)

    def values_at(
        self, column: str, grid: pd.DatetimeIndex, rows: np.ndarray, moments: np.ndarray
    ) -> np.ndarray:
        """Return a column's values as they were known at some moments, or NaN where they were not.

        Args:
            column: The column of the table.
            grid: Starts of intervals, on the market's clock.
            rows: The positions in ``grid`` of the intervals that are wanted, in any shape.
            moments: When each interval is looked up, in UTC. It broadcasts to ``rows``.
        """
        if column in self.vintages:
            return self.vintages[column].at(utc(grid)[rows], moments)
        values = self.table[column].reindex(grid).to_numpy()[rows]
        if self._holds_chosen_vintages(column):
            return values
        return np.where(self.rules.known_at(column, grid)[rows] <= moments, values, np.nan)

    def outcomes(self, times: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray]:
        """Return the prices that models learn from and are scored on, and when each was known.

        Of a revised price, the first vintage counts. A later vintage would change what a model had
        learnt before that vintage came.
        """
        known = self.rules.known_at("price", times)
        if "price" not in self.vintages:
            return self.table["price"].reindex(times).to_numpy(), known
        vintages = self.vintages["price"]
        known = np.maximum(known, vintages.first_published(utc(times)))
        return vintages.at(utc(times), known), known

    def as_it_turned_out(self, grid: pd.DatetimeIndex) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the values on ``grid`` to learn from, and when each value was known.

        A revised covariate counts as it stood once it was due and its interval's price was known.
        """
        table = self.table.reindex(grid)
        known = {name: self.rules.known_at(name, grid) for name in table}
        table["price"], known["price"] = self.outcomes(grid)
        times = utc(grid)
        for name in self.vintages.keys() - {"price"}:
            vintages = self.vintages[name]
            first_published = vintages.first_published(times)
            known[name] = np.max([known[name], known["price"], first_published], axis=0)
            table[name] = vintages.at(times, known[name])
        return table, pd.DataFrame(known, grid)

    def complete_until(self) -> pd.Timestamp:
        """Return the last instant before the price that follows the table's last becomes known."""
        clock = self.rules.clock
        following = self.rules.known_at("price", self.priced[-1:] + clock.step)
        return clock.local(following - np.timedelta64(1, "us"))[0]

    def save(self, path: Path) -> None:
        """Write the market as a Parquet file, with a row per interval.

        A revised column adds two lists to each row: when its vintages were published, and their
        values.
        """
        times = utc(self.table.index)
        frame = self.flat.reset_index().assign(time=times)
        frame["time"] = frame["time"].dt.tz_localize("UTC")
        lists = {}
        for name, vintages in self.vintages.items():
            offsets = pa.array(np.append(np.searchsorted(vintages.time, times), len(vintages.time)))
            lists[f"{name}.published"] = pa.LargeListArray.from_arrays(offsets, vintages.published)
            lists[f"{name}.value"] = pa.LargeListArray.from_arrays(offsets, vintages.value)
        version = _WITH_VINTAGES if lists else _PLAIN
        quotes = {"quotes": self.quotes} if self.quotes else {}
        write_parquet(
            path, frame, version, lists, rules=self.rules.model_dump(mode="json"), **quotes
        )

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a market that ``save`` wrote."""
        cells, header = read_arrow(path, _PLAIN, _WITH_VINTAGES)
        rules = Rules.model_validate(header["rules"])
        names = ["time", *rules.columns]
        if CLOSING in cells.column_names:
            names.append(CLOSING)
        flat = cells.select(names).to_pandas().set_index("time").tz_convert(rules.timezone)
        vintages = {}
        for name in rules.revised:
            published = cells[f"{name}.published"].combine_chunks()
            values = cells[f"{name}.value"].combine_chunks()
            vintages[name] = Vintages(
                time=np.repeat(utc(flat.index), published.value_lengths().to_numpy()),
                published=published.flatten().to_numpy(),
                value=values.flatten().to_numpy(),
            )
        return replace(cls.of_flat(rules, flat), vintages=vintages, quotes=header.get("quotes", ""))

    def frames(self) -> dict[str, pd.DataFrame]:
        """Return plain frames: the table under the name "", and each column's vintages by name."""
        frames = {"": self.flat.reset_index().assign(time=utc(self.table.index))}
        for name, vintages in self.vintages.items():
            frames[name] = pd.DataFrame(asdict(vintages))
        return frames

    @classmethod
    def of_frames(cls, rules: Rules, frames: Mapping[str, pd.DataFrame]) -> Self:
        """Return the market that has these ``frames``."""
        index = rules.clock.local(frames[""]["time"].to_numpy())
        flat = frames[""].drop(columns="time").set_axis(index)
        vintages = {}
        for name, frame in frames.items():
            if name:
                vintages[name] = Vintages(
                    time=frame["time"].to_numpy(),
                    published=frame["published"].to_numpy(),
                    value=frame["value"].to_numpy(),
                )
        return replace(cls.of_flat(rules, flat), vintages=vintages)

    def _known_by(self, moment: np.datetime64) -> np.ndarray:
        """Mark the cells of the table that count as known at a moment, shaped (columns, rows)."""
        index, columns = self.table.index, self.table.columns
        is_known = np.ones((len(columns), len(index)), dtype=bool)
        by_rule = [name for name in columns if not self._holds_chosen_vintages(name)]
        for names in self.rules.known_together(by_rule):
            positions = [columns.get_loc(name) for name in names]
            is_known[positions] = self.rules.known_at(names[0], index) <= moment
        return is_known

    def _holds_chosen_vintages(self, column: str) -> bool:
        """Say whether a column is a revised covariate, to which ``rules.known_at`` does not apply.

        Its values count as known, since ``before_revisions`` or a request's sender chose them.
        """
        return column in self.rules.revised and column != "price"
