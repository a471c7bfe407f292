"""A plan, and the orders that it gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from meritcast.decisions.asset import Contract
from meritcast.decisions.site import Site
from meritcast.decisions.state import State
from meritcast.decisions.trading.orders import Order

DECIMALS = 9  # A home's power is a few thousandths of a MW.


@dataclass(frozen=True)
class Plan:
    """What a site is to do.

    Attributes:
        table: A row for each interval.
        contract: The terms that the plan was made on.
        ordered: By the series, the start and the end of the intervals that the plan has orders for.
        gap: By how much money another plan might be better. It is 0 if the plan is proved optimal.
        notes: What a user should know about the plan.
        missed: By the series, the plan's last interval whose gate has closed without any order.
        state: The site as the plan starts. A stored plan does not keep it.
    """

    table: pd.DataFrame
    contract: Contract
    ordered: Mapping[str, tuple[pd.Timestamp, pd.Timestamp]] = field(default_factory=dict)
    gap: float = 0
    notes: tuple[str, ...] = ()
    missed: Mapping[str, pd.Timestamp] = field(default_factory=dict)
    state: State | None = None

    def orders(self, site: Site) -> list[Order]:
        """Return the orders for the gates that were open."""
        site, orders = site.on(self.contract), []
        for series, (start, end) in self.ordered.items():
            venue = site.venues.get(series)
            rows = self.table[(self.table.index >= start) & (self.table.index < end)]
            if not (venue and len(rows)):
                continue
            _, firsts, sizes = np.unique(venue.starts(rows.index).asi8, True, False, True)
            exported = -rows["grid_mw"].to_numpy()
            fixed = (
                0 * exported if venue.trade.reserve else exported - site.position(rows).to_numpy()
            )
            limits = rows.get(f"{series}_limit", np.nan * exported)
            means = (
                (np.add.reduceat(np.asarray(values), firsts) / sizes).round(DECIMALS).tolist()
                for values in (rows.get(f"{series}_mw", exported), limits, fixed)
            )
            starts = rows.index[firsts]
            spans = zip(starts, venue.clock.ends(starts), *means, strict=True)
            orders += [Order(series, *span) for span in spans]
        return orders


def in_order(site: Site, table: pd.DataFrame) -> pd.DataFrame:
    """Return a table rounded, in the usual order, and with a total for several parts of a kind."""
    first = ["price", "grid_mw", "earned"]
    for name, part in site.parts.items():
        if name != part.key:
            alike = [f"{other}_mw" for other, each in site.parts.items() if each.key == part.key]
            table = table.assign(**{f"{part.key}_mw": table[alike].sum(axis=1)})
        first += [f"{part.key}_mw", f"{name}_mw", f"{name}_owed_mwh"]
        first += ["stored_mwh"] if name == "battery" else []
    names = dict.fromkeys([*first, "load_mw", "solar_mw", *table.columns])
    table = table[[name for name in names if name in table]].rename_axis("time")
    return table.round(DECIMALS) + 0.0  # Adding zero turns -0.0 into 0.0.
