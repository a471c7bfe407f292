import numpy as np
import pandas as pd
import pytest

from meritcast.market.table import MarketData
from meritcast.operation.feeds import feeds
from meritcast.operation.timing import present
from meritcast.report.health import Health, Skill
from meritcast.report.status import Status, statuses
from meritcast.report.status_text import shared_alerts


def status(now=None, **figures):
    health = Health(market="m", product="p", version="1", source="champion", **figures)
    return Status.of(health, now)


def told(now=None, **figures):
    return " ".join(alert.words for alert in status(now, **figures).alerts)


def test_a_sound_market_raises_no_alert(long_market):
    assert not told(present(long_market), feeds=feeds(long_market))


def test_a_changed_unit_is_drift(long_market):
    table = long_market.table.copy()
    table.loc["2024-04-04":, "load"] /= 1000
    market = MarketData(long_market.rules, table)
    assert told(present(market), feeds=feeds(market)).startswith("load has drifted")


def test_one_cause_is_one_line_and_a_market_that_ended_is_history(market):
    def lines(now):
        found = feeds(market)
        healths = [
            Health(market="m", product=p, version="1", source="champion", feeds=found)
            for p in ("day_ahead", "week_ahead")
        ]
        return [shared.line for shared in shared_alerts(statuses(healths, now))]

    (late,), (over,) = (lines(pd.Timestamp(t, tz="UTC")) for t in ("2024-04-12", "2025-01-01"))
    assert late.startswith("m (day_ahead, week_ahead): price is")
    assert "Check their sources" in late
    assert "this is history" in over


def test_a_column_is_overdue_from_when_its_next_value_was_due(market):
    now = pd.Timestamp("2024-04-08T11:00+02:00")
    hours = status(now, feeds=feeds(market)).overdue_hours
    assert hours["price"] == 58  # since the end of 6 April's first hour
    assert hours["load_forecast"] == 48  # since the issue time for 7 April
    assert "price is 58 hours overdue" in told(now, feeds=feeds(market))
    days = [status(now + pd.Timedelta(days=k), feeds=feeds(market)).alerts[0] for k in (0, 1)]
    assert days[0].words != days[1].words and days[0].identity == days[1].identity


@pytest.mark.parametrize(
    ("days", "loss", "coverage", "alert"),
    [(14, 10, 88, ""), (14, 12, 88, "Skill"), (14, 10, 60, "band held 60%"), (13, 20, 10, "")],
)
def test_skill_and_coverage_alert_once_enough_days_are_scored(days, loss, coverage, alert):
    daily = dict.fromkeys(map(str, np.arange(days)), (loss, 10))
    skill = Skill(
        metric="mae",
        values=24 * days,
        loss=loss,
        baseline=10,
        coverage=coverage,
        width=90,
        daily=daily,
    )
    assert alert in told(skill=skill)
    assert bool(alert) == bool(told(skill=skill))
