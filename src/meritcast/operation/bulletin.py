"""Entering one product's health and outlook in its market's bulletin."""

from typing import Any

import numpy as np
from filelock import FileLock

from meritcast.market.clock import iso
from meritcast.market.screen import as_scored
from meritcast.market.table import MarketData
from meritcast.operation.deployment import Deployment
from meritcast.operation.timing import present
from meritcast.report.bulletin import Bulletin
from meritcast.report.health import Health

_PRICED_DAYS = 3  # which hold today, even once the auction has set tomorrow's


def post(deployment: Deployment, health: Health) -> None:
    paths = deployment.paths
    about = _about(deployment.market) if paths.has_table else {}
    with FileLock(paths.scratch / "locks" / f"{paths.market}.lock"):  # products run side by side
        before = Bulletin.or_empty(paths.bulletin)
        known = {each.product: each for each in (*before.healths, health)}
        healths = [known[product] for product in deployment.params.products if product in known]
        Bulletin(**about, healths=healths, plans=before.plans).save(paths.bulletin)


def _about(market: MarketData) -> dict[str, Any]:
    clock = market.rules.clock
    start = clock.at(np.array([clock.day(market.priced[-1]) - _PRICED_DAYS + 1]))[0]
    prices = as_scored(market).table["price"][start:].dropna()
    return {
        **{
            key: getattr(market.rules, key) for key in ("simulated", "timezone", "currency", "unit")
        },
        "stands_at": (present(market) - clock.step).isoformat() * market.rules.simulated,
        "minutes": clock.step.seconds // 60,
        "prices": dict(zip(iso(prices.index), prices, strict=True)),
    }
