"""An asset's archived plans, read as one schedule and settled."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.decisions.money import Accounts, Contract
from meritcast.market.table import MarketData
from meritcast.operation.archive import About, Archive, damage_alert
from meritcast.operation.tables import as_csv
from meritcast.report.alerts import Alert

PLAN = "plan.csv"
_DECIMALS = 9  # A home's power is a few thousandths of a MW.


class PlanAbout(About):
    """What a plan was made on."""

    market: str
    product: str
    contract: Contract


def plan_archive(folder: Path) -> Archive[PlanAbout]:
    """Return the archive of plans in a folder."""
    return Archive(folder, PlanAbout, PLAN)


def plan_text(plan: pd.DataFrame) -> str:
    """Return a plan, indexed by time, as its files have it."""
    return as_csv(plan, _DECIMALS)


@dataclass(frozen=True)
class PlanRecord:
    """The plans in ``folder``, as they stand when they are first read.

    Attributes:
        folder: The asset's folder in plans/.
        market_name: The name of the asset's market. Plans from before a change of market or of
            resolution are left out.
        market: That market as it came, since money is settled at the published price.
    """

    folder: Path
    market_name: str
    market: MarketData

    @property
    def damage(self) -> list[Alert]:
        """An alert for each plan that cannot be read, and so is left out of the money."""
        return self._read[1]

    def schedule(self) -> pd.DataFrame:
        """Return for each interval the row of the last plan that covered it."""
        tables = [table for _, table in self._read[0]]
        return pd.concat(tables) if tables else pd.DataFrame(index=self.market.table.index[:0])

    def settled(self) -> tuple[pd.DataFrame, float]:
        """Return the schedule with ``actual``, ``earned`` and ``saved``, and the battery's cycles.

        Each plan is settled on the terms that it was made on, as far as prices have come.
        """
        tables = []
        cycles = 0.0
        for contract, parts in groupby(self._read[0], lambda part: part[0]):
            accounts = Accounts(contract, self.market.rules)
            rows = pd.concat(table for _, table in parts)
            table = accounts.settled(rows, self.market.actual)
            priced = table.dropna(subset="actual")
            tables.append(table.assign(saved=accounts.saved(priced)))
            if contract.battery:
                cycles += accounts.cycles(priced)
        return pd.concat(tables), cycles

    def with_plan(
        self, plan: pd.DataFrame, contract: Contract, product: str, issued: str
    ) -> "PlanRecord":
        """Archive a plan that rests on a product's forecast, and return the record that has it."""
        about = PlanAbout(
            issued=issued,
            until=plan.index[-1].isoformat(),
            rows=len(plan),
            market=self.market_name,
            product=product,
            resolution=self.market.rules.resolution,
            contract=contract,
        )
        plan_archive(self.folder).add(about, {PLAN: plan_text(plan)})
        return PlanRecord(self.folder, self.market_name, self.market)

    @cached_property
    def _read(self) -> tuple[list[tuple[Contract, pd.DataFrame]], list[Alert]]:
        """Return in order the rows of each plan that no later plan has replaced, and any damage."""
        archive = plan_archive(self.folder)
        rules = self.market.rules
        parts, damage = [], []
        replaced_from = None  # Later plans cover the intervals from this time on.
        for folder in reversed(archive.folders()):
            try:
                entry = archive.open(folder)
                about = entry.about
                if (about.market, about.resolution) != (self.market_name, rules.resolution):
                    break
                table = entry.by_time(rules.clock)
            except InputError as error:
                damage.append(
                    damage_alert(folder, f"{error} The money so far leaves that plan out.")
                )
                continue
            if replaced_from is not None:
                table = table[table.index < replaced_from]
            if len(table):
                parts.append((about.contract, table))
                replaced_from = table.index[0]
        return parts[::-1], damage
