from itertools import pairwise

import numpy as np
import pytest
from hmmlearn.hmm import CategoricalHMM
from sklearn.utils.estimator_checks import check_estimator

from meritcast.estimators.knots import hinge_products
from meritcast.estimators.linear import regress
from meritcast.estimators.mars import Mars, _basis, _prune
from meritcast.estimators.mars_forward import grow
from meritcast.estimators.regimes import CALM, DOWN, UP, Regimes, jump_symbols

pytestmark = pytest.mark.xdist_group("mars")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def rss(columns, y):
    return ((y - columns @ np.linalg.lstsq(columns, y)[0]) ** 2).sum()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_it_is_a_scikit_learn_estimator():
    assert {result["status"] for result in check_estimator(Mars())} <= {"passed", "skipped"}


def test_it_recovers_known_hinges(rng):
    x = rng.uniform(0, 10, (2000, 5))
    y = 5 + 3 * np.maximum(x[:, 1] - 4, 0) - 2 * np.maximum(7 - x[:, 3], 0)
    model = Mars().fit(x, y + rng.normal(0, 0.1, 2000))
    found = {
        (t[0][0], round(t[0][1]), t[0][2]): c
        for t, c in zip(model.terms_[1:], model.coef_[1:], strict=True)
        if abs(c) > 0.3
    }
    assert found == pytest.approx({(1, 4, 1): 3, (3, 7, -1): -2}, abs=0.1)
    equation = model.equation("abcde").replace("\n", " ")
    assert eval(equation, dict(zip("abcde", x[0], strict=True))) == pytest.approx(y[0], abs=0.1)


def test_an_interaction_needs_degree_two(rng):
    x = rng.uniform(-1, 1, (1000, 3))
    y = np.maximum(x[:, 0], 0) * np.maximum(x[:, 2] + 0.3, 0)
    assert Mars(degree=1).fit(x, y).score(x, y) < 0.8 < 0.99 < Mars(degree=2).fit(x, y).score(x, y)


def test_running_sums_equal_plain_ones(rng):
    x, values, places = rng.normal(size=(3, 50)).round(1), rng.normal(size=50), np.array([4, 9, 49])
    order = np.argsort(-x, axis=1)
    falling = np.take_along_axis(x, order, axis=1)
    plain = np.maximum(x[:, None] - falling[:, places, None], 0) @ values
    np.testing.assert_allclose(hinge_products(values, order, falling, places), plain, atol=1e-12)


def test_each_forward_step_is_as_good_as_trying_every_knot(rng):
    x = rng.normal(size=(150, 3))
    y = np.sin(2 * x[:, 0]) + np.abs(x[:, 1]) + 0.1 * rng.normal(size=150)
    terms = grow(x, y, 9, 1, 0)
    starts = [
        k for k in range(1, len(terms)) if terms[k][0][:2] != (terms[k - 1] or [(9, 9)])[0][:2]
    ]
    for start, end in pairwise(starts):
        knots = ((v, knot) for v in range(3) for knot in np.sort(x[:, v])[::-1][8:142:5])
        slow = min(
            rss(_basis(x, [*terms[:start], ((v, k, 1),), ((v, k, -1),)]), y) for v, k in knots
        )
        assert rss(_basis(x, terms[:end]), y) == pytest.approx(slow, rel=1e-6)


def test_pruning_minimises_the_papers_criterion(rng):
    basis = np.column_stack([np.ones(80), rng.normal(size=(80, 8))])
    y = basis @ [1, 2, 0, 0.3, 0, 0, 1, 0.1, 0] + rng.normal(size=80)
    kept, path = list(range(9)), []
    while kept:
        m = len(kept) - 1
        path.append((rss(basis[:, kept], y) / (1 - (1 + m + 3 * m) / 80) ** 2, kept))
        kept = min(
            ([k for k in kept if k != d] for d in kept[1:]),
            key=lambda s: rss(basis[:, s], y),
            default=[],
        )
    assert _prune(basis, y, 3) == min(path)[1]


def test_the_absolute_error_gives_the_median(rng):
    y = rng.exponential(size=2000)
    assert regress(np.ones((2000, 1)), y, absolute=True) == pytest.approx(np.median(y), abs=0.03)


def test_a_jump_crosses_three_of_the_papers_groups():
    prices = np.array([20, 299, 20, 300, 999, 99, 20])
    assert list(jump_symbols(prices, np.array([30, 100, 300, 500]), 3)) == [
        CALM,
        CALM,
        UP,
        CALM,
        DOWN,
        CALM,
    ]


def test_the_filter_equals_hmmlearn_on_the_past_alone(rng):
    symbols = np.concatenate([[CALM] * n + [UP, DOWN] for n in rng.integers(5, 40, 40)])
    ours = Regimes(0).fit(symbols)
    assert list(ours.emission_.argmax(axis=1)) == [CALM, UP, DOWN]
    theirs = CategoricalHMM(3, n_features=3)
    theirs.startprob_, theirs.transmat_, theirs.emissionprob_ = (
        ours.start_,
        ours.transition_,
        ours.emission_,
    )
    for end in range(1, 60):
        filtered = theirs.predict_proba(symbols[:end, None])[-1]
        np.testing.assert_allclose(
            ours.predict_proba(symbols[None, :end])[0], filtered @ ours.transition_
        )
