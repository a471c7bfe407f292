"""What a plan earned at the prices that came, and what the site would have without one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from meritcast.common.config import Strict
from meritcast.decisions.battery import Battery
from meritcast.decisions.flexible import Flexible
from meritcast.decisions.grid import Grid, Tariff
from meritcast.market.clock import HOUR
from meritcast.market.rules import Terms


class Contract(Strict):
    """The keys of an asset that settling reads. Each issued plan keeps its own."""

    battery: Battery | None = None
    flexible: Flexible | None = None
    tariff: Tariff = Tariff()
    grid: Grid = Grid()


@dataclass(frozen=True)
class Accounts:
    contract: Contract
    terms: Terms

    def bill(self, mw: np.ndarray, prices: np.ndarray) -> np.ndarray:
        hours = self.terms.clock.step / HOUR
        return self.contract.tariff.bill(mw * hours, self.terms.per_mwh(prices))

    def earned(self, plan: pd.DataFrame, prices: np.ndarray) -> np.ndarray:
        """Return what each interval earns at other prices, which may be (paths, intervals)."""
        mw, expected = plan["grid_mw"].to_numpy(), plan["price"].to_numpy()
        return plan["earned"].to_numpy() + self.bill(mw, expected) - self.bill(mw, prices)

    def settled(self, plan: pd.DataFrame, actual: pd.Series) -> pd.DataFrame:
        """Add the ``actual`` prices, and have ``earned`` at those. Without one it is NaN."""
        prices = actual.reindex(plan.index).to_numpy()
        return plan.assign(earned=self.earned(plan, prices), actual=prices)

    def unplanned_mw(self, table: pd.DataFrame) -> np.ndarray:
        """Return the MW from the grid with no battery or generator, and a flexible load spread
        evenly. ``table`` has ``load_mw`` and ``solar_mw`` where they exist.
        """
        mw = np.zeros(len(table)) + np.asarray(table.get("load_mw", 0) - table.get("solar_mw", 0))
        if flexible := self.contract.flexible:
            mw += flexible.evenly(table.index, self.terms.clock, table.get("flexible_mw"))
        return np.maximum(mw, -self.contract.grid.most_export)

    def saved(self, settled: pd.DataFrame, fixed: dict[str, np.ndarray] | None = None) -> pd.Series:
        """Return what each interval earned beyond the unplanned site.

        ``fixed`` has the meters' own values, where the plan may have spilt some of the sun.
        """
        unplanned = self.unplanned_mw(settled.assign(**fixed or {}))
        return settled["earned"] + self.bill(unplanned, settled["actual"].to_numpy())

    def cycles(self, plan: pd.DataFrame) -> float:
        if not (battery := self.contract.battery):
            return np.nan
        delivered = plan["battery_mw"].clip(lower=0).sum() * (self.terms.clock.step / HOUR)
        return float(delivered / battery.capacity_mwh)
