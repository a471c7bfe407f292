"""An asset's folder in plans/: its plans, its settled days, its reported charges and its fills.

Each is an archive whose entries never change. Together they say where the loop of plans stands.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.decisions.asset import Contract
from meritcast.decisions.books import Books, opened
from meritcast.decisions.meters import Meters
from meritcast.decisions.plan import DECIMALS, Plan
from meritcast.decisions.site import Site
from meritcast.decisions.standing import Standing
from meritcast.decisions.state import Instant
from meritcast.decisions.steps import in_steps_of
from meritcast.decisions.trading.orders import Commitment
from meritcast.market.clock import DAY
from meritcast.operation.archive import About, Archive, Entry, damage_alert
from meritcast.operation.tables import as_csv
from meritcast.project.issue_folders import issue_stamp, stamp_of
from meritcast.project.paths import FILLS, SETTLED, STATES
from meritcast.report.alerts import Alert

_PLAN = "plan.csv"
_METERS = "meters.csv"
_EARLIEST_FILL = 12 * DAY  # No fill is recorded so long before its interval.
_PLANS_CHECKED = 60  # Each run checks this many of the newest plans for damage.


class _OfMarket(About):
    market: str
    # The intervals of the table, if the site trades in shorter ones than its market's `resolution`.
    step: str | None = None


class PlanAbout(_OfMarket):
    """What a plan was made on.

    Attributes:
        product: The product whose forecast the plan rests on.
        contract: The asset's terms.
        made: The time that the plan was made for. Plans of release 0.3 do not state it.
        ordered: By the series, the start and the end of the intervals that the plan has orders for.
        gap: By how much money another plan might be better.
    """

    product: str
    contract: Contract
    made: str | None = None
    ordered: dict[str, tuple[Instant, Instant]] = {}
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


def state_archive(folder: Path) -> Archive[_OfMarket]:
    """Return the archive of the charges that an asset has reported."""
    return Archive(folder / STATES, _OfMarket, "state.csv")


def fill_archive(folder: Path) -> Archive[_OfMarket]:
    """Return the archive of an asset's fills. A table has a power and a price for each series."""
    return Archive(folder / FILLS, _OfMarket, "fills.csv")


