"""What each step reads and writes. A job's key is made from these declarations and nothing else.

This module imports little, so that a run or a `status` with nothing to do is quick.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from meritcast.common.errors import InputError
from meritcast.common.files import digest_path, read_json
from meritcast.common.yaml import read_settings_text
from meritcast.project.paths import BESIDE_PLANS, AssetPaths, Paths
from meritcast.project.roster import roster, wanted_by
from meritcast.registry import local


@dataclass(frozen=True)
class Step:
    """One kind of job.

    Attributes:
        module: The module that does the work. `scan` hashes it with all that it imports.
        reads: The files that the step reads, as attributes of its paths.
        writes: The files that it writes. A job whose output is damaged or gone is done again.
        observes: Functions of its paths, for each input that is no single file.
        parts: The modules of a product's folder that it loads by name.
    """

    module: str
    reads: tuple[str, ...] = ()
    writes: tuple[str, ...] = ()
    observes: tuple[Callable[[Any], Any], ...] = ()
    parts: tuple[str, ...] = ()


def aliases(paths: Paths) -> dict[str, str | None]:
    """Return the versions that MLflow's aliases `champion` and `challenger` name."""
    if not os.environ.get("MLFLOW_TRACKING_URI"):
        return {alias: found[0] for alias, found in local.aliased(paths.home, paths.name).items()}
    from meritcast.registry.store import Store, store_errors

    with store_errors():
        store = Store(paths.home)
        return {alias: store.version_at(paths.name, alias) for alias in ("champion", "challenger")}


def _of_neighbours(which: str, paths: Paths) -> list[str | bool]:
    """Return a hash of the table or the snapshot of each zone of the market's coupled group."""
    listed = roster(paths, paths.market).get(paths.market)
    files = (
        [getattr(paths.of_market(name), which) for name in listed.group.values()] if listed else []
    )
    return [file.exists() and digest_path(file) for file in files]


_neighbours_tables = partial(_of_neighbours, "table")


def _champion(paths: Paths) -> str | None:
    return aliases(paths).get("champion")


def _champions_files(paths: Paths) -> dict[str, int]:
    """Return the size of each file of a local champion, so that a damaged one is trained again."""
    if champion := local.aliased(paths.home, paths.name).get("champion"):
        _, folder = champion
        files = [*folder.glob("code/*.zip"), *folder.glob("artifacts/forecaster/**/*.*")]
        return {file.relative_to(folder).as_posix(): file.stat().st_size for file in files}
    return {}


def _decision(paths: Paths) -> Any:
    """Return the ledger's last decision, and whether MLflow has the challenger that it names."""
    return _ledger(paths.ledger).get("decisions", [])[-1:], bool(aliases(paths).get("challenger"))


def _recipe_followed(paths: Paths) -> Any:
    """Return the champion's recipe of any product that this one follows."""
    with suppress(InputError):
        if base := read_json(paths.due, 1)["follows"]:
            moves = _ledger(paths.of(paths.market, base).ledger).get("moves", [])
            return [move["recipe"] for move in moves[-1:]]
    return None


def _ledger(file: Path) -> dict[str, Any]:
    with suppress(InputError):  # The job that opens the ledger tells of any damage.
        return read_json(file, 1)
    return {}


def _first_issues(paths: Paths) -> dict[str, int]:
    return _sizes(paths.forecasts)


def _issued_files(paths: Paths) -> dict[str, int]:
    return _first_issues(paths) | _sizes(paths.updates)


def _unreadable_packs(paths: Paths) -> list[str]:
    return [file.name for file in paths.unreadable_packs()]


def _plan_files(paths: AssetPaths) -> dict[str, int]:
    archives = paths.plans, *(paths.plans / name for name in BESIDE_PLANS)
    return {name: size for archive in archives for name, size in _sizes(archive).items()}


def _sizes(archive: Path) -> dict[str, int]:
    """Return the size of each file in an archive, which is too large to hash each time."""
    files = archive.glob("[0-9]*/*")
    return {file.relative_to(archive.parent).as_posix(): file.stat().st_size for file in files}


def _forecasts_to_plan_on(paths: AssetPaths) -> list[str]:
    """Return a hash of each newest forecast, and of the table of each series that is traded."""
    others = [paths.of_series(series) for series in wanted_by(paths.file)[1]]
    files = [market.table for market in others if market.has_table]
    for market in (paths, *others):
        files += sorted((paths.forecast_folder / market.market).glob("*/latest.csv"))
    return [digest_path(file) for file in files]


def _meters(paths: AssetPaths) -> list[str]:
    with suppress(InputError):  # The job itself tells of a mistake in the asset file.
        if "files" in read_settings_text(paths.file):
            from meritcast.decisions.asset import read_asset

            return [digest_path(file) for file in read_asset(paths.file).paths(paths.file)]
    return []


STEPS = {
    "fetch": Step("api.stages.fetch", writes=("raw",)),
    "ingest": Step("api.stages.ingest", ("raw",), ("table", "snapshot", "quality")),
    "features": Step(
        "api.stages.features", ("snapshot",), ("features",), (partial(_of_neighbours, "snapshot"),)
    ),
    "tune": Step("api.stages.tune", ("features",), ("ranking",), parts=("scoring",)),
    "backtest": Step(
        "api.stages.backtest",
        ("features", "ranking"),
        ("metrics", "daily_loss", "results"),
        parts=("scoring", "presentation"),
    ),
    "train": Step("api.stages.train", ("features", "ranking", "metrics"), ("models",)),
    "select": Step(
        "operation.selection",
        ("ranking", "backtest", "models"),
        ("leaderboard",),
        (_decision,),
        parts=("scoring",),
    ),
    "due": Step("operation.due", ("table", "params"), ("due",), (_neighbours_tables,)),
    "refit": Step(
        "operation.refit", ("due",), ("ledger",), (aliases, _champions_files, _recipe_followed)
    ),
    "issue": Step("operation.issue", ("due",), observes=(_champion, _first_issues)),
    "update": Step("operation.update", ("table",), ("latest",), (_issued_files,)),
    "replay": Step("operation.replay", ("due",), ("replays",)),
    "monitor": Step(
        "operation.monitoring",
        ("table", "params", "due", "ledger", "leaderboard", "latest", "replays"),
        ("health",),
        (_champion, _issued_files, _unreadable_packs, _neighbours_tables),
        parts=("scoring", "presentation"),
    ),
    "track": Step("operation.tracking", ("health", "params"), observes=(_champion,)),
    "plan": Step(
        "operation.plan_day",
        ("file", "table", "params"),
        ("plan_card", "latest_plan", "schedule", "orders", "next_runs"),
        (_forecasts_to_plan_on, _meters, _plan_files),
    ),
    "track_plan": Step("operation.tracking", ("plan_card",)),
    "report": Step(
        "project.report",
        ("table", "quality", "bulletin", "backtests", "published", "analyses"),
        ("report", "stamp", "plots"),
    ),
}
