"""How the champion of one market and product is faring in live operation."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from pydantic import Field

from meritcast.common.config import Strict
from meritcast.report.figures import Figure
from meritcast.report.leaderboard import columns, label, number, subject
from meritcast.report.plans import PlanCard, plan_alerts

_MOST_IN_FULL = 5  # markets


class Limits(Strict):
    """What live forecasts are scored over, and when that is an alert. ``None`` sets no limit."""

    window_days: int = Field(28, ge=1)
    min_days: int = Field(14, ge=1)  # scored, before skill or coverage can alert
    min_skill: float | None = -10  # percent
    coverage_slack: float | None = Field(20, ge=0)  # points under the band's width
    max_drift: float | None = Field(4, gt=0)  # standard deviations
    max_overdue_hours: float | None = Field(36, ge=0)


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
    recent: dict[str, tuple[float, float]] = {}  # the last days' forecasts and prices, by time

    @property
    def gain(self) -> float | None:
        """The percentage of the baseline's loss that was saved."""
        return 100 * (1 - self.loss / self.baseline) if self.baseline else None


class Feed(Strict):
    last: str
    due: str = ""  # when its next value was
    overdue_hours: float
    drift: float | None


class Outlook(Strict):
    """What the report shows of the latest forecast. It has no title while there is none."""

    title: str = ""
    place: int = 0
    is_headline: bool = False
    date: str = ""  # of the one day that the title names
    issued: str = ""
    revision: str = ""  # the name of its folder
    origin: str = ""  # when it was issued, and by which model
    facts: tuple[tuple[str, str, str], ...] = ()  # label, value and detail
    figures: tuple[Figure, ...] = ()
    reasons: tuple[Figure, ...] = ()  # each input's contribution

    @property
    def lines(self) -> list[str]:
        return [f"{label}: {value} ({detail})" for label, value, detail in self.facts]


class Health(Strict):
    """One product's part of a market's bulletin."""

    market: str
    product: str
    simulated: bool = False
    skipped: bool = False  # as the product makes no sense in this market, or waits for history
    version: str | None = None
    model: str = ""
    pinned: bool = False
    trained_at: str = ""
    age_days: float | None = None
    issued: str | None = None  # the latest issue time
    source: str | None = None  # of its forecast, if there is one
    reason: str = ""  # for a fallback
    reduced: bool = False  # the fallback is the champion's own, without late inputs
    missing: tuple[str, ...] = ()  # those inputs
    is_due: bool = True  # False before the issue time, when its inputs are not yet late
    skill: Skill | None = None
    feeds: dict[str, Feed] = {}
    failures: tuple[str, ...] = ()  # of the run's stages
    suspects: dict[str, str] = {}  # a message for each column whose newest values are set aside
    damage: tuple[str, ...] = ()  # of issued files
    unreadable: str = ""  # why the server cannot give the newest one. No run sets it.
    restart: str = ""  # why the live scores leave out earlier forecasts
    next_issue: str = ""  # when a run may issue the next forecast from the prices that it has
    limits: Limits = Limits()
    alerts: tuple[str, ...] = ()
    history: str = ""  # the one of them which says that the data ended long ago
    late_since: str = ""  # when the data of which one says "hours overdue" was due
    follows: str = ""  # the product whose champion this one is made to agree with
    judged: str = ""  # the date, by the wall clock
    outlook: Outlook = Outlook()

    @property
    def champion(self) -> str:
        if self.version is None:
            return "skipped" if self.skipped else "none"
        return champion_name(self.model, self.version, self.pinned)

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
            cells["skill"] = "-" if skill.gain is None else f"{skill.gain:+z.0f}%"
            if skill.coverage is not None:
                cells["in band"] = f"{skill.coverage:.0f}% of {skill.width:g}%"
        return cells

    @property
    def details(self) -> list[str]:
        """What the forecast lacked, and what the live scores are made of."""
        lines = [f"forecast without {', '.join(self.missing)}."] * bool(self.missing)
        lines += [self.restart] * bool(self.restart)
        if not (skill := self.skill):
            return lines
        if skill.leads:
            each = (f"{lead}: {number(loss)}" for lead, (loss, *_) in skill.leads.items())
            lines.append(f"live {label(skill.metric)} by lead, {', '.join(each)}.")
        if skill.replayed:
            lines.append(
                f"{skill.replayed:,} of the {skill.values:,} scored values were not issued, but "
                "replayed later by that time's champion."
            )
        return lines


def champion_name(model: str, version: str, pinned: bool) -> str:
    return f"{model} v{version}{' (pinned)' * pinned}"


def grouped(healths: Sequence[Health], what: str) -> dict[tuple[str, str], str]:
    """Return the products that each of the ``alerts`` or ``details`` is of, by market and line."""
    products: dict[tuple[str, str], list[str]] = {}
    for health in healths:
        for line in getattr(health, what):
            products.setdefault((health.market, line), []).append(health.product)
    return {key: ", ".join(names) for key, names in products.items()}


def alert_lines(healths: Sequence[Health]) -> list[str]:
    each = grouped(healths, "alerts").items()
    return [f"{market} ({products}): {alert}" for (market, alert), products in each]


def status_text(healths: Sequence[Health], plans: Sequence[PlanCard] = ()) -> str:
    """Return a table with a row each, and then the alerts, each told once per market.

    Of many markets there is a row for each market, which names only its products with alerts.
    """
    alerts = [f"ALERT {line}" for line in alert_lines(healths) + plan_alerts(plans)]
    table = _by_market(healths) if is_many(healths) else _by_product(healths)
    if planned := [f"Plan for {card.line}" for card in plans]:
        table += ["", *planned]
    return "\n".join([*table, "", *(alerts or ["No alerts."])])


def is_many(healths: Sequence[Health]) -> bool:
    return len({health.market for health in healths}) > _MOST_IN_FULL


def _by_product(healths: Sequence[Health]) -> list[str]:
    rows = [(subject(h.market, h.simulated), h.product, *h.cells.values()) for h in healths]
    table = columns([("market", "product", *healths[0].cells), *rows], "<<<><>>>>")
    details = grouped(healths, "details").items()
    return table + [f"{market}, {products}: {line}" for (market, line), products in details]


def _by_market(healths: Sequence[Health]) -> list[str]:
    rows = [("market", "forecasts", "newest issue", "least skill", "alerts")]
    for market, group in groupby(healths, lambda health: health.market):
        own = [health for health in group if not health.skipped]
        issued = [
            health.issued[:16].replace("T", " ")
            for health in own
            if health.issued and health.source
        ]
        gains = [h.skill.gain for h in own if h.skill and h.skill.gain is not None]
        rows.append(
            (
                subject(market, any(health.simulated for health in own)),
                f"{len(issued)} of {len(own)}",
                max(issued, default="-"),
                f"{min(gains):+z.0f}%" if gains else "-",
                ", ".join(health.product for health in own if health.alerts) or "-",
            )
        )
    return [*columns(rows, "<><><"), "`meritcast status NAME` shows a market's products."]
