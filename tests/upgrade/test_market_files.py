"""Market files as earlier releases wrote them."""

import re
from pathlib import Path

import pytest

from meritcast.common.yaml import parse_yaml
from meritcast.project.ready import find, zones
from meritcast.sources.assemble import read_market
from meritcast.sources.spec import read_spec
from meritcast.upgrade.market_files import upgraded

NO_LIMITS = r"price_(floor|cap): .*\n", ""
ONE_PER_SERVICE = {zone.service: name for name, zone in zones().items()}.values()


@pytest.mark.parametrize("name", ONE_PER_SERVICE)
def test_todays_ready_markets_need_nothing(name):
    text = find(name).market_file()
    assert upgraded(text) == (text, [])


@pytest.mark.parametrize(
    ("name", "edits"),
    [
        ("ercot_north", [NO_LIMITS, ("228", "29")]),
        *((name, [NO_LIMITS]) for name in ("GB", "nyiso_west", "pjm_western", "ontario")),
        ("nsw1", [("after_day", "after_delivery"), (r"price_cap: .*\n", "")]),
        ("nsw1", [(r"known: .*\n", "")]),
        ("finland", [(r" +every: 27d.*\n", "")]),
        (
            "germany",
            [
                ("price_floor: -600", "price_floor: -500"),
                ("day_ahead   # but", "after_auction   # but"),
            ],
        ),
        ("alberta", [(r" +quota: .*\n", ""), ("ahead_days: 9", "ahead_days: 8")]),
    ],
)
def test_an_earlier_ready_market_becomes_todays_and_keeps_its_comments(name, edits):
    today = earlier = find(name).market_file()
    for pattern, replacement in edits:
        earlier = re.sub(pattern, replacement, earlier)
    text, reasons = upgraded(earlier)
    assert parse_yaml(text, name) == parse_yaml(today, name)
    assert re.findall("#.*", text) == re.findall("#.*", earlier)
    assert reasons
    assert upgraded(text) == (text, [])


def test_prices_in_another_unit_get_no_limits():
    text = re.sub(*NO_LIMITS, find("ercot_north").market_file())
    text = text.replace("    stamps: end\n", "    stamps: end\n    scale: {price: 0.1}\n")
    assert upgraded(text) == (text, [])


def test_a_price_that_was_joined_from_two_headers_still_reads():
    Path("a.csv").write_text("time,old_N\n2024-06-01 00:00,1\n")
    Path("b.csv").write_text("time,N\n2024-06-01 02:00,2\n")
    text, reasons = upgraded(
        "timezone: UTC\nzones: [N]\nsources:\n"
        "  - files: a.csv   # mine\n    columns:\n      price: old_{zone}\n"
        "  - files: b.csv\n    columns:\n      price: {zone}\n"
    )
    Path("m.yaml").write_text(text)
    assert list(read_market(Path("m_N.yaml")).table["price"].dropna()) == [1, 2]
    assert "'old_{zone}' and '{zone}'" in reasons[0]


def test_a_file_that_delays_its_price_in_place_of_results_stays_and_knows_it_no_earlier():
    today = find("pjm_western").market_file()
    earlier = re.sub(r"(gate_closure|results): .*\n", "", today)
    earlier = earlier.replace(
        "delays:\n", "known: {price: after_auction}\ndelays:\n  price: 210min\n"
    )
    assert upgraded(earlier) == (earlier, [])
    known = []
    for text in (earlier, today):
        Path("m.yaml").write_text(text)
        rules = read_spec(Path("m.yaml")).rules({"price": "60min"})
        known.append(rules.known_at("price", rules.clock.grid(19_737, 19_737)))
    assert (known[0] >= known[1]).all()
