import numpy as np
import pytest

from meritcast.forecasting.recent import recent_sums
from meritcast.forecasting.rows import Rows
from meritcast.scoring.quantile import coverage
from tests.support import counting_market, walker_for

CATALOG = walker_for(counting_market()).catalog
DAYS = np.repeat(np.arange(200), 24)
TIMES = {"day": DAYS, "issued": DAYS, "known": DAYS + 1}


def weights(*deviations):
    rng = np.random.default_rng(0)
    members = {f"member.{n}": rng.normal(0, d, len(DAYS)) for n, d in enumerate(deviations)}
    rows = Rows({**TIMES, "actual": np.zeros(len(DAYS)), **members})
    return CATALOG.model(CATALOG.recipe("ensemble"), 0).fit(rows).weights_


def test_a_poor_member_loses_its_weight():
    np.testing.assert_allclose(weights(1, 1, 5), [0.5, 0.5, 0], atol=0.1)


def test_the_plain_mean_stays_where_weights_do_not_beat_it():
    noise = np.random.default_rng(0).normal(size=len(DAYS))
    rows = Rows({**TIMES, "actual": 0 * noise, "member.a": noise, "member.b": -1.3 * noise})
    assert list(CATALOG.model(CATALOG.recipe("ensemble"), 0).fit(rows).weights_) == [0.5, 0.5]


def test_the_band_holds_in_calm_and_in_storm():
    size = np.where(DAYS // 25 % 2, 8.0, 1.0)
    flat = dict.fromkeys(
        ["forecast", "price.level", "price.spread", "price.d1", "price.week"], 0 * size
    )
    actual = np.random.default_rng(0).laplace(0, size)
    rows = Rows({**TIMES, "slot": np.arange(len(DAYS)) % 24, "actual": actual, **flat})
    days = [
        CATALOG.calibrator(CATALOG.recipe("naive"))
        .fit(rows.between(d - 90, d - 1))
        .apply(rows.between(d, d))
        for d in range(100, 200)
    ]
    lower, upper = (np.concatenate([day[name] for day in days]) for name in ("q05", "q95"))
    storm, actual = size[2400:] > 1, actual[2400:]
    assert coverage(actual, lower, upper) == pytest.approx(90, abs=3)
    assert coverage(actual[storm], lower[storm], upper[storm]) > 82
    assert np.median((upper - lower)[storm]) > 4 * np.median((upper - lower)[~storm])


@pytest.mark.parametrize("wait", [1, 7])
def test_a_day_knows_only_the_errors_whose_prices_had_come(wait):
    days = np.arange(20)
    rows = Rows({"day": days, "issued": days, "known": days + wait})
    (sums,) = recent_sums(1.0 * (days == 5)[None], rows, half_life_days=1)
    assert not sums[: 5 + wait].any()
    assert list(sums[5 + wait : 8 + wait]) == [0.5, 0.25, 0.125]


def test_the_band_nearly_holds_a_week_ahead_where_errors_overlap():
    """An issue's error is the sum of the next seven days' surprises, so it is known a week late."""
    days, inside = np.repeat(np.arange(400), 24), []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        level = np.convolve(rng.normal(size=406), np.ones(7), "valid")[days]
        names = ["forecast", "price.level", "price.spread", "price.d1", "price.week"]
        columns = {"day": days, "issued": days, "known": days + 7, "lead": 0 * days + 7}
        columns |= {"slot": np.arange(len(days)) % 24, "actual": level + rng.normal(size=len(days))}
        rows = Rows(columns | dict.fromkeys(names, 0.0 * days))
        for day in range(120, 400, 2):
            past, own = rows.between(day - 112, day).history(day).scored(), rows.between(day, day)
            band = CATALOG.calibrator(CATALOG.recipe("naive")).fit(past).apply(own)
            inside.append(coverage(own["actual"], band["q05"], band["q95"]))
    # A record holds only some 16 independent errors here, far fewer than a real market's does.
    # A calibrator that trains on errors before they are known holds 84%.
    assert np.mean(inside) > 85


def test_a_blend_judges_its_weights_by_what_each_day_knew():
    """The better member changes every five days: news that is stale after a week."""
    days = np.repeat(np.arange(42), 24)
    errors = np.where(days // 5 % 2, [[1.0], [4.0]], [[4.0], [1.0]])
    members = dict(zip(["member.a", "member.b"], errors, strict=True))
    recipe = CATALOG.recipe("ensemble", {"half_life_days": 1})

    def weights_after(wait):
        times = {"day": days, "issued": days, "known": days + wait}
        return list(
            CATALOG.model(recipe).fit(Rows(times | members | {"actual": 0.0 * days})).weights_
        )

    assert weights_after(1) != [0.5, 0.5]
    assert weights_after(5) == [0.5, 0.5]
