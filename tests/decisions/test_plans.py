"""Plans against trying every one, and against the physics."""

from itertools import groupby, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.decisions.asset import Asset, read_asset
from meritcast.decisions.backtest import backtest
from meritcast.decisions.budget import month_budget
from meritcast.decisions.site import Site
from meritcast.decisions.words import sentence
from meritcast.market.terms import Terms
from tests.support import day, real


def site(resolution="1h", unit="MWh", **parts):
    terms = Terms(timezone="Europe/Berlin", resolution=resolution, unit=unit).rules(
        {"price": "60min"}
    )
    return Site.of(Path("asset.yaml"), Asset(**parts), terms)


def hourly(values, start="2024-06-03"):
    times = pd.date_range(start, periods=len(values), freq="h", tz="Europe/Berlin", unit="us")
    return pd.Series(values, times, dtype=float)


def runs(on):
    return [len(list(group)) for is_on, group in groupby(on) if is_on]


def bill(mw, price, fee=0, export_fee=0, tax=0):
    return np.where(mw > 0, mw * (price + fee) * (1 + tax), mw * (price - export_fee))


@pytest.mark.parametrize("seed", range(12))
def test_a_whole_site_earns_what_trying_every_plan_does(seed):
    prices, best = np.random.default_rng(seed).normal(30, 90, 6), -np.inf
    battery = np.array(list(product([-1, 0, 1], repeat=6)))
    stored = 1 - battery.cumsum(axis=1)
    battery = battery[((stored >= 0) & (stored <= 2)).all(axis=1)]
    switches = [np.array(on) for on in product([0, 1], repeat=6) if min(runs(on), default=2) >= 2]
    for load, generator in product([on for on in switches if on.sum() == 3], switches):
        mw = 1 + 2 * load - generator - battery
        own = 5 * battery.clip(0).sum(axis=1) + 40 * generator.sum() + 15 * len(runs(generator))
        earned = -bill(mw, prices, 8, 2, 0.25).sum(axis=1) - own
        best = max(best, earned[((mw <= 3) & (mw >= 0)).all(axis=1)].max(initial=-np.inf))
    plan = site(
        battery={"power_mw": 1, "capacity_mwh": 2, "efficiency": 1, "wear": 5, "stored_mwh": 1},
        flexible={
            "power_mw": 2,
            "hours": 3,
            "per": "day",
            "min_run_hours": 2,
            "allowed": "18:00-24:00",
        },
        generator={"power_mw": 1, "cost": 40, "start_cost": 15, "min_run_hours": 2},
        load={"power_mw": 1},
        tariff={"import_fee": 8, "export_fee": 2, "tax": 0.25},
        grid={"import_mw": 3, "export_mw": 0},
    ).plan(hourly(prices, "2024-06-03 18:00"))
    assert plan["earned"].sum() == pytest.approx(best, abs=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_a_lossy_battery_at_negative_prices_earns_what_trying_every_plan_does(seed):
    prices = np.random.default_rng(seed).normal(-40, 50, 6)
    plans = np.array(list(product([-1, 0, 0.5, 1], repeat=6)))  # which reach every half MWh
    stored = -np.where(plans < 0, plans / 2, plans).cumsum(axis=1)
    best = (plans[((stored >= 0) & (stored <= 1)).all(axis=1)] @ prices).max()
    battery = {"power_mw": 1, "capacity_mwh": 1, "efficiency": 0.5}
    assert site(battery=battery).plan(hourly(prices))["earned"].sum() == pytest.approx(
        best, abs=0.02
    )


@pytest.mark.parametrize(
    ("seed", "monday", "resolution"),
    [
        (1, "2024-03-25", "1h"),
        (2, "2024-10-21", "1h"),
        (0, "2024-03-25", "15min"),
        (0, "2024-10-21", "15min"),
    ],
)
def test_days_of_plans_keep_the_physics_across_clock_changes(seed, monday, resolution):
    rng = np.random.default_rng(seed)
    battery = {"power_mw": 2, "capacity_mwh": 5, "efficiency": 0.8, "wear": 3 * seed}
    own = site(
        resolution,
        battery=battery | {"min_mwh": 1, "cycles_per_day": 1.5},
        flexible={"power_mw": 3, "hours": 21, "min_run_hours": 3, "allowed": "20:00-08:00"},
        generator={"power_mw": 1, "cost": 90, "start_cost": 20, "min_run_hours": 4}
        if seed
        else None,
        load={"power_mw": 1},
        tariff={"import_fee": 10},
        grid={"import_mw": 5, "export_mw": 1},
    )
    clock, first = own.rules.clock, day(monday)
    grid, hours = clock.grid(first, first + 7), clock.step / pd.Timedelta("1h")
    actual = pd.Series(40 + 70 * np.sin(np.arange(len(grid)) * hours / 3 + seed), grid)
    guess = {d: actual[clock.grid(d, d + 1)] + rng.normal(0, 9) for d in range(first, first + 7)}
    outcome = backtest(own, guess, guess, actual)
    table = outcome.table
    mw, stored = table["battery_mw"], table["stored_mwh"]
    generator = table.get("generator_mw", 0 * mw)

    assert table.index.equals(clock.grid(first, first + 6))
    np.testing.assert_allclose(stored, 1 - hours * mw.where(mw > 0, 0.8 * mw).cumsum(), atol=1e-5)
    assert stored.between(1 - 1e-6, 5 + 1e-6).all() and mw.abs().max() <= 2 + 1e-6
    assert (hours * mw.clip(0)).groupby(table.index.date).sum().max() <= 7.5 + 1e-6
    np.testing.assert_allclose(
        table["grid_mw"], 1 + table["flexible_mw"] - generator - mw, atol=1e-6
    )
    assert table["grid_mw"].between(-1 - 1e-6, 5 + 1e-6).all()
    assert table["flexible_mw"].sum() * hours == 63
    assert not table["flexible_mw"].between_time("08:00", "19:59").any()
    assert min(runs(table["flexible_mw"] > 0)[:-1]) * hours >= 3
    assert min(runs(generator > 0)[:-1], default=99) * hours >= 4
    costs = hours * (
        bill(table["grid_mw"], table["actual"], 10) + 3 * seed * mw.clip(0) + 90 * generator
    )
    assert table["earned"].sum() == pytest.approx(-costs.sum() - 20 * len(runs(generator > 0)))
    assert 70 < outcome.scores["share"] <= 100.001


def test_a_week_of_negative_quarter_hours_never_charges_and_discharges_at_once():
    own = site("15min", battery={"power_mw": 1, "capacity_mwh": 2})
    grid = own.rules.clock.grid(day("2024-06-03"), day("2024-06-09"))
    plan = own.plan(pd.Series(np.random.default_rng(0).normal(-60, 2, len(grid)), grid))
    mw = plan["battery_mw"]
    np.testing.assert_allclose(
        plan["stored_mwh"], -mw.where(mw > 0, 0.9 * mw).cumsum() / 4, atol=1e-5
    )
    assert plan["earned"].sum() > 0.9 * 60 * 168 * 0.1 / 1.9  # what the losses can burn


def test_no_trade_is_made_that_earns_nothing():
    parts = {"battery": {"power_mw": 1, "capacity_mwh": 2, "efficiency": 1}}
    own = site(**parts, generator={"power_mw": 1, "cost": 50})
    plan = own.plan(hourly([50] * 48))
    assert not plan[["battery_mw", "generator_mw"]].any(axis=None)
    assert sentence(plan[:24], pd.Timedelta("1h"), "EUR") == "Nothing to do: no trade would pay."


def test_prices_per_kwh_give_the_same_money_and_a_sentence():
    prices, battery = hourly([20, 10, 10, 60, 90, 90]), {"power_mw": 1, "capacity_mwh": 1.8}
    plan = site(unit="kWh", battery=battery | {"wear": 10}).plan(prices / 1000)
    assert plan["earned"].sum() == pytest.approx(1.8 * 80 - 20)
    words = sentence(plan, pd.Timedelta("1h"), "EUR", np.arange(101.0) + 100)
    assert (
        words == "Charge 01:00 to 03:00, sell 04:00 to 06:00: about 124 EUR, between 105 and 195."
    )


def test_a_first_plan_in_mid_week_owes_its_share_even_with_one_days_prices():
    plan = site(flexible={"power_mw": 1, "hours": 42}).plan(hourly(range(24), "2024-06-09"))
    assert list(plan["flexible_mw"]) == [1] * 6 + [0] * 18


@pytest.mark.parametrize(
    ("parts", "named", "unnamed"),
    [
        ({"load": {"power_mw": 5}, "grid": {"import_mw": 4}}, ["import_mw (4)", "5 MW"], "export"),
        (
            {"flexible": {"power_mw": 5, "hours": 4}, "grid": {"import_mw": 4, "export_mw": 1}},
            ["flexible.hours", "grid.import_mw"],
            "export",
        ),
        (
            {"flexible": {"power_mw": 1, "hours": 6, "min_run_hours": 3, "allowed": "06:00-08:00"}},
            ["flexible.hours", "flexible.min_run_hours", "flexible.allowed"],
            "grid",
        ),
    ],
)
def test_an_impossible_asset_names_the_limits_in_conflict(parts, named, unnamed):
    with pytest.raises(InputError, match=r"asset\.yaml") as error:
        site(**parts).plan(hourly([50] * 168))
    assert all(name in str(error.value) for name in named)
    assert unnamed not in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("market: x", "no part"),
        ("battery: {power_mw: 1, capacity_mwh: 2, stored_mwh: 3}", "line 1: battery.stored_mwh"),
        ("flexible: {power_mw: 1, hours: 20, per: day, allowed: 06:00-22:00}", "16 hours per day"),
        ("load: {files: m.csv, column: a}", "load.unit: this key is required"),
        ("load: {power_mw: 1, unit: kW}", "load.unit: this key goes with `files`"),
        ("load: {files: m.csv, colum: a, unit: kW}", "Did you mean 'column'"),
    ],
)
def test_a_mistake_in_the_file_names_its_place(text, message):
    Path("a.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_asset(Path("a.yaml"))


def test_a_meter_is_read_in_its_unit_and_its_gaps_get_the_usual_value():
    times = pd.date_range("2023-06-01", "2023-07-01", freq="15min", inclusive="left")
    pd.DataFrame({"t": times, "e": np.where(times.day_of_week < 5, 500, 125)}).to_csv(
        "m.csv", index=False
    )
    meter = {"files": "m.csv", "column": "e"}
    own = site(load=meter | {"unit": "kWh"}, solar=meter | {"unit": "kW"})
    plan = own.plan(hourly([50] * 168))
    assert list(plan["grid_mw"][::24]) == [1.5] * 5 + [0.375] * 2
    assert "168 of 168" in own.notes(plan.index)[0]


def test_the_sun_is_spilt_only_beyond_the_export_limit_unless_it_may_be_curtailed():
    for curtail, expected in ((False, [2, 2]), (True, [0, 2])):
        own = site(solar={"power_mw": 3, "curtail": curtail}, grid={"export_mw": 2})
        assert list(own.plan(hourly([-10, 10]))["solar_mw"]) == expected


def test_a_real_meter_keeps_its_energy():
    file = real("site/steel_plant_2018.csv.gz")
    own = site(load={"files": str(file), "column": "Usage_kWh", "unit": "kWh"})
    mw, rows = own.profiles["load"].mw, pd.read_csv(file)["Usage_kWh"]
    np.testing.assert_allclose(mw, rows.to_numpy().reshape(-1, 4).sum(axis=1) / 1000)


def test_a_site_without_a_plan_also_keeps_its_grid_limit_or_a_note_says_so():
    parts = {"load": {"power_mw": 4}, "grid": {"import_mw": 3}}
    own, prices = site(**parts, generator={"power_mw": 2, "cost": 300}), hourly([50] * 24)
    each = {day("2024-06-03"): prices}
    assert backtest(own, each, each, prices).scores["saved"] == pytest.approx(0)
    budget = month_budget(own, prices, pd.DataFrame())
    assert (budget["mwh"], budget["cost"]) == (72, 24 * (150 + 300))
    assert not own.notes(prices.index)
    assert "beyond grid.import_mw (3)" in site(**parts).notes(prices.index)[0]


def test_slips_of_sign_unit_and_column_are_named():
    hourly([-500] * 48).rename("kw").to_csv("m.csv", index_label="time")
    own = site(solar={"files": "m.csv", "column": "kw", "unit": "kW"})
    assert list(own.plan(hourly([50]))["grid_mw"]) == [-0.5]
    assert "negative" in own.notes(hourly([50]).index)[0]
    with pytest.raises(InputError, match=r"`load\.column`"):
        site(load={"files": "m.csv", "column": "kwh", "unit": "kW"})
    Path("a.yaml").write_text("battery: {power_kw: 5, capacity_mwh: 1}")
    with pytest.raises(InputError, match="divide it by 1,000, and call it `power_mw`"):
        read_asset(Path("a.yaml"))


@pytest.mark.parametrize("days_ahead", [1, 7])
def test_a_night_shift_runs_through_midnight(days_ahead):
    shift = {"power_mw": 3, "hours": 8, "per": "day", "allowed": "22:00-06:00", "min_run_hours": 8}
    own, first = site(flexible=shift), day("2024-06-03")
    prices = hourly(np.random.default_rng(0).normal(50, 20, 24 * 10))
    each = {first + k: prices[24 * k : 24 * (k + days_ahead)] for k in range(3)}
    outcome = backtest(own, each, each, prices)
    assert list(outcome.table["flexible_mw"]) == ([3] * 6 + [0] * 16 + [3] * 2) * 3
    assert outcome.possible == pytest.approx(0, abs=1e-6)


def test_hours_that_fit_only_into_parts_of_intervals_are_refused():
    flexible = {"power_mw": 3, "hours": 2, "per": "day", "allowed": "06:30-08:30"}
    Path("asset.yaml").write_text("flexible: {hours: 2}")
    with pytest.raises(InputError, match="more than the 1 that `allowed`"):
        site(flexible=flexible)
    assert site("15min", flexible=flexible).asset.flexible.hours == 2


def test_a_meters_running_total_is_refused():
    energy = hourly(np.random.default_rng(0).uniform(0, 9, 72)).rename("kwh")
    energy.cumsum().to_csv("m.csv", index_label="time")
    with pytest.raises(InputError, match="running total"):
        site(load={"files": "m.csv", "column": "kwh", "unit": "kWh"})
