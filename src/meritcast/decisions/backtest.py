"""Each day's plan as it would have been made, settled at the actual prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from meritcast.common.progress import progress
from meritcast.decisions.site import Site

_PAST_DAYS = 8  # which hold all that a plan carries on from


@dataclass(frozen=True)
class Outcome:
    table: pd.DataFrame  # the plans as they were followed, with `actual` and the settled `earned`
    saved: pd.Series  # by interval, against the site without a plan
    saved_on_yesterday: pd.Series  # the same for plans on the latest known day's prices
    possible: float  # the saving with perfect foresight over the whole period
    cycles: float

    @property
    def scores(self) -> dict[str, float]:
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
        scores |= {} if np.isnan(self.cycles) else {"cycles": self.cycles}
        return {name: float(value) for name, value in scores.items()}

    @property
    def by_month(self) -> pd.DataFrame:
        columns = {"earned": self.table["earned"], "saved": self.saved}
        table = pd.DataFrame(columns | {"saved_on_yesterday": self.saved_on_yesterday})
        return table.groupby(table.index.strftime("%Y-%m").rename("month")).sum()


def backtest(
    site: Site,
    expected: Mapping[int, pd.Series],
    yesterdays: Mapping[int, pd.Series],
    actual: pd.Series,
) -> Outcome:
    """``expected`` has for each day to plan the prices from its start on, as they were expected.

    Each of those days has all its ``actual`` prices. Over any other, the asset stands still.
    """
    with progress("Planning", 2 * len(expected), "day") as bar:
        ours, theirs = (_followed(site, prices, bar) for prices in (expected, yesterdays))
    accounts, fixed = site.accounts, site.fixed(ours.index)
    table = accounts.settled(ours, actual)
    saved, most = accounts.saved(table, fixed), 0.0
    stretches = (table.index.to_series().diff() != site.terms.clock.step).cumsum()
    for _, rows in table.groupby(stretches):
        most += site.foresight(rows["actual"], table[table.index < rows.index[0]], rows)
    possible = most - table["earned"].sum() + saved.sum()
    on_yesterday = accounts.saved(accounts.settled(theirs, actual), fixed)
    return Outcome(table, saved, on_yesterday, possible, accounts.cycles(table))


def _followed(site: Site, expected: Mapping[int, pd.Series], bar: Any) -> pd.DataFrame:
    days: list[pd.DataFrame] = []
    for day, prices in expected.items():
        plan = site.plan(prices, pd.concat(days[-_PAST_DAYS:]) if days else pd.DataFrame())
        days.append(plan[site.terms.clock.days(plan.index) == day])
        bar.update()
    return pd.concat(days)
