import numpy as np
import pandas as pd
import pytest

from meritcast.market.table import MarketData
from meritcast.operation.feeds import feeds
from meritcast.operation.timing import present
from meritcast.report.alerts import alerts, as_of
from meritcast.report.health import Health, Skill, alert_lines


def told(**figures):
    health = Health(market="m", product="p", version="1", source="champion", **figures)
    return " ".join(alerts(health))


def test_a_sound_market_raises_no_alert(long_market):
    assert not told(feeds=feeds(long_market, present(long_market)))


def test_a_changed_unit_is_drift(long_market):
    table = long_market.table.copy()
    table.loc["2024-04-04":, "load"] /= 1000
    market = MarketData(long_market.rules, table)
    assert told(feeds=feeds(market, present(market))).startswith("load has drifted")


def test_one_cause_is_one_line_and_a_market_that_ended_is_history(market):
    def lines(now):
        found = feeds(market, pd.Timestamp(now))
        healths = [
            as_of(Health(market="m", product=p, version="1", source="champion", feeds=found), now)
            for p in ("day_ahead", "week_ahead")
        ]
        return alert_lines(healths)

    (late,), (over,) = (lines(pd.Timestamp(t, tz="UTC")) for t in ("2024-04-12", "2025-01-01"))
    assert late.startswith("m (day_ahead, week_ahead): price is")
    assert "Check their sources" in late
    assert "this is history" in over


def test_a_column_is_overdue_from_when_its_next_value_was_due(market):
    found = feeds(market, pd.Timestamp("2024-04-08T11:00+02:00"))
    assert found["price"].overdue_hours == 58  # since the end of 6 April's first hour
    assert found["load_forecast"].overdue_hours == 48  # since the issue time for 7 April
    assert "price is 58 hours overdue" in told(feeds=found)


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
