"""The market: one table on a regular grid, and the rules that say when its values are known."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from meritcast.common.parquet import read_parquet, write_parquet
from meritcast.market.clock import HOUR, utc
from meritcast.market.rules import Rules

_FORMAT = 1


@dataclass(frozen=True)
class Market:
    """``table`` has a float column per entry of ``rules.periods`` and at least one price.

    Its index holds every interval's start, on the market's clock. A gap is NaN, never filled.
    """

    rules: Rules
    table: pd.DataFrame
    notes: tuple[str, ...] = ()  # what reading it turned up

    @property
    def priced(self) -> pd.DatetimeIndex:
        """The intervals that have a price."""
        return self.table.index[self.table["price"].notna()]

    def hourly(self) -> Self:
        """Return the market in hourly means. An hour with any part missing has no price."""
        if (clock := self.rules.clock).step == HOUR:
            return self
        hours = self.table.groupby(clock.floor(self.table.index, HOUR))
        means = hours.mean()
        means["price"] = means["price"].where(hours["price"].count() == HOUR // clock.step)
        return type(self)(self.rules.hourly(), means)

    def as_of(self, issued: pd.Timestamp) -> Self:
        """Return the market with everything that was not yet known at ``issued`` blanked."""
        now = issued.to_datetime64()
        known = {name: self.rules.known_at(name, self.table.index) <= now for name in self.table}
        return type(self)(self.rules, self.table.where(pd.DataFrame(known, self.table.index)))

    def complete_until(self) -> pd.Timestamp:
        """Return the last instant at which no price after the table's last was known yet."""
        clock = self.rules.clock
        following = self.rules.known_at("price", self.priced[-1:] + clock.step)
        return clock.local(following - np.timedelta64(1, "us"))[0]

    def save(self, path: Path) -> None:
        frame = self.table.reset_index().assign(time=utc(self.table.index))
        frame["time"] = frame["time"].dt.tz_localize("UTC")
        write_parquet(path, frame, _FORMAT, rules=self.rules.model_dump(mode="json"))

    @classmethod
    def load(cls, path: Path) -> Self:
        frame, header = read_parquet(path, _FORMAT)
        rules = Rules.model_validate(header["rules"])
        return cls(rules, frame.set_index("time").tz_convert(rules.timezone))
