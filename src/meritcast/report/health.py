"""How the champion of one market and product is faring in live operation."""

from collections.abc import Sequence
from typing import Any

from meritcast.common.config import Stored, Strict
from meritcast.report.leaderboard import columns, label, number, subject


class Skill(Strict):
    metric: str
    values: int  # that were scored
    loss: float
    baseline: float
    coverage: float | None  # percent of the prices inside the widest band
    width: float | None  # percent that it is meant to hold
    daily: dict[str, tuple[float, float]]  # own and baseline's loss, by date
    replayed: int = 0  # of the values: not issued, but forecast afterwards from what was known
    leads: dict[int, tuple[float, float, float | None]] = {}  # own loss, the baseline's, coverage

    @property
    def gain(self) -> float | None:
        """The percentage of the baseline's loss that was saved."""
        return 100 * (1 - self.loss / self.baseline) if self.baseline else None


class Feed(Strict):
    last: str
    overdue_hours: float
    drift: float | None


class Health(Stored):
    market: str
    product: str
    simulated: bool = False
    skipped: bool = False  # as the product makes no sense in this market
    version: str | None = None
    model: str = ""
    pinned: bool = False
    age_days: float | None = None
    issued: str | None = None  # the latest issue time
    source: str | None = None  # of its forecast, if there is one
    reason: str = ""  # for a fallback
    reduced: bool = False  # the fallback is the champion's own, without late inputs
    is_due: bool = True  # False before the issue time, when its inputs are not yet late
    skill: Skill | None = None
    feeds: dict[str, Feed] = {}
    alerts: tuple[str, ...] = ()
    key: str = ""  # a hash of everything that the run published from

    @property
    def champion(self) -> str:
        if self.version is None:
            return "skipped" if self.skipped else "none"
        return f"{self.model} v{self.version}{' (pinned)' * self.pinned}"

    @property
    def metrics(self) -> dict[str, float]:
        found = {"champion_age_days": self.age_days, "alerts": len(self.alerts)}
        if skill := self.skill:
            found |= {f"live_{skill.metric}": skill.loss, "live_skill": skill.gain}
            found |= {"live_coverage": skill.coverage, "live_days": len(skill.daily)}
            for lead, (loss, _, coverage) in skill.leads.items():
                found[f"live_{skill.metric}_lead_{lead}"] = loss
                found[f"live_coverage_lead_{lead}"] = coverage
        for name, feed in self.feeds.items():
            found |= {f"drift/{name}": feed.drift, f"overdue_hours/{name}": feed.overdue_hours}
        return {name: value for name, value in found.items() if value is not None}

    @property
    def row(self) -> dict[str, Any]:
        """What ``Project.status`` shows."""
        names = ["market", "product", "model", "version", "pinned", "age_days", "issued", "source"]
        live = {"loss": "loss", "skill": "gain", "coverage": "coverage"}
        return {
            **{name: getattr(self, name) for name in names},
            "days_scored": len(self.skill.daily) if self.skill else 0,
            **{name: getattr(self.skill, key, None) for name, key in live.items()},
            "alerts": list(self.alerts),
        }

    @property
    def cells(self) -> dict[str, str]:
        age = "-" if self.age_days is None else f"{self.age_days:,.1f} d"
        issued = self.issued[:16].replace("T", " ") if self.issued and self.source else "-"
        cells = {"champion": self.champion, "age": age, "issued": issued}
        cells |= dict.fromkeys(["days scored", "live loss", "skill", "in band"], "-")
        if self.source == "fallback":
            cells["issued"] += " (fallback)"
        if skill := self.skill:
            cells["days scored"] = str(len(skill.daily))
            cells["live loss"] = f"{label(skill.metric)} {number(skill.loss)}"
            cells["skill"] = "-" if skill.gain is None else f"{skill.gain:+.0f}%"
            if skill.coverage is not None:
                cells["in band"] = f"{skill.coverage:.0f}% of {skill.width:g}%"
        return cells

    @property
    def details(self) -> list[str]:
        """What the live scores are made of, where that is more than one issued forecast each."""
        if not (skill := self.skill):
            return []
        lines = []
        if skill.leads:
            each = (f"{lead}: {number(loss)}" for lead, (loss, *_) in skill.leads.items())
            lines.append(f"live {label(skill.metric)} by lead, {', '.join(each)}.")
        if skill.replayed:
            lines.append(
                f"{skill.replayed:,} of the {skill.values:,} scored values were not issued, but "
                "replayed later by that time's champion."
            )
        return lines


def grouped_alerts(healths: Sequence[Health]) -> dict[tuple[str, str], list[str]]:
    """Return the products that each market's alerts are about, by market and alert."""
    products: dict[tuple[str, str], list[str]] = {}
    for health in healths:
        for alert in health.alerts:
            products.setdefault((health.market, alert), []).append(health.product)
    return products


def status_text(healths: Sequence[Health]) -> str:
    """Return a table with a row each, and then the alerts, each told once per market."""
    rows = [(subject(h.market, h.simulated), h.product, *h.cells.values()) for h in healths]
    lines = [
        f"ALERT {market} ({', '.join(products)}): {alert}"
        for (market, alert), products in grouped_alerts(healths).items()
    ]
    table = columns([("market", "product", *healths[0].cells), *rows], "<<<><>>>>")
    table += [f"{h.market}, {h.product}: {line}" for h in healths for line in h.details]
    return "\n".join([*table, "", *(lines or ["No alerts."])])
