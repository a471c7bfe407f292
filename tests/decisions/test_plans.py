"""Plans against trying every one, and against the physics."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.decisions import solver
from meritcast.decisions.modelling import Problem
from meritcast.decisions.program import Horizon
from meritcast.decisions.settle import settle
from meritcast.decisions.state import State
from meritcast.decisions.words import sentence
from tests.decisions.sites import AUCTION, bill, decided, hourly, past, planned, runs, site, wavy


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
    own = site(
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
    )
    plan = planned(own, hourly(prices, "2024-06-03 18:00"))
    assert plan["earned"].sum() == pytest.approx(best, abs=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_a_lossy_battery_at_negative_prices_earns_what_trying_every_plan_does(seed):
    prices = np.random.default_rng(seed).normal(-40, 50, 6)
    plans = np.array(list(product([-1, 0, 0.5, 1], repeat=6)))  # which reach every half MWh
    stored = -np.where(plans < 0, plans / 2, plans).cumsum(axis=1)
    best = (plans[((stored >= 0) & (stored <= 1)).all(axis=1)] @ prices).max()
    battery = {"power_mw": 1, "capacity_mwh": 1, "efficiency": 0.5}
    assert planned(site(battery=battery), hourly(prices))["earned"].sum() == pytest.approx(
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
        AUCTION,
        battery=battery | {"min_mwh": 1, "cycles_per_day": 1.5},
        flexible={"power_mw": 3, "hours": 21, "min_run_hours": 3, "allowed": "20:00-08:00"},
        generator={"power_mw": 1, "cost": 90, "start_cost": 20, "min_run_hours": 4}
        if seed
        else None,
        load={"power_mw": 1},
        tariff={"import_fee": 10},
        grid={"import_mw": 5, "export_mw": 1},
    )
    clock = own.rules.clock
    first = clock.day(pd.Timestamp(monday, tz="Europe/Berlin"))
    grid, hours = clock.grid(first - 2, first + 9), clock.step / pd.Timedelta("1h")
    actual = pd.Series(40 + 70 * np.sin(np.arange(len(grid)) * hours / 3 + seed), grid)
    outcome, _ = past(own, actual, monday, 8, actual + rng.normal(0, 9)).outcome(own)
    table = outcome.table
    mw, stored = table["battery_mw"], table["stored_mwh"]
    generator = table.get("generator_mw", 0 * mw)

    assert table.index.equals(clock.grid(first, first + 7))
    np.testing.assert_allclose(stored, 1 - hours * mw.where(mw > 0, 0.8 * mw).cumsum(), atol=1e-5)
    assert stored.between(1 - 1e-6, 5 + 1e-6).all() and mw.abs().max() <= 2 + 1e-6
    assert (hours * mw.clip(0)).groupby(table.index.date).sum().max() <= 7.5 + 1e-6
    np.testing.assert_allclose(
        table["grid_mw"], 1 + table["flexible_mw"] - generator - mw, atol=1e-6
    )
    assert table["grid_mw"].between(-1 - 1e-6, 5 + 1e-6).all()
    week = table["flexible_mw"][f"{monday} 08:00" :]
    assert week[: week.index[0] + pd.DateOffset(days=7, hours=1)].sum() * hours == 63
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
    plan = decided(own, hourly(np.random.default_rng(0).normal(-60, 2, 672), step="15min"))
    mw, earned = plan.table["battery_mw"], plan.table["earned"].sum()
    np.testing.assert_allclose(
        plan.table["stored_mwh"], -mw.where(mw > 0, 0.9 * mw).cumsum() / 4, atol=1e-5
    )
    assert earned > 0.9 * 60 * 168 * 0.1 / 1.9  # what the losses can burn
    assert 0 < plan.gap < 0.2 * earned  # Rounding has decided it, and the plan says so.


def test_the_programs_cash_flows_are_those_that_are_settled():
    own = site(
        battery={"power_mw": 1, "capacity_mwh": 2, "wear": 4},
        generator={"power_mw": 1, "cost": 100, "start_cost": 15, "min_run_hours": 2},
        load={"power_mw": 2},
        tariff={"import_fee": 8, "peaks": [{"rate": 30}]},
    )
    prices = wavy(2)
    state = State(at=prices.index[0])
    horizon = Horizon(prices.index, own.rules.clock, state, shown=48, load_mw=2)
    program, solution = solver.solve(
        Problem(own, horizon, prices.to_numpy(), [np.zeros(48)]).program
    )
    table = pd.DataFrame(
        {name: solution.of(mw) for name, mw in program.columns.items()}, prices.index
    )
    flows = settle(own, state, table.assign(grid_mw=2 - own.position(table)), prices).sum()
    paid = {cause: solution.of([cost])[0] for cause, cost in program.costs.items()}
    assert paid["bought"] + paid["sold"] == pytest.approx(-flows["energy"] - flows["fees"])
    for cause in ("wear", "fuel", "starts", "peak_charge"):
        assert 0 < paid[cause] == pytest.approx(-flows[cause])


def test_no_trade_is_made_that_earns_nothing():
    parts = {"battery": {"power_mw": 1, "capacity_mwh": 2, "efficiency": 1}}
    own = site(**parts, generator={"power_mw": 1, "cost": 50})
    plan = planned(own, hourly([50] * 48))
    assert not plan[["battery_mw", "generator_mw"]].any(axis=None)
    assert sentence(own, plan[:0], plan[:24]) == "Nothing to do: no trade would pay."


def test_kilowatts_and_prices_per_kwh_give_the_same_money_and_a_sentence():
    battery = {"power_kw": 1000, "capacity_kwh": 1800, "wear": 0.01}
    own = site(terms={"unit": "kWh", "currency": "EUR"}, unit="kWh", battery=battery)
    plan = planned(own, hourly([20, 10, 10, 60, 90, 90]) / 1000)
    assert plan["earned"].sum() == pytest.approx(1.8 * 80 - 20)
    words = sentence(own, plan[:0], plan, np.arange(101.0) + 100)
    assert (
        words == "Charge 01:00 to 03:00 at 1,000 kW, sell 04:00 to 06:00 at up to 1,000 kW: "
        "about 124 EUR, between 105 and 195."
    )


def test_the_sentence_starts_from_now():
    own = site(battery={"power_mw": 1, "capacity_mwh": 1, "efficiency": 1})
    plan = planned(own, hourly([10, 50, 90, 80], "2024-06-03 22:00"))
    assert sentence(own, plan[:2], plan[2:]) == (
        "Still on Monday, charge 22:00 to 23:00 at 1 MW. "
        "On Tuesday, sell 00:00 to 01:00 at 1 MW: about 90."
    )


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
        (
            {
                "unit": "kWh",
                "charging": {"power_kw": 11, "kwh": 60, "from": "22:00", "by": "06:00"},
                "grid": {"import_kw": 5},
            },
            ["charging.kwh (60)", "grid.import_kw (5)"],
            "_mw",
        ),
    ],
)
def test_an_impossible_asset_names_the_limits_in_conflict(parts, named, unnamed):
    with pytest.raises(InputError, match=r"asset\.yaml") as error:
        planned(site(**parts), hourly([50] * 168))
    assert all(name in str(error.value) for name in named)
    assert unnamed not in str(error.value)


def test_a_limit_that_only_an_empty_battery_breaks_is_recovered_from():
    parts = {"battery": {"power_mw": 2, "capacity_mwh": 4}, "grid": {"import_mw": 3}}
    flexible = {"power_mw": 4, "hours": 2, "per": "day", "allowed": "00:00-02:00"}
    plan = decided(site(**parts, flexible=flexible), wavy(2))
    assert plan.table["grid_mw"][2:].max() <= 3 + 1e-6 and plan.table["flexible_mw"][24:].sum() == 8


def test_a_charge_under_the_least_is_recovered_from():
    own = site(battery={"power_mw": 1, "capacity_mwh": 10, "min_mwh": 1.5})
    plan = decided(own, hourly([300, 200, 10, 10, 90]), stored_mwh=0.2)
    assert list(plan.table["stored_mwh"][:2]) == pytest.approx([1.1, 1.5])
    assert "under min_mwh (1.5)" in plan.notes[0]


def test_the_sun_is_spilt_only_beyond_the_export_limit_unless_it_may_be_curtailed():
    for curtail, expected in ((False, [2, 2]), (True, [0, 2])):
        own = site(solar={"power_mw": 3, "curtail": curtail}, grid={"export_mw": 2})
        assert list(planned(own, hourly([-10, 10]))["solar_mw"]) == expected


def test_an_outage_is_planned_around():
    outages = [
        {"part": "battery", "from": "2024-06-03 01:30", "to": "2024-06-03 03:00", "power_mw": 0.5},
        {"part": "generator", "from": "2024-06-03", "to": "2024-06-03"},
    ]
    battery = {"power_mw": 1, "capacity_mwh": 9, "efficiency": 1}
    own = site(battery=battery, generator={"power_mw": 1, "cost": 0}, outages=outages)
    plan = planned(own, hourly([10] * 4 + [90] * 21))
    assert list(plan["battery_mw"][:4]) == [-1, -0.5, -0.5, -1]
    assert list(plan["generator_mw"]) == [0] * 24 + [1]
