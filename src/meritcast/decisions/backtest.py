"""Each day's plan as it would have been made, settled at the actual prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from meritcast.common.progress import progress
from meritcast.decisions.site import Site

# A plan carries on from at most this many earlier days, which cover a flexible load's week.
_PAST_DAYS = 8


@dataclass(frozen=True)
class Outcome:
    """What the plans of a backtest came to.

    Attributes:
        table: The plans as they were followed, with the ``actual`` price and what they ``earned``
            at that price.
        saved: What each interval earned beyond the site without a plan.
        saved_on_yesterday: The same saving for plans made on the latest known day's prices.
        possible: The saving with perfect foresight over the whole period.
        cycles: The battery's full cycles, or NaN without a battery.
    """

    table: pd.DataFrame
    saved: pd.Series
    saved_on_yesterday: pd.Series
    possible: float
    cycles: float

    @property
    def scores(self) -> dict[str, float]:
        """The totals over the whole period. A share is in percent of the possible saving."""

        def share(saved: pd.Series) -> float:
            return 100 * saved.sum() / self.possible if self.possible > 1e-6 else np.nan

        scores = {
            "earned": self.table["earned"].sum(),
            "saved": self.saved.sum(),
            "possible": self.possible,
            "share": share(self.saved),
            "saved_on_yesterday": self.saved_on_yesterday.sum(),
            "share_on_yesterday": share(self.saved_on_yesterday),
        }
        if not np.isnan(self.cycles):
            scores["cycles"] = self.cycles
        return {name: float(value) for name, value in scores.items()}

    @property
    def by_month(self) -> pd.DataFrame:
        """What was earned and saved, with a row per month."""
        table = pd.DataFrame(
            {
                "earned": self.table["earned"],
                "saved": self.saved,
                "saved_on_yesterday": self.saved_on_yesterday,
            }
        )
        return table.groupby(table.index.strftime("%Y-%m").rename("month")).sum()


def backtest(
    site: Site,
    expected: Mapping[int, pd.Series],
    yesterdays: Mapping[int, pd.Series],
    actual: pd.Series,
) -> Outcome:
    """Plan day after day, follow the first day of each plan, and settle the result.

    Args:
        site: The asset in its market.
        expected: For each day to plan, the prices from its start on, as they were expected. On a
            day that is left out, the asset stands still.
        yesterdays: For the same days, the prices that a planner without a forecast would use.
        actual: The prices that came. They must cover each day to plan.
    """
    with progress("Planning", 2 * len(expected), "day") as bar:
        on_forecast = _followed_plans(site, expected, bar)
        on_yesterday = _followed_plans(site, yesterdays, bar)
    accounts = site.accounts
    metered = site.fixed(on_forecast.index)
    table = accounts.settled(on_forecast, actual)
    saved = accounts.saved(table, metered)
    return Outcome(
        table=table,
        saved=saved,
        saved_on_yesterday=accounts.saved(accounts.settled(on_yesterday, actual), metered),
        possible=_earned_with_foresight(site, table) - table["earned"].sum() + saved.sum(),
        cycles=accounts.cycles(table),
    )


def _followed_plans(site: Site, expected: Mapping[int, pd.Series], bar: Any) -> pd.DataFrame:
    """Return the first day of each day's plan, end to end."""
    days: list[pd.DataFrame] = []
    for day, prices in expected.items():
        past = pd.concat(days[-_PAST_DAYS:]) if days else pd.DataFrame()
        plan = site.plan(prices, past)
        days.append(plan[site.rules.clock.days(plan.index) == day])
        bar.update()
    return pd.concat(days)


def _earned_with_foresight(site: Site, settled: pd.DataFrame) -> float:
    """Return the most that any plans could have earned, over each unbroken stretch of days."""
    starts_stretch = settled.index.to_series().diff() != site.rules.clock.step
    total = 0.0
    for _, stretch in settled.groupby(starts_stretch.cumsum()):
        past = settled[settled.index < stretch.index[0]]
        total += site.foresight(stretch["actual"], past, stretch)
    return total
