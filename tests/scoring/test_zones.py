"""The figures are those of the thesis's tables."""

import numpy as np
import pytest

from meritcast.scoring import zones


@pytest.mark.parametrize(
    ("svm", "other", "expected"),
    [(7.2523, 7.9003, -8.94), (7.2523, 6.7557, 6.85), (0.3316, 0.3139, 5.34)],
)
def test_prim_gives_table_5_5(svm, other, expected):
    assert zones.prim(svm, other) == pytest.approx(expected, abs=0.005)


def test_zone_accuracy_gives_table_6_4():
    counts = np.array([[114, 0, 0, 0], [45, 325, 19, 0], [0, 77, 84, 2], [0, 0, 42, 12]])
    found = zones.zone_accuracy(counts)
    assert found["ICPM"] == pytest.approx([139.47, 103.34, 88.96, 25.93], abs=0.005)
    assert found["ICPA"] == pytest.approx([100, 83.55, 51.53, 22.22], abs=0.005)
    assert found["ICPE"] == pytest.approx([71.70, 80.85, 57.93, 85.71], abs=0.005)
    assert found["SCA"] == pytest.approx(74.31, abs=0.005)


def test_msre_is_the_rmse_over_the_root_of_the_hours():
    """Table 4.2's 0.3316 over 720 hours is an RMSE of 8.90, which suits its MAE of 7.25."""
    assert zones.msre(np.zeros(720), np.full(720, 8.898)) == pytest.approx(0.3316, abs=1e-4)


def test_zones_go_by_each_months_own_prices():
    month = np.array([-2.0, -1, 0, 0, 0, 0, 1, 2])
    labels = zones.zones(np.concatenate([month, 100 + 9 * month, [np.nan]]), np.arange(17) // 8)
    assert list(labels) == [0, 1, 1, 1, 1, 1, 2, 3] * 2 + [-1]
