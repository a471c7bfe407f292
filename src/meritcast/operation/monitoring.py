"""The health of one market and product, as the files and the store show it now."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from meritcast.common.errors import InputError, describe
from meritcast.market.clock import DAY, date_of
from meritcast.market.screen import findings, from_their_start, new_suspects
from meritcast.operation.archive import FORECAST, Archive
from meritcast.operation.deployment import Deployment
from meritcast.operation.feeds import feeds
from meritcast.operation.listing import deployments
from meritcast.operation.skill import live_skill
from meritcast.operation.timing import EARLY, present
from meritcast.project import record
from meritcast.project.paths import ProjectPaths
from meritcast.registry.cards import experiment_summary
from meritcast.registry.live import live_run, log_live
from meritcast.registry.store import store_errors
from meritcast.report.alerts import as_of
from meritcast.report.health import Health, champion_name
from meritcast.report.leaderboard import Leaderboard
from meritcast.walk.request import late_inputs


@store_errors()
def healths(project: ProjectPaths, market: str | None, product: str | None) -> list[Health]:
    return [assess(deployment) for deployment in deployments(project, market, product)]


def assess(deployment: Deployment) -> Health:
    messages = deployment.job.upstream("stopped", "model") + [
        t.message for t in deployment.job.failures
    ]
    figures: dict[str, Any] = {
        "market": deployment.paths.market,
        "product": deployment.paths.product,
    }
    try:
        for name, value in _figures(deployment):
            figures[name] = value
    except InputError as error:
        messages = messages or [describe(error)]
    health = Health(**figures, failures=messages, limits=deployment.params.monitor)
    return as_of(health, present(deployment.market) if health.feeds else datetime.now(UTC))


def log(deployment: Deployment, health: Health) -> None:
    if health.version:
        day = date_of(deployment.product.clock.day(deployment.market.complete_until()))
        tags = {"alerts": " ".join(health.alerts) or "none"}
        log_live(deployment.store, deployment.experiment, day, health.metrics, tags)
        describe_champion(deployment)


def describe_champion(deployment: Deployment) -> None:
    """Say on MLflow's pages which version is live, and why."""
    if not (move := deployment.ledger.move):
        return
    store, model = deployment.store, deployment.ledger.recipes[move.recipe].model
    live = champion_name(model, move.version, move.pinned)
    store.client.set_tag(live_run(store, deployment.experiment), "champion", live)
    with suppress(InputError):  # the next run makes the leaderboard again
        if (board := Leaderboard.load(deployment.paths.leaderboard)).entries:
            summary = experiment_summary(board, live, move.reason)
            store.describe(deployment.experiment, deployment.paths.name, summary)


def _figures(deployment: Deployment) -> Iterator[tuple[str, Any]]:
    """Yield the fields of ``Health``, with those last that a damaged file can spoil."""
    market, archive = deployment.market, Archive(deployment.paths.forecasts)
    yield "simulated", market.rules.simulated
    if deployment.skip_reason:
        yield "skipped", True
        return
    now = present(market)
    if version := deployment.versions.named("champion"):
        yield "version", version.number
        yield "model", version.tags.get("model", "")
        yield "trained_at", version.tags.get("trained_at", "")
        yield "pinned", bool(deployment.ledger.move and deployment.ledger.move.pinned)
    yield "feeds", feeds(deployment.as_it_came, now)
    yield "issued", deployment.issued.isoformat()
    newest = max(deployment.issued, min(now, market.complete_until()) - DAY)
    marks = from_their_start(market, new_suspects(market, newest, later=True))
    yield "suspects", findings(marks, market.rules)
    waiting = deployment.product.schedule.latest_issue(market.complete_until())
    yield "next_issue", (waiting - EARLY).isoformat() if waiting > deployment.issued else ""
    skill, damage, restart = live_skill(
        [archive, Archive(deployment.paths.replays)],
        market,
        lambda at: deployment.catalog_at(at).product,
        deployment.params.monitor.window_days,
    )
    damage += record.losses(deployment.paths)
    yield from {"skill": skill, "damage": damage, "restart": restart}.items()
    if archived := archive.current(deployment.issued):
        yield "source", archived.about.source
        yield "reduced", archived.about.source == "fallback" and bool(archived.about.version)
        yield "reason", archived.about.reason
        if archived.about.source == "fallback":
            yield "missing", late_inputs(archived.table(FORECAST))
