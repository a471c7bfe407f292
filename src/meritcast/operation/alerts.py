"""When a figure of live operation is bad enough to tell someone."""

from collections.abc import Iterator

from meritcast.project.params import Limits
from meritcast.report.health import Health

_FEWEST_VALUES = 100


def alerts(health: Health, limits: Limits) -> Iterator[str]:
    if health.version is None:
        yield "There is no champion in MLflow. Run `dvc repro`."
    elif health.source is None:
        yield f"No forecast was issued for {health.issued}. Run `dvc repro`."
    if health.source == "fallback" and health.is_due:
        reduced = "The champion answered from fewer inputs, with wider bands."
        what = reduced if health.reduced else "The baseline stood in for the champion."
        yield f"{what} {health.reason}"

    skill = health.skill
    if skill and len(skill.daily) >= limits.min_days and skill.values >= _FEWEST_VALUES:
        days = f"over {len(skill.daily)} days"
        if _beyond(limits.min_skill, skill.gain):
            yield f"Skill against the baseline is {skill.gain:.0f}% {days}."
        if _beyond((skill.width or 0) - (skill.coverage or 0), limits.coverage_slack):
            yield f"The {skill.width:g}% band held {skill.coverage:.0f}% of the prices {days}."

    for name, feed in health.feeds.items():
        if _beyond(feed.overdue_hours, limits.max_overdue_hours):
            yield f"{name} is {feed.overdue_hours:,.0f} hours overdue: it ends at {feed.last}."
        # Prices spike for days on end, and are judged by the skill.
        if name not in ("price", "operator_price") and _beyond(feed.drift, limits.max_drift):
            yield (
                f"{name} has drifted {feed.drift:.1f} standard deviations from the year before. "
                "Check its unit and source."
            )


def _beyond(value: float | None, limit: float | None) -> bool:
    return value is not None and limit is not None and value > limit
