"""Trades against trying every one, and against the physics."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from meritcast.api import plan_backtest
from meritcast.decisions.decide import decide
from meritcast.decisions.forecasts import Expected, Forecasts
from meritcast.decisions.meters import Meters
from meritcast.decisions.state import State
from meritcast.decisions.trading.gates import Window
from meritcast.decisions.trading.offers import LEVELS, best_bids
from meritcast.decisions.trading.orders import Commitment
from tests.decisions.sites import hourly, meter
from tests.decisions.trading import (
    DOWN,
    FCR,
    INTRADAY,
    PRICE,
    UP,
    at,
    market_rules,
    noisy_market,
    past,
    trader,
)

LOT = {"lot_mw": 1}
HALF_FULL = {"power_mw": 1, "capacity_mwh": 2, "stored_mwh": 1, "efficiency": 1}
DAY = "2024-06-03"


def evening(site, prices, commitments=None):
    """Return the plan of a day's last hours. Each series without commitments is due."""
    start, end = at(f"{DAY} {24 - len(prices['price'])}:00"), at("2024-06-04")
    series = {name: hourly(values, start.tz_localize(None)) for name, values in prices.items()}
    others = {
        name: Expected(values, start, start) for name, values in series.items() if name != "price"
    }
    forecasts = Forecasts(series["price"], Meters.read(site), start, start, others=others)
    gates = {
        name: Window(end if name in (commitments or {}) else start, end) for name in site.venues
    }
    return decide(site, State(at=start), forecasts, gates, commitments or {})


def deliverable(plans, held):
    """Mark the hourly plans that a battery of 2 MW and 4 MWh can deliver beside reserves."""
    (up_mw, down_mw), (up_mwh, down_mwh) = held
    after = 2 - plans.cumsum(axis=1)
    fits = (plans <= 2 - up_mw) & (-plans <= 2 - down_mw)
    for stored in (after, after + plans):
        fits &= (stored >= up_mwh) & (stored <= 4 - down_mwh)
    return fits.all(axis=1) & (plans.clip(0).sum(axis=1) <= 4)


@pytest.mark.parametrize("seed", range(10))
def test_four_markets_earn_what_trying_every_order_does(seed):
    random = np.random.default_rng(seed)
    price, intraday = random.normal(40, 50, (2, 6))
    fcr, up = random.uniform(0, 70, (2, 2)).repeat(
        [2, 4], axis=1
    )  # The first block has two hours left.
    plans, best = np.array(list(product(range(-2, 3), repeat=6))), -np.inf
    for offers in product(product(range(3), repeat=2), product(range(5), repeat=2)):
        both, upward = np.repeat(offers, [2, 4], axis=1)
        able = plans[deliverable(plans, [(both + upward, both), (both + 2 * upward, both)])]
        if len(able):
            final = able @ intraday - 5 * able.clip(0).sum(axis=1)
            best = max(
                best, both @ fcr + upward @ up + (able @ (price - intraday)).max() + final.max()
            )
    battery = {"power_mw": 2, "capacity_mwh": 4, "stored_mwh": 2, "efficiency": 1, "wear": 5}
    trades = [{"series": "fcr", "reserve": "both", "hours": 1}, UP, PRICE, INTRADAY]
    site = trader([trade | LOT for trade in trades], battery=battery | {"cycles_per_day": 1})
    plan = evening(site, {"price": price, "intraday": intraday, "fcr": fcr, "up": up})
    assert plan.table["earned"].sum() == pytest.approx(best, abs=0.2)


def test_a_later_gate_keeps_what_the_earlier_ones_have_sold():
    site = trader([FCR, PRICE], battery=HALF_FULL)
    sold = Commitment("fcr", at(f"{DAY} 20:00"), at("2024-06-04"), 0.4, 3)
    table = evening(site, {"price": [0, 0, 900, 900], "fcr": [0] * 4}, {"fcr": [sold]}).table
    assert list(table["fcr_mw"]) == [0.4] * 4 and table["fcr_earned"].sum() == pytest.approx(4.8)
    assert list(table["price_mw"][2:]) == [0.5, 0.5]


def test_an_offer_is_priced_at_what_it_gives_up():
    site = trader([{"series": "up", "reserve": "up"}, PRICE], generator={"power_mw": 2, "cost": 50})
    table = evening(site, {"price": [80, 80, 60, 20], "up": [25] * 4}).table
    assert list(table["up_mw"]) == [2] * 4 and table["generator_mw"].max() == 0
    assert list(table["up_limit"]) == [(30 + 30 + 10) / 4] * 4
    table = evening(site, {"price": [80, 80, 60, 20], "up": [17] * 4}).table
    assert table["up_mw"].max() == 0 and list(table["price_mw"]) == [2, 2, 2, 0]


