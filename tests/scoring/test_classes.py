import numpy as np
import pytest

from meritcast.scoring import classes

PRICES, FORECAST = np.array([10, 50, 99.9, 130, np.nan]), np.array([1, 1, 0, 1, 2])
ACTUAL = classes.classify(PRICES, [50, 100])


def test_a_price_on_a_boundary_is_in_the_upper_class():
    assert list(ACTUAL) == [0, 1, 1, 2, -1]


def test_counts_skip_missing_prices():
    counts = classes.confusion(ACTUAL, FORECAST, 3)
    assert counts.tolist() == [[0, 1, 0], [1, 1, 0], [0, 1, 0]]
    np.testing.assert_allclose(
        classes.precision_and_recall(counts), [[0, 100 / 3, np.nan], [0, 50, 0]]
    )
    assert classes.mpce(ACTUAL, FORECAST) == 75
    assert classes.brier(ACTUAL, np.eye(3)[FORECAST]) == pytest.approx(1.5)


def test_a_needless_stop_loses_money():
    assert classes.shedding_saves(PRICES, FORECAST >= 1, 50) == -40 + 0 + 80
