"""The status in words and tables, for the terminal, the pages and the server."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from meritcast.report.alerts import Alert
from meritcast.report.health import Health
from meritcast.report.leaderboard import label, number, subject, text_table
from meritcast.report.plans import PlanCard
from meritcast.report.status import Status

_MOST_MARKETS_IN_FULL = 5


@dataclass(frozen=True)
class SharedAlert:
    """An alert, with the market or asset and the products that it holds for."""

    owner: str
    products: tuple[str, ...]
    alert: Alert

    @property
    def line(self) -> str:
        """The alert as one line of a terminal or a notice."""
        return f"{self.owner} ({', '.join(self.products)}): {self.alert.words}"


def shared_alerts(statuses: Sequence[Status], plans: Sequence[PlanCard] = ()) -> list[SharedAlert]:
    """Return each alert once for its market, however many products have it, and then the plans'."""
    alerts: dict[tuple[str, str], Alert] = {}
    products: dict[tuple[str, str], dict[str, None]] = {}
    for status in statuses:
        for alert in status.alerts:
            key = status.health.market, alert.words
            alerts.setdefault(key, alert)
            products.setdefault(key, {})[status.health.product] = None
    of_markets = [SharedAlert(key[0], tuple(products[key]), alert) for key, alert in alerts.items()]
    return of_markets + [
        SharedAlert(card.name, ("plan",), alert) for card in plans for alert in card.alerts
    ]


def status_json(statuses: Sequence[Status], plans: Sequence[PlanCard]) -> dict[str, Any]:
    """Return what `/status` and `meritcast status --json` answer."""
    alerts = [shared.line for shared in shared_alerts(statuses, plans)]
    shown = {"name", "date", "sentence", "issued", "money"}
    return {
        "status": [status.row for status in statuses],
        "alerts": alerts if statuses else ["There is no status yet. Run `dvc repro`."],
        "plans": [
            card.model_dump(mode="json", include=shown) | {"failure": card.failure}
            for card in plans
        ],
    }


def status_text(statuses: Sequence[Status], plans: Sequence[PlanCard] = ()) -> str:
    """Return a table with a row for each product, or for each of many markets, and the alerts."""
    is_brief = is_many([status.health for status in statuses])
    lines = _by_market(statuses) if is_brief else _by_product(statuses)
    if plans:
        lines += ["", *(f"Plan for {card.line}" for card in plans)]
    alerts = [f"ALERT {shared.line}" for shared in shared_alerts(statuses, plans)]
    return "\n".join([*lines, "", *(alerts or ["No alerts."])])


def is_many(healths: Sequence[Health]) -> bool:
    """Say whether there are too many markets to show each product of each."""
    return len({health.market for health in healths}) > _MOST_MARKETS_IN_FULL


def champion_name(model: str, version: str, pinned: bool) -> str:
    """Return a version's name as people read it, such as ``ensemble v3 (pinned)``."""
    return f"{model} v{version} (pinned)" if pinned else f"{model} v{version}"


def cells(status: Status) -> dict[str, str]:
    """Return a product's row of the status table, by its headers."""
    health, skill = status.health, status.health.skill
    headers = ["champion", "age", "issued", "days scored", "live loss", "skill", "in band"]
    row = dict.fromkeys(headers, "-")
    row["champion"] = "skipped" if health.skipped else "none"
    if health.version is not None:
        row["champion"] = champion_name(health.model, health.version, health.pinned)
    if status.age_days is not None:
        row["age"] = f"{status.age_days:,.1f} d"
    if health.issued and health.source:
        row["issued"] = _minute(health.issued)
    if health.source == "fallback":
        row["issued"] += " (fallback)"
    if skill:
        row["days scored"] = str(len(skill.daily))
        row["live loss"] = f"{label(skill.metric)} {number(skill.loss)}"
    if skill and skill.gain is not None:
        row["skill"] = f"{skill.gain:+z.0f}%"
    if skill and skill.coverage is not None:
        row["in band"] = f"{skill.coverage:.0f}% of {skill.width:g}%"
    return row


def shared_details(healths: Sequence[Health]) -> dict[tuple[str, str], str]:
    """Return the products that each line of detail holds for, by market and line."""
    products: dict[tuple[str, str], list[str]] = {}
    for health in healths:
        for line in _details(health):
            products.setdefault((health.market, line), []).append(health.product)
    return {key: ", ".join(names) for key, names in products.items()}


def _details(health: Health) -> list[str]:
    """Return what the forecast lacked, and what the live scores are made of."""
    skill = health.skill
    update = health.skill_after_auction
    lines = []
    if health.missing:
        lines.append(f"forecast without {', '.join(health.missing)}.")
    if health.restart:
        lines.append(health.restart)
    if skill and skill.leads:
        losses = (f"{lead}: {number(loss)}" for lead, (loss, *_) in skill.leads.items())
        lines.append(f"live {label(skill.metric)} by lead, {', '.join(losses)}.")
    if skill and skill.replayed:
        lines.append(
            f"{skill.replayed:,} of the {skill.values:,} scored values were not issued, but "
            "replayed later by that time's champion."
        )
    if update:
        lines.append(
            f"after the auction, the later days' live {label(update.metric)} is "
            f"{number(update.loss)}, against {number(update.baseline)} before it."
        )
    return lines


def _by_product(statuses: Sequence[Status]) -> list[str]:
    healths = [status.health for status in statuses]
    rows = [
        (subject(health.market, health.simulated), health.product, *cells(status).values())
        for health, status in zip(healths, statuses, strict=True)
    ]
    table = text_table(("market", "product", *cells(statuses[0])), rows, "<<<><>>>>")
    details = shared_details(healths).items()
    return table + [f"{market}, {products}: {line}" for (market, line), products in details]


def _by_market(statuses: Sequence[Status]) -> list[str]:
    rows = []
    for market, group in groupby(statuses, lambda status: status.health.market):
        running = [status for status in group if not status.health.skipped]
        healths = [status.health for status in running]
        issued = [_minute(health.issued) for health in healths if health.issued and health.source]
        gains = [h.skill.gain for h in healths if h.skill and h.skill.gain is not None]
        rows.append(
            (
                subject(market, any(health.simulated for health in healths)),
                f"{len(issued)} of {len(running)}",
                max(issued, default="-"),
                f"{min(gains):+z.0f}%" if gains else "-",
                ", ".join(status.health.product for status in running if status.alerts) or "-",
            )
        )
    headers = ("market", "forecasts", "newest issue", "least skill", "alerts")
    return [
        *text_table(headers, rows, "<><><"),
        "`meritcast status NAME` shows a market's products.",
    ]


def _minute(time: str) -> str:
    return time[:16].replace("T", " ")
