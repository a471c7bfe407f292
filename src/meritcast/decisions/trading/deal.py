"""One trade in one program."""

from dataclasses import dataclass

import numpy as np

from meritcast.decisions.program import Program, Vector
from meritcast.decisions.trade import Venue
from meritcast.decisions.trading.orders import Held

# A lot is fine if the site's power has more lots than this. Fine lots are rounded last.
_MOST_COARSE_LOTS = 4


@dataclass(frozen=True)
class Deal:
    """What a program is given of one trade. Each array has a value for each of its intervals.

    Attributes:
        venue: The trade in its market.
        prices: What a MW is expected to earn in an hour.
        groups: The number of the series' own interval, counted from 0.
        is_open: Whether the gate is still open.
        is_due: Whether the plan gives that gate its orders.
        held: The commitments from the gates that have closed.
    """

    venue: Venue
    prices: np.ndarray
    groups: np.ndarray
    is_open: np.ndarray
    is_due: np.ndarray
    held: Held

    @property
    def column(self) -> str:
        """The plan's column of the trade's power."""
        return f"{self.venue.trade.series}_mw"

    def settled_mw(self) -> Vector:
        """Return the committed MW, as a vector in which variables can take the open places."""
        return np.where(self.is_open, 0, np.nan_to_num(self.held.mw)).astype(object)

    def means(self, values: np.ndarray) -> np.ndarray:
        """Return the mean of some values over each of the series' own intervals."""
        return (np.bincount(self.groups, values) / np.bincount(self.groups))[self.groups]

    def has_fine_lots(self, power_mw: float) -> bool:
        """Say whether the trade is of energy, in lots that are small beside a site's power."""
        lot = self.venue.lot_mw
        return bool(lot and not self.venue.trade.reserve and power_mw > _MOST_COARSE_LOTS * lot)

    def volumes(self, program: Program, at: np.ndarray, power_mw: float) -> Vector:
        """Add a variable for each of the series' intervals, and return the MW at the places ``at``.

        An order is in whole lots. So is a later gate's trade, unless the lots are fine.
        """
        lot, is_fine = self.venue.lot_mw, self.has_fine_lots(power_mw)
        _, firsts, group = np.unique(self.groups[at], return_index=True, return_inverse=True)
        counts = program.variables(*self._bounds(power_mw), count=len(firsts))
        places = at[firsts]
        if self.venue.trade.reserve:
            is_offer = self.is_due[places]
            program.offers[self.column] = counts[is_offer].idx(), places[is_offer]
        if not lot:
            return counts[group]
        is_whole = self.is_due[places] if is_fine else places < program.horizon.traded
        integers = program.lots if is_fine else program.whole
        integers += zip(counts[is_whole].idx().tolist(), places[is_whole].tolist(), strict=True)
        return (lot * counts)[group]

    def _bounds(self, power_mw: float) -> tuple[float, float]:
        """Return the most and the fewest lots of an order, or MW if there are no lots."""
        trade = self.venue.trade
        if not trade.reserve:
            return np.inf, -np.inf
        # A battery that charges at full power has twice that power to give.
        most = (1 if trade.reserve == "both" else 2) * power_mw / trade.headroom
        return np.floor(most / trade.lot_mw + 1e-9) if trade.lot_mw else most, 0
