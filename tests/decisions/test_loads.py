"""Flexible loads, and energy by a deadline."""

import numpy as np
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from tests.decisions.sites import AUCTION, hourly, meter, past, planned, site, wavy

CAR = {"power_kw": 11, "kwh": 30, "from": "18:00", "by": "07:00"}


def by_night(mw):
    """Return the sums from noon to noon, of the nights that the table has whole."""
    return mw.groupby((mw.index.tz_localize(None) - pd.Timedelta("12h")).date).sum()[1:-1]


def test_a_first_plan_in_mid_week_owes_its_share_even_with_one_days_prices():
    plan = planned(site(flexible={"power_mw": 1, "hours": 42}), hourly(range(24), "2024-06-09"))
    assert list(plan["flexible_mw"]) == [1] * 6 + [0] * 18


def test_hours_that_fill_no_whole_intervals_end_in_a_part_of_one():
    own = site(flexible={"power_mw": 2, "hours": 2.5, "per": "day"})
    assert list(planned(own, hourly(range(24)))["flexible_mw"][:4]) == [2, 2, 1, 0]


@pytest.mark.parametrize("days_ahead", [1, 7])
@pytest.mark.parametrize(("hours", "least"), [(4, 0), (8, 8)])
def test_each_night_gets_its_hours(days_ahead, hours, least):
    shift = {"power_mw": 3, "hours": hours, "per": "day", "allowed": "22:00-06:00"}
    own = site(terms=AUCTION, flexible=shift | {"min_run_hours": least})
    actual = hourly(np.random.default_rng(0).normal(50, 20, 24 * 14), "2024-06-01")
    table = past(own, actual, "2024-06-03", 5, days_ahead=days_ahead).followed(own).table
    assert list(by_night(table["flexible_mw"])) == [3 * hours] * 4
    assert not table["flexible_mw"].between_time("06:00", "21:00").any()


def test_a_run_is_shorter_where_summer_time_skips_an_hour_of_it():
    keys = {"power_mw": 1, "hours": 3, "per": "day", "min_run_hours": 3, "allowed": "01:00-04:00"}
    mw = planned(site(flexible=keys), wavy(7, "2024-03-26"))["flexible_mw"]
    assert list(mw.groupby(mw.index.day, sort=False).sum())[:7] == [3, 3, 3, 3, 3, 2, 3]


def test_hours_that_fit_only_into_parts_of_intervals_are_refused():
    flexible = {"power_mw": 3, "hours": 2, "per": "day", "allowed": "06:30-08:30"}
    with pytest.raises(InputError, match=r"flexible\.hours: is more than the 1 that `allowed`"):
        site(flexible=flexible)
    assert site("15min", flexible=flexible).asset.flexible[0].hours == 2


def test_a_car_takes_the_cheapest_hours_at_any_power():
    plan = planned(site(unit="kWh", charging=CAR), hourly(np.arange(24, 0, -1), "2024-06-03 12:00"))
    assert list(1000 * plan["charging_mw"]["2024-06-04 03:00":][:5]) == [0, 8, 11, 11, 0]


@pytest.mark.parametrize("first", ["2024-03-27", "2024-10-23"])
def test_a_car_is_never_left_short_beside_an_unknown_load(first):
    start = str(pd.Timestamp(first) - pd.Timedelta("9D"))
    actual = wavy(20, start)
    load = hourly(np.random.default_rng(0).gamma(1, 1.2, 96 * 20).clip(0, 7), start, "15min")
    keys = {"unit": "kWh", "charging": CAR, "load": meter(load), "grid": {"import_kw": 11}}
    own = site(terms=AUCTION, decide="after_auction", **keys)
    days = past(own, actual, first, 8)
    times = pd.DatetimeIndex(list(days.price.issues)).delete([3, 4])  # Two runs are missed.
    table = days.followed(own, times).table
    np.testing.assert_allclose(1000 * by_night(table["charging_mw"][first:]), 30, atol=1e-4)
    assert table["peak_mw"].max() <= 0.011 + 1e-6


def test_several_loads_of_one_kind_have_their_own_columns():
    pump = {"name": "pump", "power_mw": 1, "hours": 2, "per": "day"}
    mill = {"power_mw": 2, "hours": 3, "per": "day"}
    own = site(flexible=[pump, mill], load=[{"power_mw": 0.5}] * 2, grid={"import_mw": 3})
    plan = planned(own, hourly(range(24)))
    assert list(plan["flexible_mw"][:6]) == [2, 2, 2, 1, 1, 0]
    assert list(plan[["pump_mw", "flexible_2_mw", "load_mw"]].sum()) == [2, 6, 24]


def test_energy_that_is_only_put_off_is_not_saved():
    own = site(terms=AUCTION, flexible={"power_mw": 1, "hours": 42})
    actual = hourly([50] * 24 * 7 + [50.01] * 24 * 3 + [50] * 24 * 9, "2024-05-27")
    table = past(own, actual, "2024-06-03", 2, days_ahead=7).followed(own).table
    assert table["flexible_mw"].sum() == 0 and abs(table["saved"].sum()) < 1
