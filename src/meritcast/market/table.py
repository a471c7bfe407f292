"""The market: one table on a regular grid, and the rules that say when its values are known."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from meritcast.common.errors import InputError
from meritcast.common.parquet import read_arrow, write_parquet
from meritcast.market import means
from meritcast.market.clock import HOUR, utc
from meritcast.market.early_vintages import with_early_vintages
from meritcast.market.rules import Rules
from meritcast.market.terms import stored_rules
from meritcast.market.vintages import Vintages

# The stored formats. The second added vintages, and the third has a record for each column.
_FORMATS = 1, 2, 3
# The two columns that `flat` may add. They cannot clash with the table's, whose names hold no dots.
CLOSING = "price.last"
SUSPECT = "screen.suspect"


@dataclass(frozen=True)
class MarketData:
    """A market's values, and the rules that say when each value became known.

    Attributes:
        rules: The market's rules.
        table: A float column for each entry of ``rules.series``, each with at least one value. The
            index holds the start of every interval, on the market's clock. A gap is NaN, and is
            never filled. A column in ``rules.revised`` holds the newest of its vintages.
        notes: What reading the market's files turned up.
        vintages: Every published value of each revised column. A request brings no vintages, as its
            sender has chosen the values that were known.
        closing: Where the files are finer than the market, the target in each interval's last part.
            It is known when the interval's own value is.
        quotes: The text of the market's file of forward prices.
        suspect: Once the market is screened, the ``Fault`` of each value that was set aside.
        doubted: The target's values that were set aside and may still be a real spike. Forecasts
            are scored on these values too.
        finest: In a market with several series, all of it as it was read: over the span of every
            series, and in the shortest intervals of any.
    """

    rules: Rules
    table: pd.DataFrame
    notes: tuple[str, ...] = ()
    vintages: Mapping[str, Vintages] = field(default_factory=dict)
    closing: pd.Series | None = None
    quotes: str = ""
    suspect: pd.DataFrame | None = None
    doubted: pd.Series | None = None
    finest: "MarketData | None" = None

    @property
    def actual(self) -> pd.Series:
        """The target's column."""
        return self.table[self.rules.target]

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
        """The intervals for which the target has come, even if its value is suspect."""
        has_come = self.actual.notna()
        if self.suspect is not None:
            has_come |= self.suspect[self.rules.target].reindex(self.table.index, fill_value=0) > 0
        return self.table.index[has_come]

    def days_priced(self, before: pd.Timestamp | None = None) -> int:
        """Return how many local days have a price: in all, or ``before`` a time."""
        priced = self.priced
        if before is not None:
            priced = priced[priced < before]
        return len(np.unique(self.rules.clock.days(priced)))

    def with_target(self, name: str) -> Self:
        """Return the market as one of its series sees it.

        That series comes first in the table, which has a row for each of its intervals. Every other
        column is an input, from the time at which it is really known.

        Args:
            name: ``price``, or a name under the market file's ``series``.
        """
        if name == self.rules.target and name in self.rules.series:
            return replace(self, finest=None)
        return self._of_series(name, self.finest or self.alone())

    def seen_by_price(self) -> Self:
        """Return a market that was just read as its price sees it, with every series in reach."""
        if "price" not in self.rules.series or self.rules.targets == ["price"]:
            return self
        return replace(self._of_series("price", self), finest=self)

    def hourly(self) -> Self:
        """Return the market in hourly means. A market of blocks stays as it is."""
        return self.in_means_over("1h") if self.rules.clock.step < HOUR else self

    def alone(self) -> Self:
        """Return the market without any neighbours' columns."""
        if not self.rules.zones:
            return self
        own = self.rules.own_columns
        return replace(
            self,
            rules=self.rules.alone(),
            table=self.table[own],
            vintages={name: every for name, every in self.vintages.items() if name in own},
            suspect=None if self.suspect is None else self.suspect[own],
        )

    def renamed(self, new_names: Mapping[str, str]) -> Self:
        """Return the market with new names for some columns. See ``Rules.renamed``."""
        if not new_names:
            return self
        return replace(
            self,
            rules=self.rules.renamed(new_names),
            table=self.table.rename(columns=new_names),
            vintages={new_names.get(name, name): every for name, every in self.vintages.items()},
            suspect=None if self.suspect is None else self.suspect.rename(columns=new_names),
        )

    def for_products(self) -> Self:
        """Return the market with its target named ``price``, as products expect."""
        return self.renamed(self.rules.names_for_products)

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
            closing = closing.reindex(index).where(is_known[columns.get_loc(self.rules.target)])
        suspect = self.suspect
        if suspect is not None:
            suspect = where_known(suspect.reindex(index, columns=columns, fill_value=0), 0)
        doubted = self.doubted
        if doubted is not None:
            doubted = doubted[self.rules.known_at(self.rules.target, doubted.index) <= now]
        finest = self.finest and self.finest.as_of(issued)
        return replace(
            then, table=table, closing=closing, suspect=suspect, doubted=doubted, finest=finest
        )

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
        target = self.rules.target
        known = self.rules.known_at(target, times)
        if target not in self.vintages:
            return self.actual.reindex(times).to_numpy(), known
        vintages = self.vintages[target]
        known = np.maximum(known, vintages.first_published(utc(times)))
        return vintages.at(utc(times), known), known

    def as_it_turned_out(self, grid: pd.DatetimeIndex) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the values on ``grid`` to learn from, and when each value was known.

        A revised covariate counts as it stood once it was due and its interval's price was known.
        """
        table = self.table.reindex(grid)
        known = {name: self.rules.known_at(name, grid) for name in table}
        target = self.rules.target
        table[target], known[target] = self.outcomes(grid)
        times = utc(grid)
        for name in self.vintages.keys() - {target}:
            vintages = self.vintages[name]
            first_published = vintages.first_published(times)
            known[name] = np.max([known[name], known[target], first_published], axis=0)
            table[name] = vintages.at(times, known[name])
        return table, pd.DataFrame(known, grid)

    def complete_until(self) -> pd.Timestamp:
        """Return the last instant before the price that follows the table's last becomes known."""
        clock = self.rules.clock
        following = self.rules.known_at(self.rules.target, clock.ends(self.priced[-1:]))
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
        quotes = {"quotes": self.quotes} if self.quotes else {}
        rules = self.rules.model_dump(mode="json", exclude_defaults=True)
        write_parquet(path, frame, _FORMATS[-1], lists, rules=rules, **quotes)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a market that ``save`` wrote."""
        cells, header = read_arrow(path, *_FORMATS)
        rules = stored_rules(header["rules"])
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

    def _of_series(self, name: str, whole: "MarketData") -> Self:
        """Return the ``whole`` market from the first day of a series on, in its intervals."""
        rules = whole.rules.with_target(name)
        resolution = rules.of_target.resolution
        if pd.Timedelta(resolution) < rules.clock.step:
            raise InputError(f"This table is too coarse for {name}. Read the market file again.")
        first_value = whole.table[name].first_valid_index() or whole.table.index[0]
        start = rules.clock.at(np.array([rules.clock.day(first_value)]))[0]
        table = whole.table.loc[start:]
        if rules.simulated and "price" in table:
            # A simulated market stands where its prices end, with the next day's auctions open.
            end = whole.table["price"].last_valid_index()
            table = table.assign(**{name: table[name].loc[:end]})
        # A column that had ended before the series began can tell nothing about it.
        ended = table.columns[table.isna().all() & whole.table.notna().any()]
        series = {column: record for column, record in rules.series.items() if column not in ended}
        vintages = {
            column: every.where(every.time >= start.to_datetime64())
            for column, every in whole.vintages.items()
            if column in series
        }
        is_price = name == "price"
        seen = replace(
            self,
            rules=with_early_vintages(rules.model_copy(update={"series": series}), vintages),
            table=table[list(series)],
            vintages=vintages,
            closing=whole.closing[start:] if is_price and whole.closing is not None else None,
            quotes=self.quotes if is_price else "",
            suspect=None,
            doubted=None,
            finest=None,
        )
        if pd.Timedelta(resolution) == rules.clock.step:
            return seen
        return seen.in_means_over(resolution)

    def in_means_over(self, resolution: str) -> Self:
        """Return the market in longer intervals. The target has a value only in whole ones."""
        finer, target = self.rules.clock, self.rules.target
        rules = self.rules.at_resolution(resolution)
        clock = rules.clock
        table = means.of_table(self.table, finer, clock, whole=target)
        vintages = {
            name: means.of_vintages(every, finer, clock, is_whole=name == target)
            for name, every in self.vintages.items()
        }
        closing = None
        if target not in vintages and not clock.has_blocks:
            finest = self.actual if self.closing is None else self.closing.fillna(self.actual)
            closing = finest.reindex(table.index + (clock.step - finer.step)).set_axis(table.index)
        suspect = self.suspect
        if suspect is not None:
            suspect = suspect.groupby(clock.floor(suspect.index, clock.step)).max()
        return replace(
            self,
            rules=rules,
            table=table,
            vintages=vintages,
            closing=closing,
            suspect=suspect,
            doubted=None,
        )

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
        return self.rules.series[column].is_revised and column != self.rules.target
