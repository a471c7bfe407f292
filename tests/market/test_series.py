"""Each series of a market has its own intervals, and sees the others as they became known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.common.errors import InputError
from meritcast.market import quality
from meritcast.market.screen import screened
from meritcast.market.table import MarketData
from meritcast.market.terms import Terms, stored_rules

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ZONE = "Europe/Berlin"
FCR = {"kind": "reserve", "resolution": "4h", "issue_time": "07:00", "gate_closure": "08:00"}
FCR["results"] = "08:30"
INTRADAY = {"resolution": "15min", "issue_time": "14:00", "gate_closure": "15:00"}
INTRADAY["results"] = "15:30"
TERMS = {"timezone": ZONE, "gate_closure": "12:00", "results": "13:00"}
TERMS["known"] = {"wind": "day_ahead"}
TERMS["series"] = {"fcr": FCR, "intraday": INTRADAY, "real_time": {}, "load": {"kind": "power"}}


def at(text):
    return pd.Timestamp(text, tz=ZONE)


def made(first="2024-03-20", last="2024-04-05", **terms):
    """Return a market in which every column counts its quarter-hours."""
    terms = TERMS | terms
    times = pd.date_range(first, last, freq="15min", tz=ZONE, inclusive="left")
    columns = ["price", "wind", *terms["series"]]
    frame = pd.DataFrame(dict.fromkeys(columns, np.arange(len(times)) * 1.0), times)
    return meritcast.Market.from_frame(frame, **terms)


@pytest.mark.parametrize(
    ("target", "last_known"),
    [
        ("fcr", {"fcr": "25 20:00", "price": "25 20:00", "wind": "25 20:00", "load": "25 00:00"}),
        ("price", {"fcr": "26 23:00", "price": "25 23:00", "wind": "26 23:00", "load": "25 10:00"}),
        ("intraday", {"intraday": "25 23:45", "price": "26 23:45", "real_time": "25 13:45"}),
    ],
)
def test_each_series_sees_the_others_as_they_stand_at_its_issue_time(target, last_known):
    market = made().with_target(target)
    issued = market.rules.issue_times(np.array([market.rules.clock.day(at("2024-03-26"))]))[0]
    known = market.as_of(issued).table
    found = {name: f"{known[name].last_valid_index():%d %H:%M}" for name in last_known}
    assert found == last_known
    for name, last in last_known.items():
        assert market.rules.is_known_ahead(name) == last.startswith("26")


def test_an_auction_is_known_at_its_results_and_never_at_its_gate():
    market = made()
    assert market.as_of("2024-03-25 12:59").table["price"].last_valid_index().day == 25
    assert market.as_of("2024-03-25 13:00").table["price"].last_valid_index().day == 26
    market = made(results=None)
    assert market.as_of("2024-03-25 12:00").table["price"].last_valid_index().day == 25
    assert "set `results`" in market.notes[0]


def test_a_cut_market_keeps_no_later_value_for_another_series():
    seen = made().as_of("2024-03-25 11:00").with_target("intraday")
    assert seen.table["intraday"].last_valid_index() == at("2024-03-25 23:45")


@pytest.mark.parametrize(
    ("times", "issued", "known"),
    [
        (("D-2 14:00", "D-2 15:00"), "2024-03-24 14:00", "2024-03-24 16:00"),
        (("D 09:00", "D 10:00"), "2024-03-26 09:00", "2024-03-26 11:00"),
    ],
)
def test_a_gate_may_lie_on_another_day(times, issued, known):
    results = f"{times[1].split()[0]} {known[-5:]}"
    keys = {"issue_time": times[0], "gate_closure": times[1], "results": results}
    market = made("2024-03-01", series={"x": keys})
    table = meritcast.backtest(market, "day_ahead", *["2024-03-26"] * 2, model="naive", series="x")
    assert set(table.table["issued"]) == {at(issued)}
    assert market.as_of(known).table["x"].last_valid_index() == at("2024-03-26 23:00")


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 3), ("2024-10-27", 5)])
def test_blocks_keep_to_the_clock_and_a_blocks_price_is_spread_over_its_hours(day, hours):
    times = pd.date_range(f"{day[:8]}20", periods=14 * 24, freq="h", tz=ZONE)
    frame = pd.DataFrame(
        {"fcr": 60.0 + times.hour // 4, "wind": 1.0 * np.arange(len(times))}, times
    )
    keys = {"timezone": ZONE, "series": {"fcr": FCR | {"per": "block"}}}
    table = meritcast.Market.from_frame(frame, **keys).with_target("fcr").table.loc[day]
    assert list(table.index.hour) == [0, 4, 8, 12, 16, 20]
    assert list(table["fcr"]) == pytest.approx([60 / hours, *(np.arange(61, 66) / 4)])
    assert table["wind"].iloc[0] == frame["wind"].loc[day].iloc[:hours].mean()


def test_the_vintages_of_a_block_are_those_of_its_own_hours():
    times = pd.date_range("2024-03-25", periods=9 * 24, freq="h", tz=ZONE)
    frame = pd.DataFrame({"fcr": 5.0, "wind": 1.0 * times.hour}, times)
    frame["published"] = times - pd.Timedelta(days=3)
    market = meritcast.Market.from_frame(frame, timezone=ZONE, series={"fcr": FCR})
    seen = market.with_target("fcr")
    assert seen.rules.is_known_ahead("wind")
    known = seen.as_of("2024-03-30 07:00").table
    assert known["wind"][at("2024-03-31")] == pytest.approx((0 + 1 + 3) / 3)
    assert known["fcr"].last_valid_index() == at("2024-03-30 20:00")


def test_blocks_in_utc_are_not_known_before_they_end():
    times = pd.date_range("2024-01-01", periods=80, freq="3h", tz="UTC")
    hours = pd.date_range(times[0], times[-1], freq="h")
    pd.DataFrame({"price": np.arange(len(hours))}, hours).to_csv("a.csv", index_label="time")
    pd.DataFrame({"x": np.arange(len(times))}, times).to_csv("b.csv", index_label="time")
    text = f"timezone: {ZONE}\nsources:\n- {{files: a.csv, columns: {{price: price}}}}\n"
    text += "- {files: b.csv, columns: {x: x}}\n"
    (path := Path("m.yaml")).write_text(text)
    known = meritcast.read(path).as_of("2024-01-05 03:00").table["x"]
    assert known.max() == 31  # The next block lasts from 01:00 to 04:00 in Berlin.
    path.write_text(text + "series: {x: {}}")
    with pytest.raises(InputError, match=r"series\.x\.resolution.*midnight"):
        meritcast.read(path)


def test_a_shutdown_is_no_glitch_in_a_power_but_is_one_in_a_price():
    times = pd.date_range("2024-01-01", periods=60 * 24, freq="h", tz=ZONE)
    values = 200 + 50 * np.random.default_rng(0).random(len(times))
    values[40 * 24 : 50 * 24] = 0
    frame = pd.DataFrame({"price": values, "load": values, "fcr": values}, times)
    series = {"load": {"kind": "power"}, "fcr": {"kind": "reserve"}}
    market = meritcast.Market.from_frame(frame, timezone=ZONE, series=series)
    marks = screened(market).suspect
    assert [bool(marks[name].any()) for name in frame] == [True, False, False]
    assert all(warning.startswith("price") for warning in quality.warnings(market))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"results": "07:30"}, r"series\.x\.results: is before the auction's `gate_closure`"),
        ({"issue_time": "09:00"}, r"series\.x\.issue_time: is after `gate_closure`"),
        ({"resolution": "5h"}, r"series\.x\.resolution: a day cannot be cut"),
        ({"floor": -1}, r"series\.x\.floor: a reserve's price is never negative"),
        ({"unit": "MWh"}, r"series\.x\.unit"),
        ({"kind": "power", "per": "block"}, r"series\.x\.per"),
        ({"gate_closure": "8 am"}, r"series\.x\.gate_closure: .* no time of day"),
    ],
)
def test_a_mistake_in_a_series_names_its_key(keys, message):
    with pytest.raises(InputError, match=message):
        made(series={"x": FCR | keys})


def test_an_unknown_series_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"`series`: .* no series 'fcx'.*fcr"):
        made().with_target("fcx")
    with pytest.raises(InputError, match="add it under `series:`"):
        made().with_target("wind")


def test_a_role_follows_the_usual_name_unless_the_file_states_another():
    terms = Terms(timezone=ZONE, roles={"verbrauch": "load", "load": "other"})
    rules = terms.rules(dict.fromkeys(["price", "load", "verbrauch", "gas_price"], "1h"))
    assert [rules.of_role(role) for role in ("load", "gas", "wind")] == [
        "verbrauch",
        "gas_price",
        None,
    ]


def test_a_series_table_is_stored_whole(tmp_path):
    market = made().with_target("fcr")
    market.save(tmp_path / "table.parquet")
    loaded = MarketData.load(tmp_path / "table.parquet")
    assert loaded.rules == market.rules
    pd.testing.assert_frame_equal(loaded.table, market.table, check_freq=False)


def test_the_rules_of_an_earlier_format_say_what_they_said():
    header = {"timezone": ZONE, "issue_time": "10:00", "price_cap": 4000, "thresholds": [0, 150]}
    header |= {"known": {"price": "after_auction", "wind": "day_ahead"}, "delays": {"price": "2h"}}
    header |= {"periods": {"price": "60min", "wind": "60min"}, "revised": ["wind"]}
    rules = stored_rules(header)
    known = rules.known_at("price", pd.DatetimeIndex([at("2024-01-02")]))
    assert known[0] == np.datetime64("2024-01-01T11:00:00.000001")
    assert (rules.limits[1], rules.thresholds, rules.revised) == (4000, (0, 150), ["wind"])
    assert rules.is_known_ahead("wind")
