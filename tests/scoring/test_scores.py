import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import mean_pinball_loss

from meritcast.scoring import point, quantile
from meritcast.scoring.significance import comparable, diebold_mariano, overlap_of, two_sided_p

ACTUAL, FORECAST = np.array([10, 20, np.nan, -40]), np.array([12.0, 16, 99, -30])


def test_point_scores_skip_missing_prices():
    assert point.mae(ACTUAL, FORECAST) == pytest.approx(16 / 3)
    assert point.rmse(ACTUAL, FORECAST) == pytest.approx(40**0.5)
    assert point.mape(ACTUAL, FORECAST) == pytest.approx((20 + 20 + 25) / 3)
    assert point.smape(ACTUAL, FORECAST) == pytest.approx(200 * (2 / 22 + 4 / 36 + 10 / 70) / 3)
    assert point.rmae(ACTUAL, FORECAST, ACTUAL + 8) == pytest.approx(2 / 3)


def test_a_zero_price_leaves_mape_undefined_but_not_smape():
    actual = np.array([0.0, 10])
    assert np.isnan(point.mape(actual, actual + 1))
    assert point.smape(actual, actual) == 0


def test_pinball_matches_scikit_learn():
    rng, levels = np.random.default_rng(0), [0.1, 0.5, 0.95]
    actual, quantiles = rng.normal(size=50), rng.normal(size=(50, 3))
    each = [mean_pinball_loss(actual, quantiles[:, i], alpha=a) for i, a in enumerate(levels)]
    assert quantile.pinball(actual, quantiles, levels) == pytest.approx(np.mean(each))


def test_coverage_includes_the_edges():
    assert quantile.coverage(ACTUAL, np.full(4, 10), np.full(4, 20)) == pytest.approx(200 / 3)


def test_diebold_mariano_is_one_sided():
    loss = np.random.default_rng(0).gamma(2, size=(2, 60))
    assert diebold_mariano(loss[0], loss[1] + 1.5) < 0.001
    assert diebold_mariano(loss[0] + 1.5, loss[1]) > 0.999
    assert diebold_mariano(loss[0], loss[0]) == 1


def test_diebold_mariano_keeps_its_size_under_autocorrelation():
    noise = np.random.default_rng(0).normal(size=(1000, 122))
    gains = noise[:, 2:] + noise[:, 1:-1] + noise[:, :-2]
    false_wins = np.mean([diebold_mariano(np.zeros(120), gain) < 0.05 for gain in gains])
    assert 0.03 < false_wins < 0.09  # a plain variance gives 0.17


@pytest.mark.parametrize(("overlap", "span"), [(1, 4), (7, 7)])
def test_the_two_sided_p_matches_the_formulas_in_matrix_form(overlap, span):
    loss, rival = np.random.default_rng(1).gamma(2, size=(2, 60))
    gain = rival - loss
    lags = np.abs(np.subtract.outer(np.arange(60), np.arange(60)))
    centred = gain - gain.mean()
    variance_of_mean = centred @ np.maximum(1 - lags / span, 0) @ centred / 60**2
    harvey = np.sqrt((60 + 1 - 2 * span + span * (span - 1) / 60) / 60)
    expected = 2 * stats.t.sf(abs(harvey * gain.mean() / np.sqrt(variance_of_mean)), 59)
    assert two_sided_p(loss, rival, overlap) == pytest.approx(expected)
    assert two_sided_p(rival, loss, overlap) == pytest.approx(expected)
    assert two_sided_p(loss, loss, overlap) == 1
    assert np.isnan(two_sided_p(loss[:7], rival[:7], overlap)) == (overlap == 7)


def test_the_overlap_counts_days_and_not_issues():
    assert overlap_of(days=np.array([1, 1, 1, 2, 2]), times=np.array([5, 5, 6, 5, 7])) == 2


def test_scores_that_differ_in_their_last_digits_tie():
    assert comparable(14.231038337214208) == comparable(14.231038337214212)
    assert comparable(14.23103) < comparable(14.23105)
