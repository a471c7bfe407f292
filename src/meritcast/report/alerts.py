"""When a figure of live operation is bad enough to tell someone. Each cause gets one line."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta

from meritcast.report.health import Health

_FEWEST_VALUES = 100
_HISTORY_HOURS = 30 * 24  # overdue, after which a market is not late but over
_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)


def as_of(health: Health, now: datetime) -> Health:
    """Return it with the figures that grow with time, and with the alerts that they raise."""

    def since(time: str, unit: timedelta) -> float:
        return round((now - datetime.fromisoformat(time)) / unit, 1)

    feeds = {
        name: feed.model_copy(update={"overdue_hours": max(since(feed.due, _HOUR), 0.0)})
        for name, feed in health.feeds.items()
    }
    aged = {
        "feeds": feeds,
        "age_days": max(since(health.trained_at, _DAY), 0.0) if health.trained_at else None,
        "is_due": not health.issued or datetime.fromisoformat(health.issued) <= now,
    }
    health = health.model_copy(update=aged)
    explained = health.skipped or (health.failures and health.version is None)
    lines = [
        *health.failures,
        *health.suspects.values(),
        *health.damage,
        *filter(None, [health.unreadable]),
    ]
    lines += [*(() if explained else alerts(health))]
    late_since = next((feeds[name].due for name in _overdue(health)), "")
    return health.model_copy(
        update={
            "alerts": tuple(dict.fromkeys(lines)),
            "history": _history(health),
            "late_since": late_since,
        }
    )


def as_of_now(healths: Iterable[Health], now: datetime | None = None) -> tuple[Health, ...]:
    """Age stored ones to one moment. A simulated market's clock stands where its prices end."""
    now = now or datetime.now(UTC)
    return tuple(health if health.simulated else as_of(health, now) for health in healths)


def timeline(healths: Sequence[Health]) -> dict[datetime, tuple[Health, ...]]:
    """Return them as of now, and as of each later moment at which their alerts change.

    A page holds them all, and shows those of the viewer's clock.
    """
    now, moments = datetime.now(UTC), set()
    for health in (health for health in healths if not health.simulated):
        moments |= {datetime.fromisoformat(health.issued)} if health.issued else set()
        if (limit := health.limits.max_overdue_hours) is not None:
            for name, feed in health.feeds.items():
                hours = [limit, *[_HISTORY_HOURS] * (name == "price")]
                moments |= {datetime.fromisoformat(feed.due) + (h + 0.1) * _HOUR for h in hours}
    later = sorted(moment for moment in moments if moment > now)
    return {moment: as_of_now(healths, moment) for moment in (now, *later)}


def alerts(health: Health) -> Iterator[str]:
    limits, skill = health.limits, health.skill
    if health.version is None:
        yield "There is no champion in MLflow. Run `dvc repro`."
    elif health.source is None:
        yield f"No forecast was issued for {health.issued}. Run `dvc repro`."
    late = _overdue(health)
    yield from filter(None, [_history(health) or _lateness(health, late)])
    is_told = health.missing and (
        _history(health) or {*health.missing} <= {*late, *health.suspects}
    )
    if health.source == "fallback" and health.is_due and not is_told:
        yield _fallback(health)

    if skill and len(skill.daily) >= limits.min_days and skill.values >= _FEWEST_VALUES:
        days, remedy = f"over {len(skill.daily)} days", "Check the inputs in the report."
        if _beyond(limits.min_skill, skill.gain):
            yield f"Skill against the baseline is {skill.gain:.0f}% {days}. {remedy}"
        if _beyond((skill.width or 0) - (skill.coverage or 0), limits.coverage_slack):
            held = f"held {skill.coverage:.0f}% of the prices"
            yield f"The {skill.width:g}% band {held} {days}. {remedy}"

    for name, feed in health.feeds.items():
        # Prices spike for days on end, and are judged by the skill.
        if name not in ("price", "operator_price", *health.suspects) and _beyond(
            feed.drift, limits.max_drift
        ):
            yield (
                f"{name} has drifted {feed.drift:.1f} standard deviations from the year before. "
                "Check its unit and source."
            )


def unreliable(health: Health) -> str:
    """Say why a product's forecast cannot be relied on now, if it cannot."""
    if health.skipped:
        return ""
    if health.source is None:
        return "No forecast has been issued for the newest issue time."
    return health.unreadable or _lateness(health, ["price"] * ("price" in _overdue(health)))


def _overdue(health: Health) -> list[str]:
    limit = health.limits.max_overdue_hours
    return [name for name, feed in health.feeds.items() if _beyond(feed.overdue_hours, limit)]


def _history(health: Health) -> str:
    if "price" not in _overdue(health) or health.feeds["price"].overdue_hours < _HISTORY_HOURS:
        return ""
    return (
        f"The prices end on {health.feeds['price'].last[:10]}, so this is history. For a live "
        "forecast, add the overdue data and run `dvc repro`; else set `monitor.max_overdue_hours` "
        "to null."
    )


def _lateness(health: Health, overdue: list[str]) -> str:
    if not overdue:
        return ""
    first, *others = overdue
    feed, also = health.feeds[first], f" Also overdue: {', '.join(others)}." * bool(others)
    return (
        f"{first} is {feed.overdue_hours:,.0f} hours overdue: it ends at {feed.last}.{also} "
        f"Check {'their sources' if others else 'its source'}, and run `dvc repro`."
    )


def _fallback(health: Health) -> str:
    if not health.missing:
        stand_in = "The baseline stood in for the champion."
        what = "The champion answered from fewer inputs." if health.reduced else stand_in
        return f"{what} {health.reason}"
    return (
        f"The champion answered from fewer inputs, with wider bands: {', '.join(health.missing)} "
        "had not come. Run `dvc repro` again once the data is there."
    )


def _beyond(value: float | None, limit: float | None) -> bool:
    return value is not None and limit is not None and value > limit
