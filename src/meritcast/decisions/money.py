"""What a plan earned at the prices that came, and what the site would have earned without one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from meritcast.common.config import Strict
from meritcast.decisions.battery import Battery
from meritcast.decisions.flexible import Flexible
from meritcast.decisions.generator import Generator
from meritcast.decisions.grid import Grid, Tariff
from meritcast.market.clock import HOUR
from meritcast.market.rules import Rules


class Contract(Strict):
    """An asset without its meters: the keys that settling reads. Each issued plan keeps a copy."""

    battery: Battery | None = None
    flexible: Flexible | None = None
    generator: Generator | None = None
    tariff: Tariff = Tariff()
    grid: Grid = Grid()


@dataclass(frozen=True)
class Accounts:
    """Turns an asset's power into money. All prices here are in the market's unit.

    Attributes:
        contract: The asset's parts, tariff and grid limits.
        rules: The market's rules.
    """

    contract: Contract
    rules: Rules

    def bill(self, mw: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """Return each interval's cost of drawing ``mw`` from the grid, with fees and tax."""
        return self.contract.tariff.bill(mw * self._hours, self.rules.per_mwh(prices))

    def earned(self, plan: pd.DataFrame, prices: np.ndarray) -> np.ndarray:
        """Return what each interval of a plan earns at other prices than it was made for.

        ``prices`` is shaped (intervals,) or (paths, intervals).
        """
        mw = plan["grid_mw"].to_numpy()
        expected_bill = self.bill(mw, plan["price"].to_numpy())
        return plan["earned"].to_numpy() + expected_bill - self.bill(mw, prices)

    def settled(self, plan: pd.DataFrame, actual: pd.Series) -> pd.DataFrame:
        """Return a plan with the column ``actual``, and with ``earned`` at those prices.

        Both are NaN in an interval whose price has not come.
        """
        prices = actual.reindex(plan.index).to_numpy()
        return plan.assign(earned=self.earned(plan, prices), actual=prices)

    def unplanned(self, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Return the MW from the grid without a plan, and each interval's cost of fuel.

        The battery is then idle, a flexible load is spread evenly, and the generator gives only
        what the grid cannot. ``table`` has ``load_mw`` and ``solar_mw`` where the site has those.
        """
        flexible, generator, grid = (
            self.contract.flexible,
            self.contract.generator,
            self.contract.grid,
        )
        mw = np.zeros(len(table)) + np.asarray(table.get("load_mw", 0) - table.get("solar_mw", 0))
        if flexible:
            mw += flexible.evenly(table.index, self.rules.clock, table.get("flexible_mw"))
        fuel = np.zeros(len(table))
        if generator:
            generated = np.clip(mw - grid.most_import, 0, generator.power_mw)
            fuel = generated * generator.cost * self._hours
            mw -= generated
        return np.maximum(mw, -grid.most_export), fuel

    def saved(self, settled: pd.DataFrame, fixed: dict[str, np.ndarray] | None = None) -> pd.Series:
        """Return what each interval earned beyond the site without a plan.

        Args:
            settled: A plan, as ``settled`` returns it.
            fixed: The meters' values by column. They replace the plan's, which lack any solar power
                that was curtailed.
        """
        table = settled.assign(**fixed) if fixed else settled
        unplanned_mw, fuel = self.unplanned(table)
        return settled["earned"] + self.bill(unplanned_mw, settled["actual"].to_numpy()) + fuel

    def cycles(self, plan: pd.DataFrame) -> float:
        """Return how many times a plan delivers the battery's capacity, or NaN without one."""
        battery = self.contract.battery
        if not battery:
            return np.nan
        delivered = plan["battery_mw"].clip(lower=0).sum() * self._hours
        return float(delivered / battery.capacity_mwh)

    @property
    def _hours(self) -> float:
        """The length of an interval."""
        return self.rules.clock.step / HOUR
