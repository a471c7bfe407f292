"""Every plan that was issued for an asset: a folder each, written once and never changed."""

from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

import pandas as pd

from meritcast.common.config import Stored
from meritcast.common.errors import InputError
from meritcast.common.files import replacing, write_text
from meritcast.decisions.money import Accounts, Contract
from meritcast.market.clock import iso
from meritcast.market.table import MarketData
from meritcast.operation.tables import read_table

PLAN, ABOUT = "plan.csv", "about.json"


class PlanAbout(Stored):
    issued: str  # the issue time of its forecast
    until: str  # the start of the last interval
    rows: int
    written: str  # by the wall clock
    market: str
    product: str
    resolution: str
    contract: Contract


@dataclass(frozen=True)
class PlanRecord:
    """A folder is named by its forecast's issue time in UTC, and a number for each revision."""

    folder: Path
    market_name: str
    market: MarketData  # as it came, since money is settled at the published price

    def followed(self) -> list[tuple[Contract, pd.DataFrame]]:
        """Return in order the rows of each sound plan that no later one has replaced."""
        return self._read()[0]

    def damage(self) -> list[str]:
        """Return a message for each plan that cannot be read, and so is left out of the money."""
        return self._read()[1]

    def _read(self) -> tuple[list[tuple[Contract, pd.DataFrame]], list[str]]:
        parts: list[tuple[Contract, pd.DataFrame]] = []
        rules, until, damage = self.market.rules, None, []
        for folder in sorted(self.folder.glob("[0-9]*Z-*"), reverse=True):
            try:
                about = PlanAbout.load(folder / ABOUT)
                if (about.market, about.resolution) != (self.market_name, rules.resolution):
                    break
                table = read_table(folder / PLAN, about.until, about.rows)
            except InputError as error:
                damage.append(f"{error} The money so far leaves that plan out.")
                continue
            table = table.set_index(rules.clock.local(table.pop("time").to_numpy()).rename("time"))
            if len(table := table if until is None else table[table.index < until]):
                parts.append((about.contract, table))
                until = table.index[0]
        return parts[::-1], damage

    def schedule(self) -> pd.DataFrame:
        """Return those rows as one table."""
        tables = [table for _, table in self.followed()]
        return pd.concat(tables) if tables else pd.DataFrame(index=self.market.table.index[:0])

    def settled(self) -> tuple[pd.DataFrame, float]:
        """Return the schedule with ``actual``, ``earned`` and ``saved`` as far as prices have come,
        and the battery's cycles. Each plan is settled on the terms that it was made on.
        """
        tables, cycles = [], 0.0
        for contract, parts in groupby(self.followed(), lambda part: part[0]):
            accounts = Accounts(contract, self.market.rules)
            table = accounts.settled(pd.concat(t for _, t in parts), self.market.table["price"])
            priced = table.dropna(subset="actual")
            tables.append(table.assign(saved=accounts.saved(priced)))
            cycles += accounts.cycles(priced) if contract.battery else 0
        return pd.concat(tables), cycles

    def keep(self, plan: pd.DataFrame, contract: Contract, product: str, issued: str) -> None:
        name = pd.Timestamp(issued).astimezone(UTC).strftime("%Y-%m-%dT%H%MZ")
        numbers = [int(f.name.rpartition("-")[2]) for f in self.folder.glob(f"{name}-[0-9]*")]
        about = PlanAbout(
            issued=issued,
            until=plan.index[-1].isoformat(),
            rows=len(plan),
            written=datetime.now(UTC).isoformat(timespec="seconds"),
            market=self.market_name,
            product=product,
            resolution=self.market.rules.resolution,
            contract=contract,
        )
        with replacing(self.folder / f"{name}-{max(numbers, default=0) + 1:03}") as scratch:
            write_text(scratch / PLAN, as_csv(plan))
            about.save(scratch / ABOUT)


def as_csv(table: pd.DataFrame) -> str:
    rounded = table.round(9).set_axis(iso(table.index))
    return rounded.to_csv(index_label="time", lineterminator="\n")
