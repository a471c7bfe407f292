"""Fees, peak charges, and shaving peaks without hindsight."""

import numpy as np
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.decisions.budget import month_budget
from meritcast.decisions.meters import Meters
from tests.decisions.sites import AUCTION, factory, hourly, meter, past, planned, site, wavy

HOUR = pd.Timedelta("1h")
PLANT = {
    "decide": "after_auction",
    "battery": {"power_mw": 0.15, "capacity_mwh": 0.3, "wear": 10},
    "tariff": {"import_fee": 30, "peaks": [{"rate": 12000}]},
    "grid": {"export_mw": 0},
}


def fees(rules, *times, **terms):
    own = site(terms=terms, load={"power_mw": 1}, tariff={"import_fee": rules})
    return [own.rates(hourly([0], time).index, HOUR).import_fee[0] for time in times]


def test_the_first_rule_that_matches_counts():
    rules = [
        {"value": 90, "months": "nov-mar", "days": "workdays", "hours": "17:00-19:00"},
        {"value": 40, "days": "weekdays", "hours": "07:30-20:00"},
        {"value": 5, "days": ["sat"], "hours": "22:00-06:00"},
        {"value": 20},
    ]
    times = ["2024-12-23 17:00", "2024-12-25 17:00", "2024-06-03 17:00", "2024-06-03 07:00"]
    times += ["2024-06-08 23:00", "2024-06-09 12:00"]
    assert fees(rules, *times, holidays="DE") == [90, 40, 40, 30, 5, 20]
    with pytest.raises(InputError, match=r"import_fee: no rule matches Sunday 2024-06-09 12:00"):
        fees(rules[:-1], "2024-06-09 12:00")


def test_a_fee_from_a_file_repeats_its_last_week():
    hourly(np.arange(24 * 8)).rename("fee").to_csv("fees.csv", index_label="time")
    file = {"files": "fees.csv", "column": "fee"}
    assert fees(file, "2024-06-03 05:00", "2024-06-18 01:00") == [5, 25]
    with pytest.raises(InputError, match="Add earlier values"):
        fees(file, "2024-06-01")


def test_a_fixed_feed_in_price_replaces_the_markets():
    own = site(solar={"power_mw": 1, "curtail": True}, tariff={"export_price": 80})
    assert list(planned(own, hourly([-50, 200]))["earned"]) == [80, 80]


def test_peak_charges_add_up_and_are_booked_as_the_peak_rises():
    load = hourly(np.full(96 * 4, 100), "2024-05-30", "15min")
    load[["2024-05-30 03:00", "2024-05-31 09:15", "2024-06-01 09:00"]] = 500, 300, 200
    peaks = [
        {"rate": 10, "per": "month"},
        {"rate": 100, "per": "year", "interval": "1h", "hours": "08:00-20:00", "min_kw": 120},
    ]
    own = site(terms=AUCTION, unit="kWh", load=meter(load), tariff={"peaks": peaks})
    table = past(own, 0 * wavy(9, "2024-05-28"), "2024-05-30", 4).followed(own).table
    charges = table["peak_charge"][table["peak_charge"] != 0]
    assert dict(zip(charges.index.strftime("%d %H"), charges.round(6), strict=True)) == {
        "30 00": 1000,
        "30 03": 4000,
        "30 08": 12000,
        "31 09": 3000,
        "01 00": 1000,
        "01 09": 1000,
    }
    assert table["earned"].sum() == pytest.approx(-22000) and table["peak_mw"].max() == 0.5


def test_a_peak_interval_finer_than_the_meter_is_refused():
    own = site(load=meter(wavy(3)), tariff={"peaks": [{"rate": 1}]})
    with pytest.raises(InputError, match=r"tariff\.peaks\.0\.interval: is 15min, and load has one"):
        Meters.read(own)


def test_a_plan_spreads_a_car_under_a_peak_charge():
    car = {"power_kw": 11, "kwh": 24, "from": "20:00", "by": "04:00"}
    own = site(unit="kWh", charging=car, tariff={"peaks": [{"rate": 4}]})
    plan = planned(own, wavy(2, "2024-06-03 12:00"))
    assert plan["grid_mw"].max() == pytest.approx(0.003) == plan["grid_limit_mw"].max()


@pytest.fixture
def plant():
    return site(terms=AUCTION, load=meter(factory(70)), **PLANT)


def test_a_battery_shaves_peaks_that_it_cannot_foresee(plant):
    days = past(plant, wavy(70, "2024-01-01"), "2024-02-01", 29)
    outcome, _ = days.outcome(plant)
    table, scores = outcome.table, outcome.scores
    assert 65 < scores["share"] < 100 and scores["peak_mw"] < scores["unplanned_peak_mw"] - 0.08
    assert table["peak_charge"].sum() == pytest.approx(12000 * scores["peak_mw"])
    np.testing.assert_allclose(table["grid_mw"], table["load_mw"] - table["battery_mw"], atol=1e-8)
    assert table["grid_mw"].min() > -1e-6 and table["stored_mwh"].between(-1e-8, 0.3 + 1e-8).all()


def test_no_plan_sees_the_coming_meter(plant):
    actual = wavy(70, "2024-01-01")
    usual = past(plant, actual, "2024-02-12", 4).followed(plant).table
    load = factory(70)
    load["2024-02-14 09:00":] = np.random.default_rng(1).permutation(load["2024-02-14 09:00":])
    meter(load)
    other = past(plant, actual, "2024-02-12", 4).followed(plant).table
    pd.testing.assert_frame_equal(other[:"2024-02-14 08:00"], usual[:"2024-02-14 08:00"])
    assert not other["battery_mw"].equals(usual["battery_mw"])


def test_an_import_limit_is_held_at_the_meters_own_step():
    keys = PLANT | {"tariff": {}, "grid": {"import_mw": 0.44}}
    own = site(terms=AUCTION, load=meter(factory(50)), **keys)
    table = past(own, wavy(55, "2024-01-01"), "2024-02-05", 12).followed(own).table
    assert table["unplanned_peak_mw"].max() > 0.5 and table["peak_mw"].max() <= 0.44 + 1e-6


def test_a_budget_has_the_tariff():
    tariff = {"import_fee": [{"value": 30, "hours": "00:00-12:00"}, {"value": 10}]}
    own = site(load={"power_mw": 2}, tariff=tariff | {"peaks": [{"rate": 5000}]})
    budget = month_budget(own, Meters.read(own), hourly([50] * 720, "2024-06-01"), pd.DataFrame())
    assert (budget["peak_charge"], budget["cost"]) == pytest.approx((10000, 10000 + 1440 * 70))


def test_a_site_without_a_plan_also_keeps_its_grid_limit():
    generator = {"power_mw": 2, "cost": 300}
    own = site(terms=AUCTION, load={"power_mw": 4}, grid={"import_mw": 3}, generator=generator)
    prices = hourly([50] * 96, "2024-06-01")
    assert past(own, prices, "2024-06-03", 1).followed(own).table["saved"].sum() == 0
    budget = month_budget(own, Meters.read(own), prices[:24], pd.DataFrame())
    assert (budget["mwh"], budget["cost"]) == (72, 24 * (150 + 300))
