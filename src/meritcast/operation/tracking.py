"""The steps `track` and `track_plan`: the day's figures in MLflow, and its housekeeping."""

from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta

from meritcast.common.errors import InputError
from meritcast.market.clock import date_of
from meritcast.operation.deployment import Deployment
from meritcast.operation.retention import prune
from meritcast.project.bulletins import with_failures
from meritcast.project.paths import AssetPaths
from meritcast.registry.cards import experiment_summary
from meritcast.registry.live import live_run, log_live
from meritcast.registry.store import Store
from meritcast.report.bulletin import Bulletin
from meritcast.report.leaderboard import Leaderboard
from meritcast.report.plans import PlanCard
from meritcast.report.status import Status
from meritcast.report.status_text import champion_name


def run(deployment: Deployment) -> datetime | None:
    """Add a step to the run `live`. Real data ages, so return when the next day starts."""
    paths = deployment.paths
    market = deployment.as_it_came
    health = Bulletin.load(paths.health).of(paths.product)
    if health and health.version:
        status = Status.of(with_failures(health, paths))
        day = date_of(market.rules.clock.day(market.complete_until()))
        tags = {"alerts": " ".join(status.row["alerts"]) or "none"}
        log_live(deployment.store, deployment.experiment, day, status.metrics, tags)
        describe_champion(deployment)
        prune(deployment)
    tomorrow = datetime.now(UTC).date() + timedelta(days=1)
    return None if market.rules.simulated else datetime.combine(tomorrow, time(), UTC)


def describe_champion(deployment: Deployment) -> None:
    """Say on MLflow's pages which version is live, and why."""
    store = deployment.store
    move = deployment.ledger.move
    if not move:
        return
    live = champion_name(deployment.ledger.recipes[move.recipe].model, move.version, move.pinned)
    store.client.set_tag(live_run(store, deployment.experiment), "champion", live)
    with suppress(InputError):  # The next run makes a lost leaderboard again.
        board = Leaderboard.load(deployment.paths.leaderboard)
        if board.entries:
            summary = experiment_summary(board, live, move.reason)
            store.describe(deployment.experiment, deployment.paths.name, summary)


def track_plan(paths: AssetPaths) -> None:
    """Add a step for the day that a plan commits, with the money so far and the plan itself."""
    card = PlanCard.or_empty(paths.plan_card)
    if not card.date:
        return
    store = Store(paths.home)
    experiment = store.experiment(f"{paths.market}-plan-{card.name}", {})
    tags = {"plan": card.line, "mlflow.note.content": card.line}
    log_live(store, experiment, date.fromisoformat(card.date), card.money, tags)
    store.client.log_text(live_run(store, experiment), card.plan_csv, f"{card.date}.csv")
