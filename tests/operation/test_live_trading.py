"""A trading site's live runs: its orders, its missed gates and its fills."""

import io

import pandas as pd
import pytest

from meritcast.decisions.trading.fills import read_fills
from meritcast.operation import events, timing
from meritcast.operation.plan_record import PlanRecord
from meritcast.report.bulletin import Bulletin
from meritcast.server import orders, plans
from tests.decisions.trading import (
    FCR,
    INTRADAY,
    PATHS,
    PRICE,
    UP,
    at,
    live_run,
    market_rules,
    noisy_market,
    past,
    trader,
)

BATTERY = {"power_mw": 4, "capacity_mwh": 8, "stored_mwh": 4, "wear": 5, "cycles_per_day": 2}
TRADES = [FCR | {"lot_mw": 1}, UP | {"paid": "bid"}, PRICE | {"lot_mw": 0.1}, INTRADAY]
FIRST, EVE = "2024-06-03", "2024-06-02"
RUNS = ("07:05", "08:35", "11:05", "14:05")


@pytest.fixture
def site():
    return trader(TRADES, market_rules("15min"), battery=BATTERY)


@pytest.fixture
def days(site):
    return past(
        site,
        FIRST,
        5,
        noisy_market(8) | {"up": [9], "fcr": [25]},
        **noisy_market(7) | {"fcr": [30]},
    )


@pytest.fixture
def run(site, days):
    return lambda text, site=site: live_run(site, days, at(text))


def schedule():
    table = pd.read_csv(PATHS.schedule, index_col="time")
    return table.set_axis(pd.to_datetime(table.index, utc=True).tz_convert("Europe/Berlin"))


def test_live_runs_book_what_their_backtest_books(site, days, run):
    times = [f"2024-06-{day:02} {time}" for day in range(2, 7) for time in RUNS]
    times = [time for place, time in enumerate(times) if place not in (4, 10, 13, 14, 15)]
    for time in times:
        card = run(time)
    live = schedule().dropna(subset="saved")
    backtested = days.followed(site, pd.DatetimeIndex(map(at, times))).table[: live.index[-1]]
    assert len(live) == 3 * 96
    pd.testing.assert_frame_equal(
        live[backtested.columns], backtested, check_freq=False, check_names=False, atol=1e-5
    )
    assert card.money["fcr_earned"] == pytest.approx(backtested["fcr_earned"].sum())


def test_each_run_gives_the_orders_of_its_gate(run, monkeypatch):
    monkeypatch.setattr(timing, "wall_clock", lambda: at(f"{EVE} 07:05"))
    for time, series, gate in zip(
        RUNS, ["fcr", "up", "price", "intraday"], ["08", "09", "12", "15"], strict=True
    ):
        card = run(f"{EVE} {time}")
        table = pd.read_csv(PATHS.orders)
        assert list(table) == ["series", "gate_closure", "start", "end", "side", "mw", "limit"]
        assert set(table["series"]) == {series} and not card.alerts
        assert set(table["gate_closure"]) == {f"{EVE}T{gate}:00:00+02:00"}
        assert (table["mw"] > 0).all() and table["start"].str.startswith(FIRST).all()
        assert (
            table["limit"].notna().all() if series in ("fcr", "up") else table["limit"].isna().all()
        )
        notice = events.plans(Bulletin(plans=[card]))[0].text
        assert notice.startswith(f"site, {series} for Mon 3 Jun, by {gate}:00 on Sunday: ")
        assert orders.open_orders(card, at(f"{EVE} {time}")) == PATHS.orders.read_text()
        assert orders.as_json(card, Bulletin(), at(f"{EVE} {gate}:01"))["orders"] == []
        assert min(map(int, PATHS.next_runs.read_text().split())) <= at(f"{EVE} {time}").timestamp()
    assert str(int(at(f"{FIRST} 07:01").timestamp())) in PATHS.next_runs.read_text().split()
    run(f"{EVE} 15:05")
    assert pd.read_csv(PATHS.orders).empty


def test_a_missed_gate_gets_no_trade_and_an_alert(run):
    run(f"{EVE} 07:05")
    card = run(f"{EVE} 14:05")
    assert [alert.values["series"] for alert in card.alerts] == ["up", "price"]
    assert "price closed at 12:00 on Sunday without any orders" in card.alerts[1].words
    run("2024-06-04 07:05")
    day = schedule()[FIRST:FIRST]
    assert day[["up_mw", "price_mw", "imbalance_mw"]].abs().max(axis=None) < 1e-6
    assert day["fcr_earned"].sum() > 0 < day["intraday_mw"].max()


def test_the_site_delivers_nothing_that_no_order_has_sold(run):
    card = run(f"{EVE} 07:05")
    assert schedule()["battery_mw"].abs().max() > 0
    rows = pd.read_csv(io.StringIO(card.schedule_csv)).to_dict("records")
    told = [plans.now(rows, card.minutes, time) for time in schedule().index]
    assert all(now == {"mode": "hold", "power_w": 0, "is_planned": True} for now in told)
    run("2024-06-04 07:05")
    day = schedule()[FIRST:FIRST]
    assert day["battery_mw"].abs().max() < 1e-6 and day["earned"].sum() == pytest.approx(
        day["fcr_earned"].sum()
    )


def test_fills_replace_what_was_assumed(site, run):
    run(f"{EVE} 07:05")
    offered = pd.read_csv(PATHS.orders)
    fills = offered.assign(price=77.0, mw=[0, *offered["mw"][1:]])
    spans = {"fcr": (at(FIRST), at("2024-06-04"))}
    record = PlanRecord(PATHS.plans, "m", site)
    for table in (offered.assign(price=1.0), fills):  # The later file counts.
        record.add_fills(
            read_fills(table.to_csv().encode(), "f.csv", site, spans), at(f"{EVE} 07:30")
        )
    for time in ("07:35", *RUNS[1:]):
        run(f"{EVE} {time}")
        assert "fcr" not in set(pd.read_csv(PATHS.orders)["series"])
    run("2024-06-04 07:05")
    day = schedule()[FIRST:FIRST]
    assert day["fcr_earned"].sum() == pytest.approx(77 * 4 * fills["mw"].sum())
    assert day["fcr_mw"][pd.Timestamp(offered["start"][0])] == 0


@pytest.mark.parametrize("trades", [([PRICE], TRADES), (TRADES, [PRICE])])
def test_the_money_so_far_outlasts_a_change_of_the_trades(run, trades):
    for number, day in enumerate(range(2, 7)):
        own = trader(trades[number > 2], market_rules("15min"), battery=BATTERY)
        before = schedule().dropna(subset="saved") if number else None
        for time in RUNS:
            card = run(f"2024-06-{day:02} {time}", own)
        if number > 2:
            kept = schedule()[: before.index[-1] + pd.Timedelta("59min")]
            kept = kept[kept.index.day <= before.index[-1].day]
            assert kept["earned"].sum() == pytest.approx(before["earned"].sum()) != 0
    assert schedule()["saved"][FIRST:"2024-06-05"].notna().all() and not card.alerts
