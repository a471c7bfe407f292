"""What runs have stored. Issued forecasts, plans and versions are never touched."""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from meritcast.common.errors import InputError
from meritcast.common.files import read_json
from meritcast.common.parquet import read_header
from meritcast.project.paths import MarketPaths, ProjectPaths
from meritcast.project.roster import roster
from meritcast.project.thresholds import ChosenThresholds
from meritcast.registry.live import undated_live_runs
from meritcast.registry.store import Store
from meritcast.report.bulletin import Bulletin
from meritcast.report.health import Feed, Health
from meritcast.report.plans import PlanCard
from meritcast.sources.raw import RawFile, save_raw
from meritcast.upgrade.change import Change

_UNUSED = (
    "outputs/stamps",
    "outputs/troubles",
    "outputs/.seen/.record",
    "outputs/scanned/publish.json",
    "outputs/published/*/plans.json",
    "outputs/published/*/*.publish.json",
    "outputs/published/*/*.live.json",
    "outputs/published/*/*.outlook.json",
    "outputs/published/.record/cache-*.zip",
)


def changes(project: ProjectPaths) -> Iterator[Change]:
    """Yield the changes to the files that runs have stored, and to MLflow's store."""
    for market in roster(project):
        paths = project.of_market(market)
        yield from _thresholds(paths)
        yield from _files_seen(paths)
        yield from _raw_files(paths)
        yield from _bulletin(paths)
        yield from _leaderboards(paths)
        yield from _rankings(paths)
    yield from _live_runs(project)
    for pattern in _UNUSED:
        for path in sorted(project.root.glob(pattern)):
            yield Change(path, "Delete this, which nothing reads any more.", None)


def _thresholds(paths: MarketPaths) -> Iterator[Change]:
    """Save the thresholds of the last tuning, unless the market states its own."""
    if paths.thresholds.exists() or not paths.has_table:
        return
    if read_header(paths.table, 1, 2)["rules"].get("thresholds"):
        return
    for product in ("price_class", "day_ahead", "week_ahead", "hour_ahead", "mid_term"):
        model = _stored(paths.of(paths.market, product).models / "model.json")
        if thresholds := model.get("rules", {}).get("thresholds"):
            save = partial(ChosenThresholds(thresholds=thresholds).save, paths.thresholds)
            yield Change(paths.thresholds, "Keep today's default thresholds for good.", save)
            return


def _files_seen(paths: MarketPaths) -> Iterator[Change]:
    """Release 0.2 kept the list of a market's files inside a folder that DVC versions."""
    former = paths.raw.with_name(f".{paths.market}.seen")
    if former.exists():
        why = "Move the list of the files that this machine has had."
        yield Change(paths.outputs / ".seen" / paths.market, why, former.read_bytes())
        yield Change(former, why, None)


def _bulletin(paths: MarketPaths) -> Iterator[Change]:
    """Bring a market's bulletin to today's form, and keep its plans' cards.

    The server answers from the bulletin, so that must serve until the next run.
    """
    before = _stored(paths.bulletin)
    if not before:
        return
    bulletin = _with_fields_of(Bulletin, before)
    bulletin["healths"] = [_with_fields_of(Health, stored) for stored in before.get("healths", ())]
    for health in bulletin["healths"]:
        health["feeds"] = {name: _with_fields_of(Feed, f) for name, f in health["feeds"].items()}
        if health["simulated"]:
            health.setdefault("stands_at", before.get("stands_at") or health["issued"] or "")
    bulletin["plans"] = [_with_fields_of(PlanCard, card) for card in before.get("plans", ())]
    for card in bulletin["plans"]:
        card["market"] = paths.market
        for key, name in {"plan_csv": "latest.csv", "schedule_csv": "schedule.csv"}.items():
            file = paths.plan(card["name"]) / name
            if key not in card and file.exists():
                card[key] = file.read_text(encoding="utf-8")
        if not paths.card(card["name"]).exists() and card.get("sentence"):
            yield Change(paths.card(card["name"]), "Keep the plan's card.", _as_text(card))
    if {"format": 1, **bulletin} != before:
        yield Change(paths.bulletin, "Bring the bulletin to today's form.", _as_text(bulletin))


def _with_fields_of(kind: type[BaseModel], content: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in content.items() if name in kind.model_fields}


def _raw_files(paths: MarketPaths) -> Iterator[Change]:
    """Release 0.3 stored a large raw file as a folder of parts, in format 2."""
    with suppress(InputError):
        index = read_json(paths.raw / "index.json", 2)["files"]

        def join_parts() -> None:
            files = []
            for stored, entry in index.items():
                path = paths.raw / stored
                parts = sorted(path.iterdir()) if path.is_dir() else [path]
                files.append(RawFile(**entry, data=b"".join(part.read_bytes() for part in parts)))
            save_raw(paths.raw, files)

        yield Change(paths.raw, "Join the parts of each large file.", join_parts)


def _leaderboards(paths: MarketPaths) -> Iterator[Change]:
    for file in sorted(paths.published.glob("*.json")):
        board = _stored(file)
        if "entries" in board and board.keys() & {"key", "versions"}:
            kept = {name: value for name, value in board.items() if name not in ("key", "versions")}
            yield Change(file, "Bring the leaderboard to today's form.", _as_text(kept))


def _rankings(paths: MarketPaths) -> Iterator[Change]:
    """Delete the rankings of release 0.1.

    The next run tunes again in any case, so a ranking of release 0.1 need not be converted.
    """
    for file in sorted((paths.outputs / "tuning" / paths.market).glob("*.json")):
        if not _stored(file).get("held_out"):
            yield Change(file, "Delete this ranking, which the next run makes again.", None)


def _live_runs(project: ProjectPaths) -> Iterator[Change]:
    """Releases 0.1 and 0.2 counted the steps of MLflow's runs `live` from 1970."""
    store = Store.existing(project.home)
    runs = undated_live_runs(store) if store else []
    if store and runs:

        def date_runs() -> None:
            for run_id in runs:
                store.client.set_tag(run_id, "first_day", "1970-01-01")

        yield Change(project.home / "mlflow.db", "Give each run `live` its first day.", date_runs)


def _stored(path: Path) -> dict[str, Any]:
    """Return a stored JSON file's content: nothing if it is damaged, as a run rebuilds it."""
    with suppress(InputError):
        return read_json(path, 1)
    return {}


def _as_text(content: dict[str, Any]) -> str:
    return json.dumps({"format": 1, **content}, indent=2) + "\n"
