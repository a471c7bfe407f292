"""The report's figures of how the issued forecasts did."""

from meritcast.report.figures import Figure
from meritcast.report.health import Health, Skill
from meritcast.report.leaderboard import label


def by_lead(health: Health) -> list[Figure]:
    leads = health.skill.leads if health.skill else {}
    return _bars(
        health, "lead", {str(lead): (own, other) for lead, (own, other, _) in leads.items()}
    )


def by_day(health: Health) -> list[Figure]:
    return _bars(health, "day", health.skill.daily if health.skill else {})


def against_prices(health: Health, unit: str) -> list[Figure]:
    if not (health.skill and len(recent := health.skill.recent) > 1):
        return []
    figure = Figure(
        key="live_prices",
        title="Issued forecasts, and the prices that came",
        unit=unit,
        kind="steps",
        axis="time",
        is_time=True,
        across=list(recent),
        series=dict(
            zip([_own(health.skill), "actual"], zip(*recent.values(), strict=True), strict=True)
        ),
        reference="actual",
    )
    return [figure]


def _bars(health: Health, axis: str, losses: dict[str, tuple[float, float]]) -> list[Figure]:
    if not (health.skill and len(losses) > 1):
        return []
    figure = Figure(
        key=f"live_by_{axis}",
        title=f"Issued forecasts by {axis}",
        unit=label(health.skill.metric),
        kind="bars",
        axis=axis,
        across=list(losses),
        series=dict(
            zip([_own(health.skill), "baseline"], zip(*losses.values(), strict=True), strict=True)
        ),
    )
    return [figure]


def _own(skill: Skill) -> str:
    return "issued or replayed" if skill.replayed else "as issued"
