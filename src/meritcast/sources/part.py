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
    """One table's newest values by interval start, sorted, without the intervals that it lacks."""

    name: str
    frame: pd.DataFrame
    period: str
    steps: tuple[tuple[pd.Timestamp, int], ...]  # each run of rows: start, seconds per row
    day_first: bool | None
    vintages: dict[str, Vintages] = field(default_factory=dict)  # if it says when it was published
    closing: pd.Series | None = None  # if its prices are finer: the last of each interval
    shown: Shown | None = None  # what the pattern of its times shows them to mark
    price_header: str = ""  # as the file spells it
    worksheet: str = ""
    feed: str | None = None  # the address that it was downloaded from, if any
    fetched: np.datetime64 | None = None  # when it was downloaded, in UTC, if that is known

    @property
    def file(self) -> str:
        return self.name.removesuffix(f", sheet {self.worksheet}")

    def dated(self, published: np.ndarray | np.datetime64) -> "Part":
        """Return the part as published at one time, or at one for each interval."""
        times = utc(self.frame.index)
        published = np.broadcast_to(published, times.shape)
        vintages = {n: Vintages.of(times, published, v.to_numpy()) for n, v in self.frame.items()}
        return replace(self, vintages=vintages)


def newest(parts: Sequence[Part], name: str) -> pd.Series:
    """Return a column's values, from the last part that has each."""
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