def test_a_flexible_load_offers_what_it_could_stop_or_start():
    load = {"power_mw": 2, "hours": 4, "per": "day", "allowed": "08:00-16:00"}
    reserves = [{"series": "up", "reserve": "up"}, {"series": "down", "reserve": "down"}]
    site = trader([*reserves, PRICE], flexible=load)
    table = past(site, DAY, 1, price=[50], up=[1, 1, 9, 2, 1, 1], down=[3]).followed(site).table
    by_block = table[["flexible_mw", "up_mw", "down_mw"]][::4].to_numpy().tolist()
    assert by_block == [[0, 0, 0], [0, 0, 0], [2, 2, 0], [0, 0, 2], [0, 0, 0], [0, 0, 0]]
    assert table["earned"].sum() == pytest.approx(4 * 2 * (9 + 3 - 50))


def test_a_reserve_fits_the_connection_and_is_shared_among_the_parts():
    keys = {"battery": HALF_FULL, "generator": {"power_mw": 2, "cost": 500}}
    for grid, mw in [({}, 2.5), ({"export_mw": 1.5}, 1.5)]:
        table = evening(trader([UP], grid=grid, **keys), {"price": [9] * 4, "up": [5] * 4}).table
        assert list(table["up_mw"]) == [mw] * 4 and table["battery_mw"].abs().max() == 0


def test_an_outage_after_the_sale_is_told():
    outage = {"part": "battery", "from": f"{DAY} 22:00", "to": f"{DAY} 23:00", "power_mw": 0}
    site = trader([FCR], battery=HALF_FULL, outages=[outage])
    sold = Commitment("fcr", at(f"{DAY} 20:00"), at("2024-06-04"), 0.8, 3)
    prices = {"price": [9] * 4, "fcr": [5] * 4}
    assert evening(site, prices, {"fcr": [sold]}).notes == (
        "From Monday 22:00 the site cannot hold all the reserve that it has sold.",
    )
    assert evening(site, prices).table["fcr_mw"].max() == 0


@pytest.mark.parametrize(
    ("seed", "first", "intraday", "lots"),
    [
        (0, "2024-03-30", "1h", False),
        (1, "2024-10-26", "15min", False),
        (2, "2024-03-30", "15min", True),
        (3, "2024-10-26", "1h", True),
    ],
)
def test_every_gate_keeps_the_physics_across_clock_changes(seed, first, intraday, lots):
    reserves, energy = [FCR, UP | {"paid": "bid"}, DOWN], [PRICE, INTRADAY]
    if lots:
        reserves, energy = [r | LOT for r in reserves], [e | {"lot_mw": 0.1} for e in energy]
    battery = {"power_mw": 5, "capacity_mwh": 11, "min_mwh": 1, "wear": 4, "cycles_per_day": 1.5}
    site = trader(reserves + energy, market_rules(intraday), battery=battery)
    guesses = noisy_market(seed + 50) | {"up": [9]}
    table = past(site, first, 3, guesses, **noisy_market(seed)).followed(site).table
    hours = pd.Timedelta(intraday) / pd.Timedelta("1h")
    assert len(table) * hours == (71 if "03-30" in first else 73)
    assert table["imbalance_mw"].abs().max() < 1e-6
    np.testing.assert_allclose(
        table["battery_mw"], table["price_mw"] + table["intraday_mw"], atol=1e-6
    )

    fcr, up, down = (table[f"{name}_mw"] for name in ("fcr", "up", "down"))
    at_midnight = (
        table["stored_mwh"].shift(fill_value=1).groupby(table.index.day).transform("first")
    )
    for mw in (table["price_mw"], table["battery_mw"]):  # These are the positions after each gate.
        gains = -hours * mw.where(mw > 0, 0.9 * mw)
        after = at_midnight + gains.groupby(table.index.day).cumsum()
        assert (mw + 1.25 * fcr + up).max() < 5 + 1e-6 > (1.25 * fcr + down - mw).max()
        for stored in (after, after - gains):
            assert (stored - 0.5 * fcr - 2 * up).min() > 1 - 1e-6
            assert (stored + 0.5 * fcr + 2 * down).max() < 11 + 1e-6
        assert (hours * mw.clip(0)).groupby(table.index.day).sum().max() < 16.5 + 1e-6
    for name, venue in site.venues.items():
        mw = table[f"{name}_mw"]
        assert mw.abs().max() > 0 and (mw.groupby(venue.starts(mw.index)).nunique() == 1).all()
        if lots:
            np.testing.assert_allclose(mw / venue.lot_mw, (mw / venue.lot_mw).round(), atol=1e-6)
    wear = 4 * hours * table["battery_mw"].clip(0)
    np.testing.assert_allclose(
        table["earned"], table.filter(like="_earned").sum(axis=1) - wear, atol=1e-5
    )


def test_the_orders_know_nothing_of_later_results():
    site = trader([FCR, UP, PRICE, INTRADAY], battery=HALF_FULL)
    values = noisy_market(0)

    def changed(name):
        return lambda times: (
            values[name](times) + 300 * ((times >= at("2024-06-04")) & (times.hour > 11))
        )

    first = past(site, DAY, 2, values, **values).followed(site).table
    for name, decided in [
        ("intraday", ["fcr", "up", "price", "intraday"]),
        ("price", ["fcr", "up", "price"]),
    ]:
        other = past(site, DAY, 2, values, **values | {name: changed(name)}).followed(site).table
        columns = [f"{series}_mw" for series in decided]
        assert other[columns].equals(first[columns]) and not other["earned"].equals(first["earned"])


