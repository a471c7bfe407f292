"""The end of an upgrade: loading every champion, pin, issue and plan."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from meritcast.common.errors import describe, raise_if_general
from meritcast.operation.archive import Archive
from meritcast.operation.issued import forecast_archive
from meritcast.operation.ledger import Ledger
from meritcast.operation.plan_record import plan_archive, settled_archive, state_archive
from meritcast.project.issue_folders import all_archives
from meritcast.project.params import check_markets
from meritcast.project.paths import SETTLED, ProjectPaths
from meritcast.project.roster import forecasts_of
from meritcast.registry.loaded import load_version
from meritcast.registry.store import Store
from meritcast.registry.versions import Versions

# A stored thing's kind, its name, and the function that loads it.
Load = tuple[str, str, Callable[[], object]]


def load_everything(project: ProjectPaths) -> tuple[Counter[str], list[str]]:
    """Return how many things of each kind have loaded, and a message for each that has not."""
    check_markets(project)
    loaded = Counter[str]()
    faults = []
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
    for folder in all_archives(project.home):
        kind, archive = _archive_in(folder, project)
        for issue in archive.folders():
            yield kind, str(issue), partial(_load_issue, archive, issue)


def _archive_in(folder: Path, project: ProjectPaths) -> tuple[str, Archive[Any]]:
    if folder.parent == project.plan_folder:
        return "plans", plan_archive(folder)
    if folder.parents[1] != project.plan_folder:
        return "issued forecasts", forecast_archive(folder)
    if folder.name == SETTLED:
        return "settlements", settled_archive(folder.parent)
    return "reported charges", state_archive(folder.parent)


def _champion_and_pins(versions: Versions) -> Iterator[Load]:
    champion = versions.named("champion")
    for version in versions.all():
        is_champion = champion is not None and version.number == champion.number
        if is_champion or ("pinned" in version.tags and versions.named(version.number)):
            load = partial(load_version, versions.name, version.number, None)
            kind = "champions" if is_champion else "versions once pinned"
            yield kind, f"{versions.name}, version {version.number}", load


def _load_issue(archive: Archive[Any], folder: Path) -> None:
    archive.open(folder).require_sound()
