from itertools import product

import numpy as np
import pandas as pd
import pytest

from meritcast.decisions.parts.battery import Battery
from meritcast.decisions.share import profit_share, schedule
from meritcast.market.clock import HOUR, Clock

CLOCK = Clock("UTC", HOUR)


def by_day(prices):
    days, hours = np.shape(prices)
    offsets = pd.to_timedelta((24 * np.arange(days)[:, None] + np.arange(hours)).ravel(), "h")
    return pd.Series(np.ravel(prices) * 1.0, pd.Timestamp("2024-01-01", tz="UTC") + offsets)


def battery(capacity, efficiency=1):
    return Battery(power_mw=1, capacity_mwh=capacity, efficiency=efficiency)


def best_by_search(prices, capacity):
    plans = np.array(list(product([-1, 0, 1], repeat=len(prices))))
    stored = -plans.cumsum(axis=1)
    possible = (stored >= 0).all(axis=1) & (stored <= capacity).all(axis=1) & (stored[:, -1] == 0)
    return (plans[possible] @ prices).max()


def test_the_schedule_earns_what_trying_every_plan_does():
    prices = np.random.default_rng(0).normal(20, 40, (40, 7))
    plan = schedule(battery(2), by_day(prices), CLOCK).reshape(40, 7)
    np.testing.assert_allclose((plan * prices).sum(axis=1), [best_by_search(p, 2) for p in prices])


def test_losses_are_paid_for_and_a_thin_spread_is_left_alone():
    plan = schedule(battery(2, 0.8), by_day([[10, 50], [50, 60]]), CLOCK)
    np.testing.assert_allclose(plan, [-1, 0.8, 0, 0], atol=1e-9)


def test_the_share_is_earned_at_actual_prices_on_whole_days():
    actual = by_day([[10, 30, 50], [0, np.nan, 99]])
    for forecast, share in ([10, 30, 50], 100), ([1, 9, 5], 50), ([5, 1, 0], 0):
        found = profit_share(battery(1), actual, np.array(forecast * 2), CLOCK)
        assert found == pytest.approx(share)
    assert np.isnan(profit_share(battery(1, 0.9), by_day([[1] * 3] * 2), np.arange(6), CLOCK))