def test_the_best_bid_is_that_of_the_textbook():
    uniform = 10 + 30 * LEVELS[None, :]  # The gain of a bid b is (b - cost) * (40 - b) / 30.
    for cost, best in [(0, 20), (4, 22)]:
        (bid,), (chance,) = best_bids(uniform, cost)
        assert bid == pytest.approx(best, abs=0.4) and chance == pytest.approx((40 - bid) / 30)
    assert best_bids(uniform, 33)[0] == [33]


def test_an_offer_earns_its_bid_and_a_refused_one_frees_its_headroom():
    offer = {"series": "up", "reserve": "up", "paid": "bid"}
    site = trader([offer, PRICE], generator={"power_mw": 1, "cost": 50})
    days = past(site, DAY, 1, {"up": [100]}, price=[60], up=[200, 200, 200, 5, 5, 5])
    table = days.followed(site).table
    (bid,) = table["up_earned"][:12].unique()
    assert 70 < bid < 80 and list(table["up_mw"]) == [1] * 12 + [0] * 12
    assert list(table["generator_mw"]) == list(table["price_mw"]) == [0] * 12 + [1] * 12


def test_a_failed_auction_leaves_the_earlier_position():
    site = trader([PRICE, INTRADAY], market_rules("15min"), battery=HALF_FULL)
    values = noisy_market(1)

    def failing(times):
        return np.where(times.normalize() == at("2024-06-04"), np.nan, values["intraday"](times))

    days = past(site, DAY, 3, values, **values | {"intraday": failing})
    outcome, notes = days.outcome(site)
    traded = outcome.table["intraday_mw"].abs().groupby(outcome.table.index.day).sum()
    assert (
        traded[4] == 0 < min(traded[3], traded[5])
        and outcome.table["imbalance_mw"].abs().max() < 1e-6
    )
    assert "intraday lacks prices on 1 of the days. Nothing is traded there." in notes


def test_a_site_buys_its_expected_load_and_settles_the_rest_as_imbalance():
    load = hourly([1000] * 24 * 40, "2024-05-01")
    load[f"{DAY} 10:00"] = 1400
    site = trader([PRICE | {"lot_mw": 0.1}], load=meter(load), imbalance="real_time")
    table = past(site, DAY, 1, price=[50], real_time=[300]).followed(site).table
    assert list(table["price_mw"]) == [-1] * 24
    assert table["imbalance_earned"].sum() == pytest.approx(-0.4 * 300)
    assert table["earned"].sum() == pytest.approx(-24 * 50 - 0.4 * 300)


def test_a_price_without_an_auction_takes_what_is_left():
    rules = market_rules(gate_closure=None, results=None)
    site = trader([FCR, INTRADAY, PRICE], rules, battery=HALF_FULL)
    table = past(site, DAY, 2, **noisy_market(2)).followed(site).table
    np.testing.assert_allclose(
        table["battery_mw"], table["price_mw"] + table["intraday_mw"], atol=1e-6
    )
    assert table[["fcr_mw", "intraday_mw", "price_mw"]].abs().max().min() > 0


def test_the_money_by_month_lies_between_the_price_alone_and_foresight(monkeypatch):
    monkeypatch.setattr(plan_backtest, "_DAYS_FOR_A_PROCESS", 0)
    site = trader([FCR, UP, DOWN, PRICE, INTRADAY], battery=HALF_FULL | {"wear": 5})
    days = past(site, "2024-05-30", 4, **noisy_market(3))
    outcome, _ = days.outcome(site)
    months = outcome.by_month
    assert list(months.index) == ["2024-05", "2024-06"]
    assert (months["saved_on_price_alone"] < months["saved"]).all()
    assert (months["saved"] < months["possible"]).all()
    assert outcome.scores["fcr_earned"] == pytest.approx(outcome.table["fcr_earned"].sum())
    plain = site.on_the_price_alone(market_rules())
    assert outcome.scores["saved_on_price_alone"] == pytest.approx(
        days.followed(plain).table["saved"].sum()
    )


def test_lots_that_fit_no_load_still_leave_a_plan():
    load = {"power_mw": 0.45, "hours": 5, "per": "day", "min_run_hours": 2}
    trades = [DOWN | {"lot_mw": 0.1}, PRICE | {"lot_mw": 0.1}, INTRADAY | {"lot_mw": 0.5}]
    site = trader(trades, battery={"power_mw": 1, "capacity_mwh": 1}, flexible=load)
    table = past(site, DAY, 1, **noisy_market(2)).followed(site).table
    assert table["flexible_mw"].sum() == pytest.approx(5 * 0.45)
    assert (
        table["imbalance_mw"].abs().max() < 0.25 + 1e-6 and (table["intraday_mw"] % 0.5 == 0).all()
    )
