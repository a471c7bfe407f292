"""The end of an upgrade: loading every champion, pin, issue and plan."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from meritcast.common.errors import describe, raise_if_general
from meritcast.operation import plan_record
from meritcast.operation.archive import ABOUT, BASELINE, FORECAST, Archived, Metadata
from meritcast.operation.ledger import Ledger
from meritcast.operation.tables import read_table
from meritcast.project.params import check_markets
from meritcast.project.paths import ProjectPaths
from meritcast.project.roster import forecasts_of
from meritcast.registry.loaded import load_version
from meritcast.registry.store import Store
from meritcast.registry.versions import Versions

Load = tuple[str, str, Callable[[], object]]  # its kind, its name, and the function that loads it


def load_everything(project: ProjectPaths) -> tuple[Counter[str], list[str]]:
    """Return how many things of each kind have loaded, and a message for each that has not."""
    check_markets(project)
    loaded, faults = Counter[str](), []
    for kind, name, load in _loads(project):
        try:
            load()
            loaded[kind] += 1
        except Exception as error:
            raise_if_general(error)
            faults.append(f"{name}: {describe(error)}")
    return loaded, faults


def _loads(project: ProjectPaths) -> Iterator[Load]:
    store = Store.existing(project.home)
    for paths in forecasts_of(project):
        if paths.ledger.exists():
            yield "ledgers", paths.name, partial(Ledger.load, paths.ledger)
        if store:
            yield from _champion_and_pins(Versions(store, paths.name))
    for folder in sorted(project.forecast_folder.glob("*/*/[0-9]*Z*")):
        yield "issued forecasts", str(folder), partial(_load_issue, folder)
    for folder in sorted(project.plan_folder.glob("*/[0-9]*Z*")):
        yield "plans", str(folder), partial(_load_plan, folder)


def _champion_and_pins(versions: Versions) -> Iterator[Load]:
    champion = versions.named("champion")
    for version in versions.all():
        is_champion = champion is not None and version.number == champion.number
        if is_champion or ("pinned" in version.tags and versions.named(version.number)):
            load = partial(load_version, versions.name, version.number, None)
            kind = "champions" if is_champion else "versions once pinned"
            yield kind, f"{versions.name}, version {version.number}", load


def _load_issue(folder: Path) -> None:
    issue = Archived(folder, Metadata.load(folder / ABOUT))
    issue.table(FORECAST)
    issue.table(BASELINE)


def _load_plan(folder: Path) -> None:
    about = plan_record.PlanAbout.load(folder / plan_record.ABOUT)
    read_table(folder / plan_record.PLAN, about.until, about.rows)
