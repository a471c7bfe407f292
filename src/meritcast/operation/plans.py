"""The daily run's plans. This module imports little, so that a run with nothing to do is quick."""

import sys
from pathlib import Path

from meritcast.common.config import located, read_yaml
from meritcast.common.errors import InputError, choices, describe, raise_if_general
from meritcast.common.files import digest, digest_path, write_json
from meritcast.project.paths import MarketPaths, ProjectPaths
from meritcast.project.roster import roster
from meritcast.report.bulletin import Bulletin
from meritcast.report.plans import PlanCard


def assets_of(project: ProjectPaths) -> dict[str, Path]:
    named = read_yaml(project.params).get("assets") or {}
    return {name: project.root / file for name, file in named.items()}


def market_of(project: ProjectPaths, file: Path) -> MarketPaths:
    """Return the market that an asset's file names, or else the project's only one."""
    markets, name = roster(project), read_yaml(file).get("market")
    if name is None and len(markets) > 1:
        raise InputError(
            f"{file} names no `market`, and {project.params} lists several. "
            f"Add `market: NAME` to it. Choose from: {', '.join(markets)}."
        )
    name = next(iter(markets), "") if name is None else name
    if not (isinstance(name, str) and name in markets):
        problem = f"{project.params} lists no market '{name}'. {choices(str(name), markets)}"
        raise located(file, ["market"], problem)
    return project.of_market(name)


def issue_plans(project: ProjectPaths, log: bool = True) -> None:
    """Renew each asset's card in its market's bulletin. One's failure stops no other."""
    bulletins = {
        name: Bulletin.or_empty(project.of_market(name).bulletin) for name in roster(project)
    }
    before = {card.name: (market, card) for market, b in bulletins.items() for card in b.plans}
    cards: dict[str, list[PlanCard]] = {market: [] for market in bulletins}
    for name, file in assets_of(project).items():
        market, card = before.get(name, (next(iter(bulletins)), PlanCard(name=name)))
        try:
            market = (paths := market_of(project, file)).market
            card = _renewed(card, file, paths, log)
        except Exception as error:
            raise_if_general(error)
            card = card.model_copy(update={"failure": describe(error), "key": ""})
            print(f"meritcast: {name}: {card.failure}", file=sys.stderr)
        cards[market].append(card)
    for market, own in cards.items():
        if tuple(own) != bulletins[market].plans:
            paths = project.of_market(market)
            bulletins[market].model_copy(update={"plans": tuple(own)}).save(paths.bulletin)
            # DVC writes the report again when this folder changes.
            write_json(paths.published / "plans.json", {c.name: c.key or c.failure for c in own})


def _renewed(card: PlanCard, file: Path, paths: MarketPaths, log: bool) -> PlanCard:
    if card.key in {_key(card.name, file, paths, logged) for logged in (True, log)}:
        return card
    from meritcast.operation.plan_day import issue_plan

    card = issue_plan(card.name, file, paths)
    if log and card.date:
        from meritcast.registry.live import log_plan

        log_plan(paths.home, paths.market, card, paths.plan(card.name) / "latest.csv")
    return card.model_copy(update={"key": _key(card.name, file, paths, log)})


def _key(name: str, file: Path, paths: MarketPaths, logged: bool) -> str:
    """Return a hash of what a plan reads and writes, as a job's key is."""
    files = [file, paths.table, paths.scanned("publish"), paths.plan(name)]
    files += [*(paths.forecast_folder / paths.market).glob("*_ahead/latest.csv")]
    files += [*paths.published.glob("*_ahead.publish.json"), *_meter_files(file)]
    return digest({str(f): digest_path(f) for f in files if f.exists()}, logged)


def _meter_files(file: Path) -> list[Path]:
    if not any(isinstance(part, dict) and "files" in part for part in read_yaml(file).values()):
        return []
    from meritcast.decisions.asset import read_asset

    return [f for part, meter in read_asset(file).meters.items() for f in meter.files(file, part)]
