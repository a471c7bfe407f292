"""The report's figures of how the issued forecasts did."""

from meritcast.report.figures import Figure
from meritcast.report.health import Health, Skill
from meritcast.report.leaderboard import label


def by_lead(health: Health) -> list[Figure]:
    """Return a figure of the live loss and the baseline's by lead, if there are several."""
    leads = health.skill.leads if health.skill else {}
    return _bars(
        health, "lead", {str(lead): (loss, baseline) for lead, (loss, baseline, _) in leads.items()}
    )


def by_day(health: Health) -> list[Figure]:
    """Return a figure of the live loss and the baseline's by day, if there are several."""
    return _bars(health, "day", health.skill.daily if health.skill else {})


def against_prices(health: Health, unit: str) -> list[Figure]:
    """Return a figure of the last days' forecasts and prices, if enough have been scored."""
    if not (health.skill and len(health.skill.recent) > 1):
        return []
    recent = health.skill.recent
    forecasts, prices = zip(*recent.values(), strict=True)
    series = {"as issued": forecasts, "actual": prices}
    if replayed := health.skill.recently_replayed:
        series["replayed later"] = tuple(map(replayed.get, recent))
    figure = Figure(
        key="live_prices",
        title="Issued forecasts, and the prices that came",
        unit=unit,
        kind="steps",
        axis="time",
        is_time=True,
        across=list(recent),
        series=series,
        reference="actual",
    )
    return [figure]


def _bars(health: Health, axis: str, losses: dict[str, tuple[float, float]]) -> list[Figure]:
    if not (health.skill and len(losses) > 1):
        return []
    live, baseline = zip(*losses.values(), strict=True)
    figure = Figure(
        key=f"live_by_{axis}",
        title=f"Issued forecasts by {axis}",
        unit=label(health.skill.metric),
        kind="bars",
        axis=axis,
        across=list(losses),
        series={_series_name(health.skill): live, "baseline": baseline},
    )
    return [figure]


def _series_name(skill: Skill) -> str:
    return "issued or replayed" if skill.replayed else "as issued"
