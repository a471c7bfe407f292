"""The step `monitor`: the health of one market and product, as its files and MLflow show it."""

from typing import Any

import numpy as np

from meritcast.common.errors import InputError, describe
from meritcast.market.clock import DAY, iso
from meritcast.market.screen import as_scored, findings, from_their_start, new_suspects
from meritcast.market.table import MarketData
from meritcast.operation.deployment import Deployment
from meritcast.operation.feeds import feeds
from meritcast.operation.issued import forecast_archive
from meritcast.operation.outlook import outlook_of, with_reasons
from meritcast.operation.skill import live_skill
from meritcast.operation.timing import present
from meritcast.project import record
from meritcast.project.jobs import Job
from meritcast.report.alerts import Alert
from meritcast.report.bulletin import Bulletin
from meritcast.report.health import Health, Outlook
from meritcast.walk.request import late_inputs

# A bulletin has this many days of prices. They include today, even once the auction has set
# tomorrow's prices.
_PRICED_DAYS = 3


def run(deployment: Deployment) -> None:
    """Write the product's part of the bulletin. Its charts may fail without spoiling the rest."""
    paths = deployment.paths
    if not paths.has_table:
        unknown = Health(market=paths.market, product=paths.product)
        return Bulletin(healths=[unknown]).save(paths.health)
    before = Bulletin.or_empty(paths.health).of(paths.product)
    outlook = Outlook()
    if not deployment.skip_reason:
        with Job("monitor", paths).contained():
            outlook = outlook_of(deployment)
            outlook = with_reasons(outlook, deployment, before.outlook if before else None)
    health = assess(deployment).model_copy(update={"outlook": outlook})
    Bulletin(**_terms(deployment.market), healths=[health]).save(paths.health)


def assess(deployment: Deployment) -> Health:
    """Return the product's health, without its outlook and its jobs' failures."""
    paths = deployment.paths
    facts: dict[str, Any] = {"market": paths.market, "product": paths.product, "faults": []}
    try:
        market = deployment.market
        facts |= {"simulated": market.rules.simulated, "skipped": bool(deployment.skip_reason)}
        if market.rules.simulated:
            facts["stands_at"] = present(market).isoformat()
        if not deployment.skip_reason:
            # The parts that a damaged file can spoil come last.
            for part in (_of_the_champion, _of_the_data, _of_earlier_forecasts, _of_the_issue):
                found = part(deployment)
                facts["faults"] += found.pop("faults", [])
                facts |= found
    except InputError as error:
        facts["faults"].append(Alert(kind="failed", values={"cause": describe(error)}))
    return Health(**facts, limits=deployment.params.monitor)


def _of_the_champion(deployment: Deployment) -> dict[str, Any]:
    version = deployment.versions.named("champion")
    move = deployment.ledger.move
    if not version:
        return {}
    return {
        "version": version.number,
        "model": version.tags.get("model", ""),
        "trained_at": version.tags.get("trained_at", ""),
        "pinned": bool(move and move.pinned),
    }


def _of_the_data(deployment: Deployment) -> dict[str, Any]:
    market = deployment.market
    since = max(deployment.issued, min(present(market), market.complete_until()) - DAY)
    marks = from_their_start(market, new_suspects(market, since, later=True))
    faults = [
        Alert(kind="suspect", subject=column, values={"cause": finding})
        for column, finding in findings(marks, market.rules).items()
    ]
    return {
        "feeds": feeds(deployment.as_it_came),
        "issued": deployment.issued.isoformat(),
        "faults": faults,
    }


def _of_earlier_forecasts(deployment: Deployment) -> dict[str, Any]:
    paths = deployment.paths
    first = live_skill(deployment, [paths.forecasts, paths.replays])
    second = live_skill(deployment, [paths.updates])
    return {
        "skill": first.skill,
        "skill_after_auction": second.skill,
        "restart": first.restart,
        "faults": [*first.damage, *second.damage, *record.losses(paths)],
    }


def _of_the_issue(deployment: Deployment) -> dict[str, Any]:
    entry = forecast_archive(deployment.paths.forecasts).current(deployment.issued)
    if not entry:
        return {}
    facts: dict[str, Any] = {"source": entry.about.source, "reason": entry.about.reason}
    if entry.about.source == "fallback":
        facts |= {"reduced": bool(entry.about.version), "missing": late_inputs(entry.table())}
    return facts


def _terms(market: MarketData) -> dict[str, Any]:
    """Return a bulletin's fields about the market itself."""
    rules, clock = market.rules, market.rules.clock
    start = clock.at(np.array([clock.day(market.priced[-1]) - _PRICED_DAYS + 1]))[0]
    prices = as_scored(market).actual[start:].dropna()
    return {
        **{key: getattr(rules, key) for key in ("simulated", "timezone", "currency", "unit")},
        "stands_at": (present(market) - clock.step).isoformat() if rules.simulated else "",
        "minutes": int(clock.step.total_seconds()) // 60,
        "kind": rules.of_target.kind,
        "prices": dict(zip(iso(prices.index), prices, strict=True)),
    }
