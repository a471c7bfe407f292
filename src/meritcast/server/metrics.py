"""The status in Prometheus's text format."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from meritcast.report.bulletin import Bulletin
from meritcast.report.status import statuses

_HELP = {
    "ready": "1 unless the forecast is missing, damaged or overdue.",
    "alerts": "The number of alerts.",
    "fallback": "1 if the newest forecast is a fallback.",
    "issued_timestamp_seconds": "The issue time of the newest forecast.",
    "champion_age_seconds": "The age of the newest data that the champion has learnt from.",
    "live_loss": "The issued forecasts' loss, in the product's own metric.",
    "live_skill_ratio": "The share of the baseline's loss that the issued forecasts saved.",
    "live_coverage_ratio": "The share of prices inside the widest band.",
    "overdue_seconds": "The time since a column's next value was due.",
    "plan_failed": "1 if the asset's last plan failed.",
    "plan_earned": "What the asset's plans have earned so far, in the market's currency.",
    "plan_saved": "What they have gained over having no plan.",
}
# Prometheus wants base units: seconds and ratios.
_SECONDS_PER_HOUR = 3600
_SECONDS_PER_DAY = 86_400
_PER_PERCENT = 0.01
Sample = tuple[str, dict[str, str], float | None]  # A metric's name, its labels and its value.


class _Status(Collector):
    def __init__(self, bulletins: Mapping[str, Bulletin]) -> None:
        self._bulletins = bulletins

    def collect(self) -> Iterator[GaugeMetricFamily]:
        families = {
            name: GaugeMetricFamily(f"meritcast_{name}", text) for name, text in _HELP.items()
        }
        for market, bulletin in self._bulletins.items():
            for name, labels, value in _samples(bulletin):
                if value is not None:
                    family = families[name]
                    family.add_sample(family.name, {"market": market, **labels}, float(value))
        return iter(families.values())


def metrics(bulletins: Mapping[str, Bulletin]) -> bytes:
    """Return the text that `/metrics` answers with."""
    return generate_latest(_Status(bulletins))


def _samples(bulletin: Bulletin) -> Iterator[Sample]:
    overdue_hours: dict[str, float] = {}
    for status in statuses(health for health in bulletin.healths if not health.skipped):
        health = status.health
        overdue_hours |= status.overdue_hours
        skill = health.skill
        issued_seconds = None
        if health.source and health.issued:
            issued_seconds = datetime.fromisoformat(health.issued).timestamp()
        values = {
            "ready": status.is_ready,
            "alerts": len(status.row["alerts"]),
            "fallback": health.source == "fallback",
            "issued_timestamp_seconds": issued_seconds,
            "champion_age_seconds": _scaled(status.age_days, _SECONDS_PER_DAY),
            "live_loss": skill.loss if skill else None,
            "live_skill_ratio": _scaled(skill.gain, _PER_PERCENT) if skill else None,
            "live_coverage_ratio": _scaled(skill.coverage, _PER_PERCENT) if skill else None,
        }
        yield from ((name, {"product": health.product}, value) for name, value in values.items())
    for column, hours in overdue_hours.items():
        yield "overdue_seconds", {"column": column}, hours * _SECONDS_PER_HOUR
    for card in bulletin.plans:
        yield "alerts", {"asset": card.name}, len(card.alerts)
        yield "plan_failed", {"asset": card.name}, bool(card.failure)
        for name in ("earned", "saved"):
            yield f"plan_{name}", {"asset": card.name}, card.money.get(name)


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor
