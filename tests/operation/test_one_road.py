"""Live runs, which keep everything in files, book what the backtest of the same times books."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from meritcast.decisions.loop import step
from meritcast.decisions.meters import Meters
from meritcast.decisions.standing import Standing
from meritcast.market.table import MarketData
from meritcast.operation.expecting import Known, Prices, forecasts_at
from meritcast.operation.live_site import LiveSite
from meritcast.operation.meter_forecasts import meter_forecasts
from meritcast.operation.plan_day import keep_step
from meritcast.operation.plan_record import PlanRecord
from meritcast.project.paths import ProjectPaths
from tests.decisions.sites import AUCTION, DAY, factory, hourly, meter, past, site, wavy

HOUR = pd.Timedelta("1h")
BATTERY = {"power_mw": 0.15, "capacity_mwh": 0.3, "wear": 5, "cycles_per_day": 1.5}
FIRST = "2024-03-05"  # The month from here on has a new billing period, and a clock change.


def every_part():
    sun = wavy(60, "2024-02-15", seed=1).sub(70).clip(0) * 3
    return {
        "battery": BATTERY,
        "flexible": {"power_mw": 0.05, "hours": 20, "min_run_hours": 2, "allowed": "06:00-22:00"},
        "charging": {"power_mw": 0.05, "mwh": 0.12, "from": "18:00", "by": "07:00"},
        "generator": {"power_mw": 0.05, "cost": 120, "start_cost": 1, "min_run_hours": 2},
        "load": meter(factory(60, "2024-02-15")),
        "solar": meter(sun, "sun.csv", curtail=True),
        "tariff": {"import_fee": 30, "peaks": [{"rate": 8000}]},
    }


def prices():
    return wavy(60, "2024-02-15") - 45


def days_of(own, count):
    noise = np.random.default_rng(0).normal(0, 20, 24 * 60)
    return past(own, prices(), FIRST, count, prices() + noise)


def run_live(own, days, now, priced_until=None, forecast=None):
    """Do one live run, from nothing but the asset's folder and the data that have come."""
    actual = days.price.prices.published
    known = actual[own.rules.known_at("price", actual.index) <= now.to_datetime64()][:priced_until]
    issued = max(time for time in days.price.issues if time <= now)
    paths = ProjectPaths(Path()).of_asset("m", "site", own.file)
    record = PlanRecord(paths.plans, "m", own)
    market = MarketData(own.rules.changed("price", is_screened=False), known.to_frame("price"))
    live = LiveSite(own, market, forecast or days.price.issues[issued], issued, record)
    card, _ = keep_step(paths, live, "week_ahead", now, lambda *_: {})
    schedule = pd.read_csv(paths.schedule, index_col="time")
    return card, schedule.set_axis(pd.to_datetime(schedule.index, utc=True).tz_convert(now.tz))


@pytest.mark.parametrize("decide", ["before_auction", "after_auction"])
def test_a_month_of_live_runs_books_what_its_backtest_books(decide):
    own = site(terms=AUCTION, decide=decide, **every_part())
    days = days_of(own, 31)
    times = []
    for number, issued in enumerate(days.price.issues):
        if number % 9 not in (4, 5):  # Two days in a row have no run, and some runs are late.
            times.append(issued + (3 * HOUR if number % 7 == 2 else HOUR / 12))
        if number % 9 == 0:
            times.append(issued + 6 * HOUR)
    settled = pd.Series(dtype=float)
    for now in times:
        card, schedule = run_live(own, days, now)
        before, settled = settled, schedule["saved"].dropna()
        assert list(settled[: len(before)]) == list(before)
        assert settled.empty or settled.index[-1] == now.normalize() - HOUR
    live = schedule.dropna(subset="saved")
    backtested = days.followed(own, pd.DatetimeIndex(times)).table[: live.index[-1]]
    assert live.index.equals(backtested.index) and card.money["days"] >= 29
    pd.testing.assert_frame_equal(live[backtested.columns], backtested, check_freq=False, atol=1e-5)
    assert card.money["saved"] == pytest.approx(backtested["saved"].sum(), abs=0.01)
    for name in ("battery", "flexible", "charging", "generator", "curtailed"):
        assert live[f"{name}_mw"].max() > 0.01


@pytest.mark.parametrize("terms", [AUCTION, {"known": {"price": "after_auction"}}])
def test_a_first_plan_after_the_results_trades_nothing_on_that_day(terms):
    own = site(terms=terms, battery=BATTERY)
    days = days_of(own, 4)
    first, *later = days.price.issues
    card, _ = run_live(own, days, first + 2.5 * HOUR)
    assert "before its gate closed, at 12:00" in card.notes[0]
    for issued in later:
        card, schedule = run_live(own, days, issued)
    by_day = schedule["earned"].groupby(schedule.index.day).sum()
    assert by_day[5] == 0 and by_day[6] > 5 and card.money["days"] == 2


def test_a_revised_forecast_changes_no_bid_after_the_gate_even_if_the_prices_are_late():
    own = site(terms=AUCTION, battery=BATTERY)
    days = days_of(own, 1)
    ((issued, forecast),) = days.price.issues.items()
    revised = replace(
        forecast, table=forecast.table.assign(mean=forecast.table["mean"].to_numpy()[::-1])
    )
    _, bid = run_live(own, days, issued)
    _, late = run_live(own, days, issued + 6 * HOUR, "2024-03-04", revised)
    assert late["battery_mw"][:24].equals(bid["battery_mw"][:24])
    assert not late["battery_mw"][24:].equals(bid["battery_mw"][24:])


