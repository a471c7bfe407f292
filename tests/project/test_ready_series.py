"""The series that ready markets download on request, against services on loopback."""

import json
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.api.market import read_quietly
from meritcast.common.yaml import parse_yaml
from meritcast.project.params import load_params
from meritcast.project.ready import find, zones
from meritcast.sources.raw import RawFile, save_raw
from meritcast.sources.reader import read_source
from meritcast.sources.spec import read_spec
from tests.data_services import DAY, HOUR, TOKEN, Services
from tests.data_services.ercot import ercot_page

NOW = pd.Timestamp.now("UTC").floor("h")
ONE_PER_KIND = {(zone.service, *zone.series): name for name, zone in zones().items() if zone.series}
# The days on which the clock changes, by the first word of a time zone.
CHANGES = {
    "Europe": {"spring": "2025-03-30", "autumn": "2025-10-26"},
    "America": {"spring": "2025-03-09", "autumn": "2025-11-02"},
}


@pytest.fixture
def services(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("ENTSOE_TOKEN", TOKEN)
    made = Services(pd.DataFrame())
    with made.running() as made.pointed:
        yield made


def write(services, name, season=None):
    """Write a market file for the days around a clock change, or else for the newest days.

    The file has only the sources of the price and of the series, and no rate limits.
    """
    zone = find(name)
    day = NOW.tz_convert(zone.timezone).tz_localize(None).normalize()
    first, last = day - 2 * DAY, day + 2 * DAY
    if season:
        day = pd.Timestamp(CHANGES[zone.timezone.partition("/")[0]][season])
        first, last = day - DAY, day + DAY
    times = pd.date_range(first, last + DAY, freq="h", tz=zone.timezone, inclusive="left")
    prices = np.random.default_rng(0).integers(20, 90, len(times)).astype(float)
    services.table = pd.DataFrame({"price": prices, "load": 1.0}, times.tz_convert("UTC"))
    services.keeps_all_days = bool(season)

    content = parse_yaml(services.pointed(zone.market_file()), name)
    sources = []
    for source in content["sources"]:
        if source.get("on_request") or "price" in source["columns"]:
            source = source | {"since": f"{first:%F}", "rate_limit": "9999/s"}
            if season:
                source |= {"until": f"{last:%F}", "online_days": None}
            sources.append(source)
    delays = {name: text for name, text in content["delays"].items() if name in zone.series}
    content |= {"sources": sources, "known": {}, "delays": delays}
    Path("m.yaml").write_text(json.dumps(content, default=str))
    return "m.yaml"


def read(series):
    with warnings.catch_warnings(action="ignore"):
        return meritcast.read("m.yaml", series=series)


def list_in_params(*series):
    entry = {"file": "m.yaml", "series": list(series)}
    Path("params.yaml").write_text(json.dumps({"markets": {"m": entry}, "products": ["day_ahead"]}))


@pytest.mark.parametrize("name", ONE_PER_KIND.values())
def test_a_market_file_has_the_series_that_are_listed_and_only_on_request(name):
    zone = find(name)
    (path := Path("m.yaml")).write_text(text := zone.market_file())
    assert list(read_spec(path, zone.series).series) == zone.series
    assert read_spec(path).targets == ["price"]
    assert all(feed.terms in text for feed in zone.feeds)


# Each series, with its step and its value from the table's price `p` at an interval's start `t`.
VALUES = [
    ("germany", "afrr_up", "4h", lambda p, t: p),
    ("germany", "afrr_down", "4h", lambda p, t: p + 100),
    ("germany", "afrr_up_average", "4h", lambda p, t: p - 3),
    ("germany", "afrr_down_average", "4h", lambda p, t: p + 97),
    ("germany", "exaa", "15min", lambda p, t: p + 7),
    ("austria_entsoe", "exaa", "15min", lambda p, t: p + 7),
    ("DK1", "fcr", "4h", lambda p, t: p),
    ("DK2", "fcr_n", "1h", lambda p, t: p + 10),
    ("sweden_3", "fcr_d_up", "1h", lambda p, t: p + 20.3),
    ("sweden_4", "fcr_d_down", "1h", lambda p, t: p + 30.4),
    ("finland", "afrr_up", "1h", lambda p, t: p + 2),
    ("norway_2", "afrr_down", "1h", lambda p, t: p / 2 + 4),
    ("DK2", "imbalance", "15min", lambda p, t: p + t.minute + 3),
    ("caiso_np15", "regulation_up", "1h", lambda p, t: p * 3 * 0.53),
    ("caiso_zp26", "regulation_down", "1h", lambda p, t: p * 2 * 0.53),
    ("caiso_sp15", "spinning", "1h", lambda p, t: p * 4 * 0.62),
    ("caiso_sp15", "non_spinning", "1h", lambda p, t: p * 0.62),
    ("caiso_np15", "real_time", "15min", lambda p, t: p + t.minute + 5),
    ("nyiso_new_york_city", "real_time", "1h", lambda p, t: p + 5),
    ("ercot_north", "real_time", "15min", lambda p, t: p + t.minute),
]
IN_SPRING_TOO = ("afrr_down", "fcr", "fcr_n", "spinning", "real_time")
CASES = [(*case, "autumn") for case in VALUES]
CASES += [(*case, "spring") for case in VALUES if case[1] in IN_SPRING_TOO]


@pytest.mark.parametrize(("name", "series", "step", "value", "season"), CASES)
def test_a_series_has_its_values_through_a_clock_change(
    services, name, series, step, value, season
):
    write(services, name, season)
    market = read(series)
    clock = market.rules.clock
    times = clock.grid(*(clock.day(time) for time in services.table.index[[0, -1]]))
    expected = value(services.table["price"].reindex(times, method="ffill"), times)
    if (name, season) == ("ercot_north", "autumn"):  # ERCOT has no page for the day of 25 hours.
        expected[times.day == 2] = np.nan
    if (name, season) == ("DK1", "autumn"):  # Energinet leaves out an hour of the long block.
        expected[(times.day == 26) & (times.hour == 0)] = np.nan
    assert clock.step == pd.Timedelta(step)
    np.testing.assert_allclose(market.table[series].reindex(times), expected)


@pytest.mark.parametrize(("season", "night"), [("spring", 3), ("autumn", 5)])
def test_german_fcr_is_the_first_tenders_price_per_hour_of_its_block(services, season, night):
    write(services, "germany", season)
    found = read("fcr").table["fcr"]
    hours = np.where(np.arange(18) == 6, night, 4)
    np.testing.assert_allclose(found, 12 * services.table["price"][found.index] / hours)


@pytest.mark.parametrize("name", ["germany", "DK2", "caiso_np15", "nyiso_west", "ercot_north"])
def test_nothing_of_a_series_is_requested_unless_it_is_asked_for(services, cli, monkeypatch, name):
    monkeypatch.delenv("ENTSOE_TOKEN")
    path = write(services, name)
    assert list(read_quietly(path).table) == ["price"]
    cli("check", path)
    marks = "regelleistung|entsoe|Fcr|Afrr|Imbalance|PRC_AS|INTVL|realtime|rtlbmp|real_time"
    assert services.asked and not re.search(marks, " ".join(services.asked))


@pytest.mark.parametrize("reply", ["status", "empty", "another date"])
def test_a_german_day_that_is_not_out_gives_no_values_and_is_asked_for_again(services, reply):
    path = write(services, "germany")
    services.unpublished_day = reply
    whole, today = services.table, NOW.tz_convert("Europe/Berlin").normalize()
    services.table = whole[whole.index < today]
    assert read_quietly(path, "afrr_up").table["afrr_up"].last_valid_index() < today
    services.table = whole
    assert read_quietly(path, "afrr_up").table["afrr_up"][today] == whole["price"][today]


def test_german_quarter_hour_products_are_refused(services):
    write(services, "germany", "spring")
    services.has_quarter_hours = True
    with pytest.raises(meritcast.InputError, match="only 6 blocks of 4 hours"):
        read("afrr_up")


@pytest.mark.parametrize(
    ("name", "series"),
    [("DK1", "imbalance"), *((name, "real_time") for name in ("caiso_np15", "N.Y.C.", "HB_NORTH"))],
)
def test_a_price_without_an_auction_reaches_the_last_hours_and_is_known_late(
    services, name, series
):
    market = read_quietly(write(services, name), series)
    assert NOW - market.table[series].last_valid_index() <= 3 * HOUR
    assert not [note for note in market.notes if series in note]
    then = NOW - DAY
    last_known = market.as_of(then).table[series].last_valid_index()
    assert last_known + market.rules.clock.step <= then - HOUR / 2


@pytest.mark.parametrize("season", ["spring", "autumn"])
def test_nyisos_five_minute_prices_are_stamped_by_their_ends(services, season):
    path = Path(write(services, "N.Y.C.", season))
    content = json.loads(path.read_text())
    content["sources"] = [source for source in content["sources"] if "rtlbmp" not in source["url"]]
    path.write_text(json.dumps(content))
    np.testing.assert_allclose(read("real_time").table["real_time"], services.table["price"] + 5)


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_ercots_page_of_a_days_first_quarter_hours_reads(count):
    (path := Path("m.yaml")).write_text(find("ercot_north").market_file())
    spec = read_spec(path, ["real_time"])
    times = pd.date_range("2025-04-06", periods=count, freq="15min", tz="America/Chicago")
    page = RawFile(0, "page", ercot_page(times[0], pd.Series(21.5, times), True).encode())
    assert list(read_source([page], spec.sources[1], spec.clock)[0].frame.index) == list(times)


def test_exaa_is_an_input_of_the_price_only_with_a_later_issue():
    text = find("germany").market_file()
    for issue, is_input in (("11:00", False), ("11:30", True)):
        Path("m.yaml").write_text(text.replace('\nissue_time: "11:00"', f'\nissue_time: "{issue}"'))
        rules = read_spec(Path("m.yaml"), ["exaa"]).rules({"price": "15min", "exaa": "15min"})
        assert rules.is_known_ahead("exaa") == is_input
        assert not rules.with_target("exaa").is_known_ahead("price")


@pytest.mark.parametrize("name", ["germany", "DK1", "DK2", "caiso_np15", "N.Y.C.", "ercot_north"])
def test_check_asks_for_the_series_that_are_named_or_listed(services, cli, name):
    *listed, named = find(name).series
    path = write(services, name)
    list_in_params(*listed)
    out = cli("check", path, "--series", named)[1]
    for series in (*listed, named):
        assert re.search(rf"(?m)^ok .*\b{series}\b.* values, up to", out), out
    assert not Path("archive").exists()


def test_check_finds_blocks_that_are_overdue(services, cli):
    path = write(services, "DK1")
    today = NOW.tz_convert("Europe/Copenhagen").normalize()
    services.table = services.table[services.table.index < today - pd.DateOffset(days=1)]
    assert "STALE  fcr" in cli("check", path, "--series", "fcr")[1]
    assert "no series 'fcs'" in cli("check", path, "--series", "fcs")[2]


def test_the_archive_of_a_series_that_is_no_longer_listed_is_kept_and_not_read(services):
    path, kept = write(services, "germany", "autumn"), Path("outputs/raw/m")
    list_in_params("fcr")
    before = read_quietly(path, "fcr").table["fcr"]
    files = set(Path("archive").rglob("*"))

    list_in_params()
    services.asked.clear()
    market = read_quietly(path)
    assert list(market.table) == ["price"] and "earlier address" not in " ".join(market.notes)
    save_raw(kept, meritcast.fetch(path, kept))

    shutil.rmtree("archive")  # A clone has only DVC's copy.
    meritcast.fetch(path, kept)
    assert set(Path("archive").rglob("*")) == files
    list_in_params("fcr")
    pd.testing.assert_series_equal(read_quietly(path, "fcr").table["fcr"], before)
    assert not [asked for asked in services.asked if "regelleistung" in asked]


def test_init_lists_each_series_for_the_markets_that_have_it(cli, monkeypatch):
    monkeypatch.delenv("ENTSOE_TOKEN", raising=False)
    assert re.search(r"(?m)^  germany +DE-LU +fcr, afrr_up, .*exaa$", cli("markets")[1])
    markets = ["--market", "germany", "--market", "DK1", "--market", "alberta"]
    status, out, _ = cli("init", "prices", *markets, "--series", "fcr", "--series", "exaa")
    assert (status, "echo ENTSOE_TOKEN=" in out, "written consent" in out) == (0, True, True)
    assert load_params(Path("prices")).markets == {
        "germany": {"file": "markets/germany.yaml", "series": ["fcr", "exaa"]},
        "denmark_west": {"file": "markets/denmark_west.yaml", "series": ["fcr"]},
        "alberta": "markets/alberta.yaml",
    }


@pytest.mark.parametrize(
    ("market", "hint"),
    [("germany", "Did you mean 'fcr'"), ("alberta", "only the price"), (None, "Add --market")],
)
def test_init_refuses_an_unknown_series(cli, market, hint):
    markets = ["--market", market] if market else []
    status, _, error = cli("init", "prices", *markets, "--series", "fcrr")
    assert (status, hint in error, Path("prices").exists()) == (2, True, False)
