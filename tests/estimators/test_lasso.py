import numpy as np
import pytest
from sklearn.linear_model import Lasso, LassoLarsIC

from meritcast.estimators.lasso import LassoAIC
from meritcast.estimators.scaling import AsinhScaler

pytestmark = pytest.mark.xdist_group("lear")


def problem(rows, width, seed=0):
    """Neighbouring columns are nearly collinear, as neighbouring hours are."""
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.normal(size=(rows, width)), axis=1) / np.sqrt(np.arange(1, width + 1))
    weights = rng.normal(size=(width, 4)) * (rng.random((width, 4)) < 0.2)
    return x, x @ weights + 0.7 * rng.normal(size=(rows, 4)) + 3


@pytest.mark.parametrize(("rows", "width"), [(400, 40), (60, 50), (30, 90)])
def test_it_matches_scikit_learn(rows, width):
    x, y = problem(rows, width)
    ours = LassoAIC().fit(x, y)
    unit = (x - x.mean(axis=0)) / (x.std(axis=0) * np.sqrt(rows))
    for target, values in enumerate(y.T):
        alpha = LassoLarsIC("aic", noise_variance=values.var()).fit(unit, values).alpha_
        theirs = Lasso(alpha, tol=1e-13, max_iter=1_000_000).fit(x, values)
        assert ours.alpha_[target] == pytest.approx(alpha, rel=1e-6)
        np.testing.assert_allclose(ours.coef_[target], theirs.coef_, atol=1e-5)
        np.testing.assert_allclose(ours.predict(x)[:, target], theirs.predict(x), atol=1e-5)


@pytest.mark.parametrize("rows", [25, 200])
def test_a_warm_start_leaves_no_trace(rows):
    x, y = problem(rows + 30, 80)
    warm = LassoAIC().fit(*problem(300, 80, seed=1))
    for first in range(30):
        window = slice(first, first + rows)
        cold = LassoAIC().fit(x[window], y[window])
        np.testing.assert_allclose(warm.fit(x[window], y[window]).coef_, cold.coef_, atol=1e-9)


def test_constant_and_repeated_columns_change_nothing():
    x, y = problem(80, 20)
    padded = np.hstack([x, x[:, :5], np.full((80, 2), 7.1)])
    np.testing.assert_allclose(
        LassoAIC().fit(padded, y).predict(padded), LassoAIC().fit(x, y).predict(x)
    )


def test_constant_and_exactly_fitted_targets():
    x, _ = problem(50, 10)
    y = np.column_stack([np.full(50, 4.0), 2 * x[:, 3]])
    np.testing.assert_allclose(LassoAIC().fit(x, y).predict(x), y, atol=1e-4)
    np.testing.assert_allclose(
        LassoAIC().fit(np.ones((50, 3)), y).predict(np.ones((1, 3))), [y.mean(axis=0)]
    )


def test_the_scaler_is_median_and_mad_with_a_guard():
    x = np.array([[1, 0, 5, np.nan], [2, 0, 5, 1], [4, 0, 5, 3], [9, 8, 5, np.nan]])
    scaler = AsinhScaler().fit(x)
    np.testing.assert_allclose(scaler.centre_, [3, 0, 5, 2])
    np.testing.assert_allclose(scaler.scale_, [1.5 / 0.6745, 4, 1, 1 / 0.6745])
    np.testing.assert_allclose(
        scaler.inverse_transform(scaler.transform(x)), np.nan_to_num(x, nan=2)
    )
