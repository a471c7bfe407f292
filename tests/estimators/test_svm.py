import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.multiclass import OneVsRestClassifier
from sklearn.svm import SVC

from meritcast.estimators.platt import Platt, sigmoid
from meritcast.estimators.selection import margin_lost, rank_by_coverage, rank_by_elimination
from meritcast.estimators.svm import Kernel, Svms

pytestmark = pytest.mark.xdist_group("svm_m2")
KERNELS = [Kernel("rbf", 1.0), Kernel("polynomial", 1.5)]


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(1, 150, 12))
    return x, np.digitize(x[..., 4] + x[..., 9] + 0.3 * rng.normal(size=150), [-0.5, 1])


@pytest.mark.parametrize("kernel", KERNELS)
def test_both_schemes_match_scikit_learn(problem, kernel):
    x, labels = problem
    matrix, gamma = kernel(x, x), 1 / (2 * kernel.width**2 * 12)
    svc = SVC(C=5, kernel=kernel.kind[:4], gamma=gamma, coef0=1, tol=1e-6, break_ties=True)
    ours = Svms(3, 5, "one_against_all").fit(matrix, labels).decision_function(matrix)[0]
    np.testing.assert_allclose(
        ours, OneVsRestClassifier(svc).fit(x[0], labels[0]).decision_function(x[0]), atol=0.01
    )
    votes = Svms(3, 5, "one_against_one").fit(matrix, labels).decision_function(matrix)[0]
    np.testing.assert_array_equal(votes.argmax(axis=1), svc.fit(x[0], labels[0]).predict(x[0]))


@pytest.mark.parametrize("scheme", ["one_against_all", "one_against_one"])
def test_a_single_class_and_unlabelled_rows_are_ordinary(problem, scheme):
    x, labels = problem
    matrix, svms = KERNELS[0](x, x), Svms(4, 5, scheme)
    assert (svms.fit(matrix, 0 * labels + 2).decision_function(matrix).argmax(axis=2) == 2).all()
    masked = svms.fit(matrix, np.where(np.arange(150) < 100, labels, -1)).decision_function(matrix)
    cut = svms.fit(matrix[:, :100, :100], labels[:, :100]).decision_function(matrix[:, :, :100])
    np.testing.assert_allclose(masked, cut)


@pytest.mark.parametrize("kernel", KERNELS)
def test_elimination_follows_the_exact_margin_and_finds_the_signal(problem, kernel):
    x, labels = problem
    svms, matrix = Svms(3, 5, "one_against_all"), kernel(x, x)
    coef = svms.fit(matrix, labels).coef_
    without = (kernel.of_sums(kernel.sums(*[np.delete(x, f, axis=2)] * 2), 12) for f in range(12))
    exact = [abs(np.trace(coef[0] @ (matrix - other)[0] @ coef[0].T)) for other in without]
    assert np.corrcoef(exact, margin_lost(x, coef, matrix, kernel)[0])[0, 1] > 0.98
    assert set(rank_by_elimination(x, labels, svms, kernel)[0, :2]) == {4, 9}


def test_kfvs_matches_its_definition(problem):
    x = problem[0][0, :20, :3]
    matrix, chosen = KERNELS[1](x, x), []

    def fitness(s):
        return np.mean(
            (matrix[s] * np.linalg.solve(matrix[np.ix_(s, s)], matrix[s])).sum(0)
            / matrix.diagonal()
        )

    for _ in range(6):
        chosen.append(max(set(range(20)) - {*chosen}, key=lambda i: fitness([*chosen, i])))
    assert rank_by_coverage(matrix, 6) == chosen
    assert rank_by_coverage(np.ones((5, 5)), 3, first=2) == [2]  # one vector spans them all


def test_platt_matches_logistic_regression_and_takes_one_outcome():
    rng = np.random.default_rng(0)
    scores = rng.normal(0, 4, (20_000, 1))
    happened = rng.random(scores.shape) < sigmoid(0.4 * scores - 1)
    theirs = LogisticRegression(C=1e6).fit(scores, happened[:, 0]).predict_proba(scores)[:, 1:]
    np.testing.assert_allclose(
        Platt().fit(scores, happened).predict_proba(scores), theirs, atol=0.005
    )
    never = Platt().fit(scores, np.zeros_like(happened)).predict_proba(scores)
    assert 0 < never.min() <= never.max() < 0.01
