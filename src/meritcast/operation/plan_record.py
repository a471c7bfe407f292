"""An asset's folder in plans/: its plans, its settled days, and the charges that it has reported.

Each is an archive whose entries never change. Together they say where the loop of plans stands.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.decisions.asset import Contract
from meritcast.decisions.books import Books, opened
from meritcast.decisions.decide import Plan
from meritcast.decisions.loop import Standing
from meritcast.decisions.meters import Meters
from meritcast.decisions.site import Site
from meritcast.operation.archive import About, Archive, Entry, damage_alert
from meritcast.operation.tables import as_csv
from meritcast.project.issue_folders import issue_stamp, stamp_of
from meritcast.project.paths import SETTLED, STATES
from meritcast.report.alerts import Alert

_PLAN = "plan.csv"
_METERS = "meters.csv"
_DECIMALS = 9  # A home's power is a few thousandths of a MW.
_PLANS_CHECKED = 60  # Each run checks this many of the newest plans for damage.


class _OfMarket(About):
    market: str


class PlanAbout(_OfMarket):
    """What a plan was made on.

    Attributes:
        product: The product whose forecast the plan rests on.
        contract: The asset's terms.
        made: The time that the plan was made for. Plans of release 0.3 do not state it.
        opens: The first interval that the plan has an order for.
        gap: By how much money another plan might be better.
    """

    product: str
    contract: Contract
    made: str | None = None
    opens: str | None = None
    gap: float = 0


class SettledAbout(_OfMarket):
    """The books after some settled days. ``issued`` is the end of those days."""

    books: Books


def plan_archive(folder: Path) -> Archive[PlanAbout]:
    """Return the archive of an asset's plans."""
    return Archive(folder, PlanAbout, _PLAN)


def settled_archive(folder: Path) -> Archive[SettledAbout]:
    """Return the archive of an asset's settled days."""
    return Archive(folder / SETTLED, SettledAbout, "settled.csv")


def state_archive(folder: Path) -> Archive[About]:
    """Return the archive of the charges that an asset has reported."""
    return Archive(folder / STATES, About, "state.csv")


def plan_text(plan: pd.DataFrame) -> str:
    """Return a plan, indexed by time, as its files have it."""
    return as_csv(plan, _DECIMALS)


