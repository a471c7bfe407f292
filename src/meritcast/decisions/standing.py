"""Where the loop of plans stands between two steps."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from meritcast.decisions.asset import Contract
from meritcast.decisions.books import Books
from meritcast.decisions.meters import Meters
from meritcast.decisions.parts.part import SMALLEST_MW
from meritcast.decisions.plan import Plan
from meritcast.decisions.site import Site
from meritcast.decisions.trading.orders import Commitment, Order, clear, duty, held
from meritcast.decisions.when import intervals


@dataclass(frozen=True)
class Standing:
    """What the steps so far have left.

    Attributes:
        books: The end of the settled days. There are none before the first plan.
        schedule: For each later interval, the row of the last plan that covered it.
        contracts: The terms of those plans, each with the time from which it holds.
        orders: For each of those intervals, the last order that was in time for each gate.
        fills: What has really cleared in those intervals, as far as a user has said.
    """

    books: Books | None = None
    schedule: pd.DataFrame = field(default_factory=pd.DataFrame)
    contracts: tuple[tuple[pd.Timestamp, Contract], ...] = ()
    orders: tuple[Order, ...] = ()
    fills: tuple[Commitment, ...] = ()

    def with_plan(self, plan: Plan, orders: Iterable[Order]) -> Self:
        """Return the standing after a plan has replaced all earlier ones, from its start on."""
        start = plan.table.index[0]
        earlier = [self.schedule[self.schedule.index < start]] if len(self.schedule) else []
        contracts = [(since, terms) for since, terms in self.contracts if since < start]
        if not contracts or contracts[-1][1] != plan.contract:
            contracts.append((start, plan.contract))
        opens = {series: span[0] for series, span in plan.ordered.items()}
        kept = [o for o in self.orders if o.series not in opens or o.start < opens[o.series]]
        return replace(
            self,
            schedule=pd.concat([*earlier, plan.table]),
            contracts=tuple(contracts),
            orders=(*kept, *orders),
        )

    def with_fills(self, fills: Iterable[Commitment]) -> Self:
        """Return the standing with further fills. The last one for an interval counts."""
        by_interval = {(fill.series, fill.start): fill for fill in (*self.fills, *fills)}
        return replace(self, fills=tuple(by_interval.values()))

    def with_books(self, books: Books) -> Self:
        """Return the standing without all that these books have settled."""
        at = books.state.at
        schedule = self.schedule[self.schedule.index >= at] if len(self.schedule) else self.schedule
        orders = tuple(order for order in self.orders if order.end > at)
        fills = tuple(fill for fill in self.fills if fill.end > at)
        return replace(self, books=books, schedule=schedule, orders=orders, fills=fills)

    def commitments(
        self, site: Site, prices: Mapping[str, pd.Series], until: Mapping[str, pd.Timestamp]
    ) -> dict[str, list[Commitment]]:
        """Return by the series what the orders for the intervals ``until`` a time have come to."""
        return {
            series: clear(
                site.venues[series],
                [order for order in self.orders if order.series == series and order.start < end],
                [fill for fill in self.fills if fill.series == series and fill.start < end],
                prices.get(series),
            )
            for series, end in until.items()
        }

    def stretches(
        self, site: Site, start: pd.Timestamp, end: pd.Timestamp, meters: Meters
    ) -> Iterator[tuple[Site, pd.DataFrame]]:
        """Yield the rows that the site follows between two times, in stretches of the same terms.

        Where no plan has a row, the site does what it would do without a plan.
        """
        clock = site.rules.clock
        times = intervals(start, end.tz_convert(clock.timezone), clock.step)
        places = np.zeros(len(times), int)
        for since, _ in self.contracts[1:]:
            places += times >= since
        for place in np.unique(places):
            on = site.on(self.contracts[place][1]) if self.contracts else site
            rows = self.schedule.reindex(times[places == place])
            if "grid_mw" not in rows or rows["grid_mw"].isna().any():
                plain = on.unplanned(rows.index, clock) | meters.expected_over(
                    rows.index, clock.step
                )
                rows = rows.combine_first(pd.DataFrame(plain | {"price": np.nan}, rows.index))
            yield on, self.as_ordered(on, rows)

    def as_ordered(self, site: Site, rows: pd.DataFrame) -> pd.DataFrame:
        """Return a plan's rows without the energy that the plan meant to trade, and has not.

        The battery, or else the generator, then delivers what the site really has sold.
        """
        part = next((name for name in ("battery", "generator") if name in site.parts), None)
        if not (part and site.contract.is_trading) or site.takes_the_price:
            return rows
        times, step = rows.index, site.rules.clock.step
        cleared = self.commitments(site, {}, dict.fromkeys(site.energy, times[-1] + step))
        energy = [held(commitments, times, step) for commitments in cleared.values()]
        meant = rows.reindex(columns=[f"{series}_mw" for series in site.energy]).sum(axis=1)
        differs = np.abs(meant - np.nansum([each.mw for each in energy], axis=0)) > 10 * SMALLEST_MW
        if not differs.any():
            return rows
        more = (duty(energy, len(times)) - site.position(rows)).where(differs, 0)
        mw = (rows[f"{part}_mw"] + more).clip(lower=0 if part == "generator" else None)
        # The plan's charge is no aim any longer, as making for it would be a trade.
        changes = {
            f"{part}_mw": mw,
            "stored_mwh": rows.get("stored_mwh", mw).mask(differs.cummax()),
        }
        return rows.assign(**{name: column for name, column in changes.items() if name in rows})
