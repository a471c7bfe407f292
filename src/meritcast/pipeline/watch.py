"""The health of one market and product, as the files and the store show it now."""

from typing import Any

import pandas as pd

from meritcast.common.errors import InputError, describe
from meritcast.market.clock import DAY
from meritcast.monitor.alerts import alerts
from meritcast.monitor.archive import Archive
from meritcast.monitor.feeds import feeds, present
from meritcast.monitor.skill import live_skill
from meritcast.pipeline.desk import Desk
from meritcast.registry.live import log_live
from meritcast.report.health import Health


def assess(desk: Desk) -> Health:
    troubles = desk.job.earlier("stopped", "model") + [t.message for t in desk.job.troubles]
    health = Health(market=desk.paths.market, product=desk.paths.product)
    try:
        health = health.model_copy(update=_figures(desk))
        found = [] if health.skipped else list(alerts(health, desk.params.monitor))
    except InputError as error:
        found = [] if troubles else [describe(error)]
    if troubles and health.version is None:  # they say why
        found = []
    return health.model_copy(update={"alerts": tuple(dict.fromkeys(troubles + found))})


def log(desk: Desk, health: Health) -> None:
    if health.version:
        step = desk.product.clock.day(desk.market.complete_until())
        tags = {"champion": health.champion, "alerts": " ".join(health.alerts) or "none"}
        log_live(desk.store, desk.experiment, step, health.metrics, tags)


def _figures(desk: Desk) -> dict[str, Any]:
    market, archive = desk.market, Archive(desk.paths.forecasts)
    figures: dict[str, Any] = {"simulated": market.rules.simulated}
    if desk.product.pointless(market.rules):
        return figures | {"skipped": True}
    now, days = present(market), desk.params.monitor.window_days
    figures |= {"issued": desk.issued.isoformat(), "feeds": feeds(market, now)}
    figures["skill"] = live_skill(archive, market, desk.product_at, days)
    if kept := archive.current(desk.issued):
        figures |= {"source": kept.about.source, "reason": kept.about.reason}
    if version := desk.versions.named("champion"):
        age = (now - pd.Timestamp(version.tags.get("trained_at", now))) / DAY
        figures |= {"version": version.number, "model": version.tags.get("model", "")}
        figures |= {"age_days": round(age, 1), "pinned": bool((m := desk.ledger.move) and m.pinned)}
    return figures
