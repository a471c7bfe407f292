import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.svm import SVR

from meritcast.estimators.arma import Armax
from meritcast.estimators.kernel_machines import Classifier, LeastSquaresMachine, Svc, Svr, gaussian


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, (2500, 3))
    return x, 4 + np.sin(3 * x[:, 0]) * x[:, 1] + 0.1 * rng.normal(size=2500)


def test_the_exact_lssvm_solves_suykens_system(problem):
    x, y = (part[:200] for part in problem)
    system = np.block(
        [[0, np.ones(200)], [np.ones((200, 1)), gaussian(x, x, 0.7) + np.eye(200) / 5]]
    )
    model = LeastSquaresMachine(0.7, 5).fit(x, y)
    np.testing.assert_allclose(
        [model.bias_, *model.coef_], np.linalg.solve(system, [0, *y]), atol=1e-8
    )


def test_the_low_rank_lssvm_follows_the_exact_one(problem):
    x, y = problem
    exact, low = (LeastSquaresMachine(0.7, 5, rank).fit(x, y) for rank in (None, 150))
    assert len(low.centres_) <= 150
    np.testing.assert_allclose(low.predict(x), exact.predict(x), atol=0.01)  # a tenth of the noise


def test_the_stored_svr_equals_scikit_learns(problem):
    x, y = (part[:300] for part in problem)
    theirs = SVR(C=2, epsilon=0.1, gamma=0.5 / 0.7**2, tol=0.01).fit(x, y)
    np.testing.assert_allclose(Svr(0.7, 2, 0.1).fit(x, y).predict(x), theirs.predict(x))


@pytest.mark.parametrize(
    "machine", [LeastSquaresMachine(0.7, 5), LeastSquaresMachine(0.7, 5, 60), Svc(0.7, 5)]
)
def test_classifiers_learn_and_take_missing_classes(problem, machine):
    x = problem[0][:500]
    labels = np.where(x[:, 0] ** 2 + x[:, 1] > 0.3, 3, 1)
    assert (Classifier(machine).fit(x, labels).predict(x) == labels).mean() > 0.95
    assert set(Classifier(machine).fit(x, 0 * labels + 2).predict(x)) == {2}


def test_armax_recovers_a_process_and_simulates_its_response():
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(20_000), rng.normal(size=20_000)])
    response = lfilter([1], [1, -0.6], x @ [0.5, 2])
    model = Armax(1, 1).fit(x, response + lfilter([1, 0.4], [1, -0.6], rng.normal(size=20_000)))
    np.testing.assert_allclose(
        [*model.coef_, *model.ar_, *model.ma_], [0.5, 2, 0.6, 0.4], atol=0.03
    )
    np.testing.assert_allclose(model.simulate(x[:100]), response[:100], atol=0.15)
