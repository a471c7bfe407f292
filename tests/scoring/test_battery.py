from itertools import product

import numpy as np
import pytest

from meritcast.scoring.battery import profit_share, schedule


def best_by_search(prices, capacity):
    plans = np.array(list(product([-1, 0, 1], repeat=len(prices))))
    stored = -plans.cumsum(axis=1)
    possible = (stored >= 0).all(axis=1) & (stored <= capacity).all(axis=1) & (stored[:, -1] == 0)
    return (plans[possible] @ prices).max()


def test_the_schedule_earns_what_trying_every_plan_does():
    prices = np.random.default_rng(0).normal(20, 40, (40, 7))
    plan = schedule(prices.ravel(), np.repeat(np.arange(40), 7), 1, 2, 1).reshape(40, 7)
    np.testing.assert_allclose((plan * prices).sum(axis=1), [best_by_search(p, 2) for p in prices])


def test_losses_are_paid_for_and_a_thin_spread_is_left_alone():
    plan = schedule(np.array([10, 50, 50, 60.0]), np.array([0, 0, 1, 1]), 1, 2, 0.8)
    np.testing.assert_allclose(plan, [-1, 0.8, 0, 0], atol=1e-9)


def test_the_share_is_earned_at_actual_prices_on_whole_days():
    actual, day = np.array([10, 30, 50, 0, np.nan, 99]), np.repeat([0, 1], 3)
    assert profit_share(actual, np.nan_to_num(actual), day, 1, 1, 1) == pytest.approx(100)
    assert profit_share(actual, np.array([1, 9, 5, 1, 2, 3]), day, 1, 1, 1) == pytest.approx(50)
    assert profit_share(actual, np.array([5, 1, 0, 1, 2, 3]), day, 1, 1, 1) == pytest.approx(0)
    assert np.isnan(profit_share(np.ones(6), np.arange(6), day, 1, 1, 0.9))
