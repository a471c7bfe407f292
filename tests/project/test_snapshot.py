import numpy as np
import pytest

from meritcast.market.table import MarketData
from meritcast.project.snapshot import snapshot
from tests.support import counting_market

KEPT = counting_market("2024-01-01", "2024-03-26")  # complete up to a Wednesday's first hour


def is_renewed(market, schedule="monthly"):
    return snapshot(market, KEPT, schedule).table is market.table


@pytest.mark.parametrize(
    ("last", "renewed"),
    [
        ("2024-03-27", {"daily"}),
        ("2024-03-31", {"daily", "weekly", "monthly", "quarterly"}),
        ("2025-01-01", {"daily", "weekly", "monthly", "quarterly", "yearly"}),
    ],
)
def test_the_first_run_of_a_period_retunes(last, renewed):
    schedules = ("daily", "weekly", "monthly", "quarterly", "yearly", "never")
    assert {s for s in schedules if is_renewed(counting_market("2024-01-01", last), s)} == renewed


@pytest.mark.parametrize(("day", "renewed"), [("2024-03-20", False), ("2024-02-01", True)])
def test_only_an_old_correction_retunes(day, renewed):
    market = counting_market("2024-01-01", "2024-03-27")
    market.table.loc[day, "price"] = -1
    assert is_renewed(market) == renewed


def test_more_history_or_other_rules_retune_but_a_rolling_file_does_not():
    longer = counting_market("2024-01-01", "2024-03-27")
    assert not is_renewed(MarketData(longer.rules, longer.table["2024-01-02":]))
    earlier = longer.table.reindex(counting_market("2023-12-01", "2024-03-27").table.index)
    assert is_renewed(MarketData(longer.rules, earlier.replace(np.nan, 1)))
    assert is_renewed(counting_market("2024-01-01", "2024-03-27", issue_time="09:00"))
    assert is_renewed(counting_market("2024-01-01", "2024-03-20"))


def test_new_thresholds_apply_to_the_kept_table():
    renewed = snapshot(counting_market("2024-01-01", "2024-03-27", thresholds=[5]), KEPT, "monthly")
    assert (renewed.rules.thresholds, renewed.table is KEPT.table) == ((5,), True)


def test_a_filled_gap_retunes_and_after_a_failure_so_does_a_recent_correction():
    market, holed = counting_market("2024-01-01", "2024-03-27"), KEPT.table.copy()
    holed.loc["2024-02-01"] = np.nan
    assert snapshot(market, MarketData(KEPT.rules, holed), "never").table is market.table
    assert snapshot(market, KEPT, "never", failed=True).table is KEPT.table
    market.table.loc["2024-03-25"] = -1
    assert snapshot(market, KEPT, "never", failed=True).table is market.table