def test_the_live_savings_count_what_curtailing_saved():
    own = site(terms=AUCTION, solar={"power_mw": 2, "curtail": True})
    days = past(own, hourly([-25] * 24 * 9, "2024-03-01"), FIRST, 3)
    for issued in days.price.issues:
        card, _ = run_live(own, days, issued)
    assert (card.money["saved"], card.money["earned"]) == (24 * 2 * 25, 0)


def test_a_day_waits_for_its_meter_and_keeps_its_terms():
    load = hourly([1000] * 24 * 30, "2024-02-15")
    own = site(terms=AUCTION, load=meter(load[:"2024-03-04"]), tariff={"import_fee": 10})
    days = past(own, hourly([50] * 24 * 15, "2024-03-01"), FIRST, 5)
    times = list(days.price.issues)
    for issued in times[:4]:
        card, _ = run_live(own, days, issued)
    assert not card.money and "wait for load" in card.notes[-1]
    load["2024-03-05":] = 2000
    edited = site(terms=AUCTION, load=meter(load), tariff={"import_fee": 99})
    assert run_live(edited, days, times[4])[0].money["earned"] == -3 * 24 * 2 * 60


def test_what_the_site_has_metered_replaces_the_controller():
    stored = hourly([50] * 60 + [20] * 100, "2024-03-03")  # It delivers once, on March 5 at 11:00.
    grid = hourly([0] * 59 + [-90] + [0] * 100, "2024-03-03")
    metered = {"stored": meter(stored, "soc.csv", unit="%"), "grid": meter(grid, "grid.csv")}
    own = site(terms=AUCTION, battery=BATTERY, metered=metered)
    days = days_of(own, 3)
    for issued in days.price.issues:
        card, schedule = run_live(own, days, issued)
    assert list(schedule["battery_mw"][:24]) == [0] * 11 + [0.09] + [0] * 12
    price = days.price.prices.published["2024-03-05 11:00"]
    assert card.money["earned"] == pytest.approx(0.09 * (price - 5))


@pytest.mark.parametrize("hours", [1.5, 13])  # The second is the midnight after a settled day.
def test_a_reported_charge_is_planned_from_and_is_not_free(hours):
    own = site(terms=AUCTION, decide="after_auction", battery=BATTERY)
    days = past(own, hourly([40] * 24 * 9, "2024-03-01"), FIRST, 3)
    first, second, third = days.price.issues
    run_live(own, days, first)
    now = first + hours * HOUR
    run_live(own, days, now)
    PlanRecord(Path("plans/site"), "m", own).add_charge(now, 0.1)
    _, schedule = run_live(own, days, now)
    assert schedule["battery_mw"][now:].sum() == pytest.approx(0.1)
    run_live(own, days, second)
    _, schedule = run_live(own, days, third + 14 * HOUR)
    assert schedule["corrected_mwh"].sum() == pytest.approx(0.1)
    assert schedule["saved"].sum() == pytest.approx(-0.1 * 5)  # That is the wear of selling it.


def test_a_home_battery_follows_the_true_load_where_the_plan_balances_the_site():
    load = hourly(np.random.default_rng(0).gamma(2, 0.3, 24 * 30), "2024-02-15")
    battery = {"power_kw": 5, "capacity_kwh": 30, "stored_kwh": 30}
    own = site(
        unit="kWh", battery=battery, load=meter(load), tariff={"import_fee": 0.2, "export_price": 0}
    )
    days = past(own, hourly([40] * 24 * 9, "2024-03-01"), FIRST, 1)
    table = days.followed(own).table
    assert table["grid_mw"].abs().max() < 1e-8 < table["load_mw"].std()
    ((now, forecast),) = days.price.issues.items()
    known = {"price": Known(Prices(own.rules, *[prices()[:now]] * 3), forecast)}
    done = step(
        own, Standing(), now, {"price": prices()[:now]}, forecasts_at(own, now, known, days.meters)
    )
    assert done.plan.table["self_use"].iloc[0] == 1


def test_a_load_is_forecast_as_a_series_from_only_its_past():
    load = factory(45, "2024-02-01")
    own = site(terms=AUCTION, load=meter(load))
    market = MarketData(own.rules, prices().to_frame("price"))
    day = own.rules.clock.day(pd.Timestamp("2024-03-12T12:00Z"))
    meters = Meters.read(own)
    backtested = meter_forecasts(meters, day - 1, day + 1, market)["load"][
        "2024-03-12":"2024-03-12"
    ]
    now = pd.Timestamp("2024-03-11 11:05", tz="Europe/Berlin")
    live = meter_forecasts(meters.as_of(now, now), day, day, market)["load"]
    np.testing.assert_allclose(live, backtested, atol=1e-7)
    assert live["2024-03-12 12:00"] > 0.15 > 0.06 > live["2024-03-12 02:00"]
    assert not meter_forecasts(meters.as_of(now - 20 * DAY, now), day - 20, day - 20, market)
