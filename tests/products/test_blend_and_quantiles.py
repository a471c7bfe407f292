import numpy as np
import pytest

from meritcast.forecasting.rows import Rows
from meritcast.scoring.quantile import coverage
from tests.support import counting_market, walker_for

CATALOG = walker_for(counting_market()).catalog
DAYS = np.repeat(np.arange(200), 24)


def weights(*deviations):
    rng = np.random.default_rng(0)
    members = {f"member.{n}": rng.normal(0, d, len(DAYS)) for n, d in enumerate(deviations)}
    rows = Rows({"day": DAYS, "actual": np.zeros(len(DAYS)), **members})
    return CATALOG.model(CATALOG.recipe("ensemble"), 0).fit(rows).weights_


def test_a_poor_member_loses_its_weight():
    np.testing.assert_allclose(weights(1, 1, 5), [0.5, 0.5, 0], atol=0.1)


def test_the_plain_mean_stays_where_weights_do_not_beat_it():
    noise = np.random.default_rng(0).normal(size=len(DAYS))
    rows = Rows({"day": DAYS, "actual": 0 * noise, "member.a": noise, "member.b": -1.3 * noise})
    assert list(CATALOG.model(CATALOG.recipe("ensemble"), 0).fit(rows).weights_) == [0.5, 0.5]


def test_the_band_holds_in_calm_and_in_storm():
    size = np.where(DAYS // 25 % 2, 8.0, 1.0)
    flat = dict.fromkeys(
        ["forecast", "price.level", "price.spread", "price.d1", "price.week"], 0 * size
    )
    actual = np.random.default_rng(0).laplace(0, size)
    rows = Rows({"day": DAYS, "slot": np.arange(len(DAYS)) % 24, "actual": actual, **flat})
    days = [
        CATALOG.calibrator(CATALOG.recipe("naive"))
        .fit(rows.between(d - 90, d - 1))
        .apply(rows.between(d, d))
        for d in range(100, 200)
    ]
    lower, upper = (np.concatenate([day[name] for day in days]) for name in ("q05", "q95"))
    storm, actual = size[2400:] > 1, actual[2400:]
    assert coverage(actual, lower, upper) == pytest.approx(90, abs=3)
    assert coverage(actual[storm], lower[storm], upper[storm]) > 80
    assert np.median((upper - lower)[storm]) > 4 * np.median((upper - lower)[~storm])
