"""A product's health as of a moment: its ages, and the alerts that its figures raise."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

from meritcast.report.alerts import Alert
from meritcast.report.health import Health

_FEWEST_VALUES = 100  # Live scores of fewer values raise no alert.
_HISTORY_HOURS = 30 * 24  # Prices that are this overdue are history, and not a late feed.
_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)


@dataclass(frozen=True)
class Status:
    """``health`` at the moment ``now``. Each cause of trouble raises one alert."""

    health: Health
    now: datetime

    @classmethod
    def of(cls, health: Health, now: datetime | None = None) -> "Status":
        """Return the status at ``now``, by default the wall clock's. A simulation has its own."""
        if health.stands_at:
            return cls(health, datetime.fromisoformat(health.stands_at))
        return cls(health, now or datetime.now(UTC))

    @property
    def age_days(self) -> float | None:
        """The age of the newest data that the champion has learnt from."""
        return self._since(self.health.trained_at, _DAY) if self.health.trained_at else None

    @cached_property
    def overdue_hours(self) -> dict[str, float]:
        """For each column, the hours since its next value was due."""
        return {name: self._since(feed.due, _HOUR) for name, feed in self.health.feeds.items()}

    @cached_property
    def alerts(self) -> list[Alert]:
        """All that is wrong. A failure explains why there is no champion, and so stands alone."""
        health = self.health
        has_failed = any(fault.kind == "failed" for fault in health.faults)
        if health.skipped or (has_failed and health.version is None):
            return list(health.faults)
        return [*health.faults, *self._of_the_issue(), *self._of_scores(), *self._of_drift()]

    @property
    def is_ready(self) -> bool:
        """Whether the newest forecast is there, can be read, and rests on prices that are fresh."""
        if self.health.skipped:
            return True
        is_unreadable = any(fault.values.get("is_newest") for fault in self.health.faults)
        return self.health.source is not None and not (
            is_unreadable or self._target in self._overdue
        )

    @property
    def metrics(self) -> dict[str, float]:
        """The figures that MLflow's run `live` logs."""
        found = {"champion_age_days": self.age_days, "alerts": len(self.alerts)}
        if skill := self.health.skill:
            found |= {f"live_{skill.metric}": skill.loss, "live_skill": skill.gain}
            found |= {"live_coverage": skill.coverage, "live_days": len(skill.daily)}
            for lead, (loss, _, coverage) in skill.leads.items():
                found[f"live_{skill.metric}_lead_{lead}"] = loss
                found[f"live_coverage_lead_{lead}"] = coverage
        if update := self.health.skill_after_auction:
            found[f"live_{update.metric}_after_auction"] = update.loss
            found["live_coverage_after_auction"] = update.coverage
        for name, feed in self.health.feeds.items():
            found[f"drift/{name}"] = feed.drift
            found[f"overdue_hours/{name}"] = self.overdue_hours[name]
        return {name: value for name, value in found.items() if value is not None}

    @property
    def row(self) -> dict[str, Any]:
        """The row that ``Project.status`` and the route `/status` give."""
        health, skill = self.health, self.health.skill
        return {
            **health.model_dump(include={"market", "product"}),
            "model": health.model,
            "version": health.version,
            "pinned": health.pinned,
            "age_days": self.age_days,
            "issued": health.issued,
            "source": health.source,
            "days_scored": len(skill.daily) if skill else 0,
            "loss": skill.loss if skill else None,
            "skill": skill.gain if skill else None,
            "coverage": skill.coverage if skill else None,
            "alerts": list(dict.fromkeys(alert.words for alert in self.alerts)),
        }

    @property
    def _target(self) -> str:
        return next(iter(self.health.feeds), "")

    @property
    def _overdue(self) -> list[str]:
        limit = self.health.limits.max_overdue_hours
        return [name for name, hours in self.overdue_hours.items() if _exceeds(hours, limit)]

    @property
    def _suspect_columns(self) -> set[str]:
        return {fault.subject for fault in self.health.faults if fault.kind == "suspect"}

    def _of_the_issue(self) -> Iterator[Alert]:
        health, overdue = self.health, self._overdue
        if health.version is None:
            yield Alert(kind="no_champion")
        elif health.source is None:
            yield Alert(kind="not_issued", values={"issued": health.issued})
        is_history = self._target in overdue and self.overdue_hours[self._target] >= _HISTORY_HOURS
        if is_history:
            yield Alert(kind="history", values={"last": health.feeds[self._target].last})
        elif overdue:
            column, *others = overdue
            values = health.feeds[column].model_dump(include={"last", "due"})
            values |= {"hours": self.overdue_hours[column], "others": others}
            yield Alert(kind="overdue", subject=column, values=values)
        # Before its issue time, a forecast's inputs are not late yet.
        is_due = not health.issued or datetime.fromisoformat(health.issued) <= self.now
        if health.source != "fallback" or not is_due:
            return
        if not health.missing:
            who = "champion" if health.reduced else "baseline"
            yield Alert(kind="fallback", subject=who, values={"cause": health.reason})
        elif not (is_history or set(health.missing) <= {*overdue, *self._suspect_columns}):
            yield Alert(kind="late_inputs", subject=", ".join(health.missing))

    def _of_scores(self) -> Iterator[Alert]:
        skill, limits = self.health.skill, self.health.limits
        if not skill or len(skill.daily) < limits.min_days or skill.values < _FEWEST_VALUES:
            return
        days = {"days": len(skill.daily)}
        if _exceeds(limits.min_skill, skill.gain):
            yield Alert(kind="low_skill", values={"skill": skill.gain, **days})
        if _exceeds((skill.width or 0) - (skill.coverage or 0), limits.coverage_slack):
            values = {"coverage": skill.coverage, "width": skill.width, **days}
            yield Alert(kind="low_coverage", values=values)

    def _of_drift(self) -> Iterator[Alert]:
        for name, feed in self.health.feeds.items():
            is_judged = feed.is_steady and name not in self._suspect_columns
            if is_judged and _exceeds(feed.drift, self.health.limits.max_drift):
                yield Alert(kind="drift", subject=name, values={"drift": feed.drift})

    def _since(self, time: str, unit: timedelta) -> float:
        return max(round((self.now - datetime.fromisoformat(time)) / unit, 1), 0.0)


def statuses(healths: Iterable[Health], now: datetime | None = None) -> list[Status]:
    """Return the status of each health at one moment, by default now."""
    now = now or datetime.now(UTC)
    return [Status.of(health, now) for health in healths]


def timeline(healths: Sequence[Health]) -> dict[datetime, list[Status]]:
    """Return the statuses of now, and of each later moment at which their alerts change.

    A page holds them all, and shows those of the viewer's clock.
    """
    now = datetime.now(UTC)
    moments = set()
    for health in healths:
        if health.simulated:
            continue
        if health.issued:
            moments.add(datetime.fromisoformat(health.issued))
        limit = health.limits.max_overdue_hours
        if limit is None:
            continue
        for position, feed in enumerate(health.feeds.values()):
            limits = (limit, _HISTORY_HOURS) if position == 0 else (limit,)
            for hours in limits:
                # Hours are rounded to a tenth, so the limit is exceeded a tenth later.
                moments.add(datetime.fromisoformat(feed.due) + (hours + 0.1) * _HOUR)
    later = sorted(moment for moment in moments if moment > now)
    return {moment: statuses(healths, moment) for moment in (now, *later)}


def _exceeds(value: float | None, limit: float | None) -> bool:
    return value is not None and limit is not None and value > limit
