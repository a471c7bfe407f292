"""The loop of plans over past times, and what it came to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from meritcast.decisions.books import Settled, opened
from meritcast.decisions.forecasts import Forecasts
from meritcast.decisions.foresight import month_names
from meritcast.decisions.loop import Published, settle_until, step
from meritcast.decisions.meters import Meters
from meritcast.decisions.site import Site
from meritcast.decisions.standing import Standing
from meritcast.decisions.trading.money import earners
from meritcast.decisions.trading.orders import Commitment
from meritcast.market.clock import HOUR

_PEAKS = ["peak_mw", "unplanned_peak_mw"]


class Moment(NamedTuple):
    """A time at which the site plans, with the prices, the forecasts and any new fills by then."""

    now: pd.Timestamp
    prices: Published
    forecasts: Forecasts
    fills: Sequence[Commitment] = ()


@dataclass(frozen=True)
class Followed:
    """The settled days of a backtest, less those that lack a price, and the plans' largest gap."""

    days: list[Settled]
    gap: float

    @property
    def table(self) -> pd.DataFrame:
        """What happened in each of the market's intervals, and its money."""
        return pd.concat(day.table for day in self.days)


@dataclass(frozen=True)
class Outcome:
    """What the plans of a backtest came to.

    Attributes:
        table: The ``table`` of the plans as they were followed.
        saved_on_yesterday: What plans on the latest known day's prices saved in each interval.
        possible: The saving with perfect foresight of the prices and the meters, by the first
            month of each stretch of days.
        cycles: The battery's full cycles, or NaN without a battery.
        saved_on_price_alone: For a site that states its trades, what it saves without them.
    """

    table: pd.DataFrame
    saved_on_yesterday: pd.Series
    possible: pd.Series
    cycles: float
    saved_on_price_alone: pd.Series | None = None

    @property
    def scores(self) -> dict[str, float]:
        """The totals over the whole period. A share is in percent of the possible saving."""
        possible, months = self.possible.sum(), self.by_month

        def share(saved: pd.Series) -> float:
            return 100 * saved.sum() / possible if possible > 1e-6 else np.nan

        scores = {
            "earned": self.table["earned"].sum(),
            "saved": self.table["saved"].sum(),
            "possible": possible,
            "share": share(self.table["saved"]),
            "saved_on_yesterday": self.saved_on_yesterday.sum(),
            "share_on_yesterday": share(self.saved_on_yesterday),
            **months[_PEAKS].max(),
        }
        scores = scores | {name: months[name].sum() for name in months if name not in scores}
        if not np.isnan(self.cycles):
            scores["cycles"] = self.cycles
        return {name: float(value) for name, value in scores.items()}

    @property
    def by_month(self) -> pd.DataFrame:
        """What was earned and saved, and the highest import with and without the plans."""
        table = self.table
        if "peak_mw" not in table:  # Such a site draws nothing without a plan.
            table = table.assign(peak_mw=table["grid_mw"], unplanned_peak_mw=0.0)
        months = table.groupby(month_names(table.index))
        money = months[["earned", "saved"]].sum()
        money["saved_on_yesterday"] = _by_month(self.saved_on_yesterday)
        money = money.join(months[_PEAKS].max().clip(lower=0))
        if self.saved_on_price_alone is None:
            return money
        money = money.join(months[[f"{name}_earned" for name in earners(table)]].sum())
        alone = _by_month(self.saved_on_price_alone)
        return money.assign(possible=self.possible, saved_on_price_alone=alone)


def _by_month(values: pd.Series) -> pd.Series:
    return values.groupby(month_names(values.index)).sum()


def follow(
    site: Site,
    moments: Iterable[Moment],
    meters: Meters,
    prices: Published,
    span: tuple[pd.Timestamp | None, pd.Timestamp],
) -> Followed:
    """Run the loop at some moments, and settle all days of a span.

    Args:
        site: The site.
        moments: The times at which the site plans, in order.
        meters: The meters, as they turned out.
        prices: The prices, as they turned out.
        span: When the site starts to follow plans, or None for as soon as a live site would. And
            the end of the last day.
    """
    start, end = span
    standing = Standing(books=start and opened(site, meters, start))
    days, gap = [], 0.0
    for moment in moments:
        done = step(site, standing.with_fills(moment.fills), *moment[:3])
        standing = done.standing
        days += done.settled
        gap = max(gap, done.plan.gap if done.plan else 0)
    days += settle_until(site, standing, end, prices, meters, waits=False)[1]
    kept = [day for day in days if day.table.index[0] < end and day.table["actual"].notna().all()]
    return Followed(kept, gap)


def cycles(site: Site, table: pd.DataFrame) -> float:
    """Return how many times a table's rows deliver the battery's capacity, or NaN without one."""
    battery = site.contract.battery
    if not battery:
        return np.nan
    delivered = table["battery_mw"].clip(lower=0).sum() * (site.rules.clock.step / HOUR)
    return float(delivered / battery.capacity_mwh)