@dataclass(frozen=True)
class PlanRecord:
    """Reads and adds to an asset's ``folder``.

    Attributes:
        folder: The asset's folder in plans/.
        market: The name of the asset's market. All from before a change of market or of resolution
            is left out.
        site: The asset in that market.
        damage: An alert for each entry that could not be read, by its folder.
    """

    folder: Path
    market: str
    site: Site
    damage: dict[Path, Alert] = field(default_factory=dict)

    def newest_plan(self) -> Entry[PlanAbout] | None:
        """Return the last plan that can be read."""
        archive = plan_archive(self.folder)
        found = (self._read(archive, folder) for folder in reversed(archive.folders()))
        entry = next((read[0] for read in found if read), None)
        return entry if entry and self._is_ours(entry.about) else None

    def meter_forecasts(self) -> dict[str, pd.Series]:
        """Return the forecasts of the meters that the newest plan was made on."""
        entry = self.newest_plan()
        if not (entry and (entry.folder / _METERS).exists()):
            return {}
        table = entry.table(_METERS)
        times = self.site.rules.clock.local(table.pop("time").to_numpy())
        return {key: values.set_axis(times).dropna() for key, values in table.items()}

    def settled(self) -> tuple[pd.DataFrame, Books | None]:
        """Return all settled intervals, and the books after the last one."""
        archive = settled_archive(self.folder)
        tables, books = [], None
        for folder in reversed(archive.folders()):
            if read := self._read(archive, folder):
                if not self._is_ours(read[0].about):
                    break
                books = books or read[0].about.books
                tables.append(read[1])
        if not tables:
            return pd.DataFrame(), None
        table = pd.concat(tables[::-1])
        return table[~table.index.duplicated()].sort_index(), books

    def reported(self, since: datetime | None) -> pd.Series | None:
        """Return the MWh that have been reported from a time on, by the instant."""
        archive = state_archive(self.folder)
        folders = [f for f in archive.folders() if not since or issue_stamp(f) >= stamp_of(since)]
        charges = [read[1]["stored_mwh"] for f in folders if (read := self._read(archive, f))]
        if not charges:
            return None
        return pd.concat(charges).groupby(level=0).last()

    def standing(self, books: Books | None, meters: Meters) -> Standing:
        """Return where the loop stands, given the ``books`` of the settled days."""
        archive = plan_archive(self.folder)
        plans: list[Plan] = []
        for folder in reversed(archive.folders()):
            read = self._read(archive, folder)
            if not read:
                continue
            about, table = read[0].about, read[1]
            if not self._is_ours(about):
                break
            # A plan of release 0.3 has only intervals that it took to be open.
            opens = about.opens if about.made else table.index[0].isoformat()
            plan = Plan(table, about.contract, pd.Timestamp(opens) if opens else None)
            plans.append(plan)
            reach = plan.opens if self.site.bids else table.index[0]
            if books and reach is not None and reach <= books.state.at:
                break
        standing = Standing()
        for plan in reversed(plans):
            standing = standing.with_plan(plan, self.site)
        if plans and not books:
            books = opened(self.site, meters, standing.schedule.index[0])
        return standing.with_books(books) if books else standing

    def check(self) -> None:
        """Read the newest plans, so that ``damage`` has any that cannot be read."""
        archive = plan_archive(self.folder)
        for folder in archive.folders()[-_PLANS_CHECKED:]:
            self._read(archive, folder)

    def add_plan(
        self,
        plan: Plan,
        now: pd.Timestamp,
        forecast: tuple[str, str],
        meter_forecasts: Mapping[str, pd.Series],
    ) -> None:
        """Archive a plan. ``forecast`` is the product and the issue time that the plan rests on."""
        product, issued = forecast
        about = PlanAbout(
            **self._of_table(plan.table),
            issued=issued,
            market=self.market,
            product=product,
            contract=plan.contract,
            made=now.isoformat(),
            opens=plan.opens and plan.opens.isoformat(),
            gap=plan.gap,
        )
        files = {_PLAN: plan_text(plan.table)}
        if meter_forecasts:
            files[_METERS] = plan_text(pd.DataFrame(meter_forecasts))
        plan_archive(self.folder).add(about, files)

    def add_settled(self, table: pd.DataFrame, books: Books) -> None:
        """Archive the rows of some settled days, with the books after them."""
        about = SettledAbout(
            **self._of_table(table),
            issued=books.state.at.isoformat(),
            market=self.market,
            books=books,
        )
        archive = settled_archive(self.folder)
        archive.add(about, {archive.main: plan_text(table)})

    def add_charge(self, at: pd.Timestamp, mwh: float) -> None:
        """Archive a reported state of charge."""
        table = pd.DataFrame({"stored_mwh": [mwh]}, pd.DatetimeIndex([at]))
        archive = state_archive(self.folder)
        about = About(**self._of_table(table), issued=at.isoformat())
        archive.add(about, {archive.main: plan_text(table)})

    def _of_table(self, table: pd.DataFrame) -> dict:
        until, resolution = table.index[-1].isoformat(), self.site.rules.resolution
        return {"until": until, "rows": len(table), "resolution": resolution}

    def _is_ours(self, about: _OfMarket) -> bool:
        return (about.market, about.resolution) == (self.market, self.site.rules.resolution)

    def _read(self, archive: Archive, folder: Path) -> tuple[Entry, pd.DataFrame] | None:
        try:
            entry = archive.open(folder)
            return entry, entry.by_time(self.site.rules.clock).astype(float)
        except InputError as error:
            self.damage[folder] = damage_alert(folder, f"{error} The plans go on without it.")
            return None
