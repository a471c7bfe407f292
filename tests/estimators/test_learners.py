import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.linear_model import LinearRegression, Ridge

from meritcast.estimators import networks
from meritcast.estimators.arma import Arma
from meritcast.estimators.error_scale import ErrorScale
from meritcast.estimators.ridge import GroupedRidge, solve_ridge


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_backpropagation_matches_finite_differences(rng):
    layers = [rng.normal(size=shape) for shape in [(4, 5), (6, 4), (5, 2), (3, 2)]]
    x, slope = rng.normal(size=(7, 3)), rng.normal(size=(7, 2))
    *seen, output = networks._forward(layers, x)
    slopes = [np.empty_like(layer) for layer in layers]
    networks._backward(layers, seen, slope, slopes)
    for layer, found in zip(layers, slopes, strict=True):
        for place in np.ndindex(layer.shape):
            layer[place] += 1e-7
            change = ((networks._forward(layers, x)[-1] - output) * slope).sum() / 1e-7
            layer[place] -= 1e-7
            assert found[place] == pytest.approx(change, abs=1e-4)


def test_networks_learn_a_bend_skip_unknowns_and_follow_a_shift(rng):
    x = rng.normal(size=(500, 2))
    y = np.column_stack([np.abs(x[:, 0]), x.sum(axis=1)])
    gappy, weight = np.where(rng.random(y.shape) < 0.2, np.nan, y), np.ones(500)
    model = networks.Networks(2, (16,), 0.02, 0, 0, seed=1).fit(x, gappy, weight, 500)
    assert np.abs(model.predict(x) - y).mean() < 0.05
    assert np.abs(model.partial_fit(x, gappy + 1, weight, 400).predict(x) - y - 1).mean() < 0.1


def test_arma_recovers_a_seasonal_process_and_forecasts_it(rng):
    ar, ma = np.zeros(25), [1, 0.4]
    ar[[0, 1, 24]] = 1, -0.5, -0.3
    y = 7 + lfilter(ma, ar, shocks := rng.normal(size=20_000))
    model = Arma([1, 24], [1]).fit(y)
    np.testing.assert_allclose([*model.ar_, *model.ma_], [0.5, 0.3, 0.4], atol=0.03)
    forecast = model.extend(np.append(y[-300:-1], np.nan))[-1]
    assert forecast == pytest.approx(y[-1] - shocks[-1], abs=0.1)


def test_the_ridge_solution_equals_scikit_learns(rng):
    x, y = rng.normal(size=(50, 3)), rng.normal(size=50)
    expected = Ridge(4, fit_intercept=False).fit(x, y).coef_
    np.testing.assert_allclose(solve_ridge(x.T @ x, y @ x, 4), expected)


def test_grouped_ridge_is_close_to_a_regression_per_group(rng):
    x, group = rng.normal(size=(8000, 3)) * [1, 100, 0], np.arange(8000) % 2
    y = np.where(group, x[:, 0], 0.01 * x[:, 1] + 2)
    ours = GroupedRidge(2, 0).fit(x, y, group, np.ones(8000)).predict(x, group)
    theirs = LinearRegression().fit(x[::2], y[::2]).predict(x[::2])
    assert np.abs(ours[::2] - theirs).mean() < 0.05


def test_the_error_scale_follows_the_hint_that_matters(rng):
    hints = rng.gamma(1, size=(5000, 3)) + 0.1
    coef = ErrorScale().fit(hints, rng.exponential(4 * hints[:, 1])).coef_
    np.testing.assert_allclose(coef, [0, 4, 0], atol=0.5)  # it stops early, short of 4
