"""What a plan earned at the prices that came, and what the site would have without one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from meritcast.common.config import Strict
from meritcast.decisions.battery import Battery
from meritcast.decisions.flexible import Flexible
from meritcast.decisions.generator import Generator
from meritcast.decisions.grid import Grid, Tariff
from meritcast.market.clock import HOUR
from meritcast.market.rules import Terms


class Contract(Strict):
    """The keys of an asset that settling reads. Each issued plan keeps its own."""

    battery: Battery | None = None
    flexible: Flexible | None = None
    generator: Generator | None = None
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

    def unplanned(self, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Return the MW from the grid without a plan, and each interval's cost of fuel.

        The battery is then idle, a flexible load is spread evenly, and the generator gives only
        what the grid cannot. ``table`` has ``load_mw`` and ``solar_mw`` where they exist.
        """
        own = self.contract
        mw = np.zeros(len(table)) + np.asarray(table.get("load_mw", 0) - table.get("solar_mw", 0))
        if own.flexible:
            mw += own.flexible.evenly(table.index, self.terms.clock, table.get("flexible_mw"))
        power, cost = (own.generator.power_mw, own.generator.cost) if own.generator else (0, 0)
        generated = np.clip(mw - own.grid.most_import, 0, power)
        fuel = generated * cost * (self.terms.clock.step / HOUR)
        return np.maximum(mw - generated, -own.grid.most_export), fuel

    def saved(self, settled: pd.DataFrame, fixed: dict[str, np.ndarray] | None = None) -> pd.Series:
        """Return what each interval earned beyond the unplanned site.

        ``fixed`` has the meters' own values, where the plan may have spilt some of the sun.
        """
        unplanned, fuel = self.unplanned(settled.assign(**fixed or {}))
        return settled["earned"] + self.bill(unplanned, settled["actual"].to_numpy()) + fuel

    def cycles(self, plan: pd.DataFrame) -> float:
        if not (battery := self.contract.battery):
            return np.nan
        delivered = plan["battery_mw"].clip(lower=0).sum() * (self.terms.clock.step / HOUR)
        return float(delivered / battery.capacity_mwh)
