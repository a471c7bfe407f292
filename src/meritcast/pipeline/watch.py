"""The health of one market and product, as the files and the store show it now."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from meritcast.common.errors import InputError, describe
from meritcast.market.clock import DAY
from meritcast.monitor.alerts import alerts
from meritcast.monitor.archive import Archive
from meritcast.monitor.feeds import feeds, present
from meritcast.monitor.skill import live_skill
from meritcast.pipeline.desk import Desk
from meritcast.products.catalog import product_class
from meritcast.registry.live import log_live
from meritcast.report.health import Health


def assess(desk: Desk) -> Health:
    told = desk.job.earlier("stopped", "model") + [t.message for t in desk.job.troubles]
    figures: dict[str, Any] = {"market": desk.paths.market, "product": desk.paths.product}
    try:
        for name, value in _figures(desk):
            figures[name] = value
    except InputError as error:
        told = told or [describe(error)]
    health = Health(**figures)
    if not (health.skipped or (told and health.version is None)):  # else the reason is told
        told += alerts(health, desk.params.monitor)
    return health.model_copy(update={"alerts": tuple(dict.fromkeys(told))})


def log(desk: Desk, health: Health) -> None:
    if health.version:
        step = desk.product.clock.day(desk.market.complete_until())
        tags = {"champion": health.champion, "alerts": " ".join(health.alerts) or "none"}
        log_live(desk.store, desk.experiment, step, health.metrics, tags)


def _figures(desk: Desk) -> Iterator[tuple[str, Any]]:
    """Yield the fields of ``Health``, with those last that a damaged file can spoil."""
    market, archive = desk.market, Archive(desk.paths.forecasts)
    yield "simulated", market.rules.simulated
    if product_class(desk.paths.product).pointless(market.rules):
        yield "skipped", True
        return
    now = present(market)
    if version := desk.versions.named("champion"):
        yield "version", version.number
        yield "model", version.tags.get("model", "")
        yield "age_days", round((now - pd.Timestamp(version.tags.get("trained_at", now))) / DAY, 1)
        yield "pinned", bool(desk.ledger.move and desk.ledger.move.pinned)
    yield "feeds", feeds(market, now)
    yield "issued", desk.issued.isoformat()
    yield "is_due", desk.issued <= now
    if kept := archive.current(desk.issued):
        yield "source", kept.about.source
        yield "reason", kept.about.reason
    yield "skill", live_skill(archive, market, desk.product_at, desk.params.monitor.window_days)