def plan_text(plan: pd.DataFrame) -> str:
    """Return a plan, indexed by time, as its files have it."""
    return as_csv(plan, DECIMALS)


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

    def expected_load(self, since: pd.Timestamp) -> pd.Series:
        """Return the load from a time on, as the last plan before each day expected it."""
        archive, loads = plan_archive(self.folder), []
        for folder in reversed(archive.folders()):
            read = self._read(archive, folder)
            if not (read and self._is_ours(read[0].about) and "load_mw" in read[1]):
                break
            load = self._in_our_steps(*read)["load_mw"]
            made = pd.Timestamp(read[0].about.made or read[0].about.issued)
            clock = self.site.rules.clock
            loads.append(load[clock.days(load.index) > clock.day(made)][since:])
            if made < since:
                break
        return pd.concat(loads).groupby(level=0).first() if loads else pd.Series(dtype=float)

    def settled(self) -> tuple[pd.DataFrame, Books | None]:
        """Return all settled intervals, and the books after the last one."""
        archive = settled_archive(self.folder)
        tables, books = [], None
        for folder in reversed(archive.folders()):
            if read := self._read(archive, folder):
                if not self._is_ours(read[0].about):
                    break
                books = books or read[0].about.books
                tables.append(self._in_our_steps(*read))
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
        plans = []
        for folder in reversed(archive.folders()):
            read = self._read(archive, folder)
            if not read:
                continue
            about, table = read[0].about, read[1]
            if not self._is_ours(about):
                break
            # A plan of release 0.3 has only intervals that it took to be open.
            whole = table.index[0], table.index[-1] + self.site.rules.clock.step
            ordered = about.ordered if about.made else {self.site.rules.target: whole}
            plan = Plan(table, about.contract, ordered)
            if len(rows := self._in_our_steps(*read)):
                plans.append((replace(plan, table=rows), plan.orders(self.site)))
            if books and self._overrides_all_before(plan, books.state.at):
                break
        standing = Standing().with_fills(self._fills(books))
        for plan, orders in reversed(plans):
            standing = standing.with_plan(plan, orders)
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
            product=product,
            contract=plan.contract,
            made=now.isoformat(),
            ordered=dict(plan.ordered),
            gap=plan.gap,
        )
        files = {_PLAN: plan_text(plan.table)}
        if meter_forecasts:
            files[_METERS] = plan_text(pd.DataFrame(meter_forecasts))
        plan_archive(self.folder).add(about, files)

    def add_settled(self, table: pd.DataFrame, books: Books) -> None:
        """Archive the rows of some settled days, with the books after them."""
        about = SettledAbout(
            **self._of_table(table), issued=books.state.at.isoformat(), books=books
        )
        archive = settled_archive(self.folder)
        archive.add(about, {archive.main: plan_text(table)})

    def add_charge(self, at: pd.Timestamp, mwh: float) -> None:
        """Archive a reported state of charge."""
        table = pd.DataFrame({"stored_mwh": [mwh]}, pd.DatetimeIndex([at]))
        archive = state_archive(self.folder)
        about = _OfMarket(**self._of_table(table), issued=at.isoformat())
        archive.add(about, {archive.main: plan_text(table)})

    def add_fills(self, fills: Sequence[Commitment], now: pd.Timestamp) -> None:
        """Archive what has really cleared."""
        table = pd.DataFrame(fills).pivot(index="start", columns="series", values=["mw", "price"])
        table.columns = [f"{series}_{value}" for value, series in table.columns]
        archive = fill_archive(self.folder)
        about = _OfMarket(**self._of_table(table), issued=now.isoformat())
        archive.add(about, {archive.main: plan_text(table)})

    def _fills(self, books: Books | None) -> list[Commitment]:
        """Return the fills that may be for days not yet settled, the oldest first."""
        archive, fills = fill_archive(self.folder), []
        since = stamp_of(books.state.at - _EARLIEST_FILL) if books else ""
        for folder in archive.folders():
            read = issue_stamp(folder) >= since and self._read(archive, folder)
            if not (read and self._is_ours(read[0].about)):
                continue
            for series in self.site.rules.targets:
                rows = read[1].reindex(columns=[f"{series}_mw", f"{series}_price"]).dropna()
                ends = self.site.rules.in_intervals_of(series).clock.ends(rows.index)
                for (start, mw, price), end in zip(rows.itertuples(), ends, strict=True):
                    fills.append(Commitment(series, start, end, mw, price))
        return fills

    def _overrides_all_before(self, plan: Plan, since: datetime) -> bool:
        """Say whether the plans before this one have nothing left to say from a time on."""
        if plan.contract.is_trading:  # Each gate's orders come from another plan.
            return plan.table.index[-1] < since
        starts = [span[0] for span in plan.ordered.values()]
        return any(start <= since for start in (starts if self.site.bids else plan.table.index[:1]))

    @property
    def _resolution(self) -> str:
        return self.site.rules.of_target.resolution

    def _of_table(self, table: pd.DataFrame) -> dict:
        step = self.site.rules.resolution
        return {
            "market": self.market,
            "until": table.index[-1].isoformat(),
            "rows": len(table),
            "resolution": self._resolution,
            "step": None if step == self._resolution else step,
        }

    def _is_ours(self, about: _OfMarket) -> bool:
        return (about.market, about.resolution) == (self.market, self._resolution)

    def _in_our_steps(self, entry: Entry, table: pd.DataFrame) -> pd.DataFrame:
        """Return an entry's table in the site's intervals, which change with the site's trades."""
        step = pd.Timedelta(entry.about.step or entry.about.resolution)
        return in_steps_of(self.site.rules.clock, table, step)

    def _read(self, archive: Archive, folder: Path) -> tuple[Entry, pd.DataFrame] | None:
        try:
            entry = archive.open(folder)
            return entry, entry.by_time(self.site.rules.clock).astype(float)
        except InputError as error:
            self.damage[folder] = damage_alert(folder, f"{error} The plans go on without it.")
            return None
