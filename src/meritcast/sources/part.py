"""What one table of a file gives to a market."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from meritcast.market.clock import utc
from meritcast.market.vintages import Vintages
from meritcast.sources.times.ends import Shown

_FEWEST_TO_COMPARE = 12


@dataclass(frozen=True)
class Part:
    """The values that one table gives, on the market's grid.

    Attributes:
        name: What messages call the table.
        frame: The newest values by the start of their interval, sorted, without empty intervals.
        period: How long a value holds, such as "60min", "day" or "month". A block has its length
            by the wall clock, such as "240min", and its value stands in all of its intervals.
        steps: For every run of rows of one length, the run's start and the seconds per row.
        day_first: Whether the dates have the day before the month, if the order mattered.
        vintages: Every published value by column, if the table says when values were published.
        closing: The last price within every interval, if the prices are finer than the grid.
        shown: What the pattern of the table's times shows them to mark.
        price_header: The price's header, as the file spells it.
        worksheet: The table's title or path, if the file may have several tables.
        feed: The address that the file was downloaded from, if any.
        fetched: When the file was downloaded, in UTC, if that is known.
    """

    name: str
    frame: pd.DataFrame
    period: str
    steps: tuple[tuple[pd.Timestamp, int], ...]
    day_first: bool | None
    vintages: dict[str, Vintages] = field(default_factory=dict)
    closing: pd.Series | None = None
    shown: Shown | None = None
    price_header: str = ""
    worksheet: str = ""
    feed: str | None = None
    fetched: np.datetime64 | None = None

    @property
    def file(self) -> str:
        """The name of the file that holds the table."""
        return self.name.removesuffix(f", sheet {self.worksheet}")

    def has_values_of(self, name: str) -> bool:
        """Say whether the part has any value of a column."""
        return name in self.frame and bool(self.frame[name].notna().any())

    def dated(self, published: np.ndarray | np.datetime64) -> "Part":
        """Return the part as published at one time in UTC, or at one time for every interval."""
        times = utc(self.frame.index)
        published = np.broadcast_to(published, times.shape)
        vintages = {
            name: Vintages.of(times, published, values.to_numpy())
            for name, values in self.frame.items()
        }
        return replace(self, vintages=vintages)


def newest(parts: Sequence[Part], name: str) -> pd.Series:
    """Return a column's values. For every time, the last part that has a value gives it."""
    given = [part.frame[name].dropna() for part in parts if name in part.frame]
    if len(given) == 1:
        return given[0]
    values = pd.concat(given) if given else pd.Series(dtype=float)
    return values[~values.index.duplicated(keep="last")].sort_index()


def is_another_series(old: pd.Series, new: pd.Series) -> bool:
    """Say whether two stretches of values mostly disagree where they overlap."""
    if old.empty or new.empty:
        return False
    gaps = (old - new).abs().dropna()
    return len(gaps) >= _FEWEST_TO_COMPARE and gaps.median() > 0.01 * old.abs().median()
