"""The ready markets, against services on loopback that give simulated data."""

import json
import re
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.api.market import read_quietly
from meritcast.market.terms import Terms
from meritcast.project.params import load_params
from meritcast.project.ready import find, zones
from meritcast.sources.downloads import pace
from meritcast.sources.downloads.refresh import refresh
from meritcast.sources.raw import RawFile
from meritcast.sources.reader import read_source
from meritcast.sources.spec import read_spec
from tests.data_services import DAY, HOUR, TOKEN, Services, open_meteo
from tests.data_services.ercot import ercot_page
from tests.support import ROOT, known_of, real

NOW = pd.Timestamp.now("UTC").floor("h")
LIMITS = [("1min", 600), ("1h", 5000), ("24h", 10_000)]  # of Open-Meteo's calls
SINCE = f"{NOW - 12 * DAY:%Y-%m-%d}"


@pytest.fixture(scope="module")
def services():
    # NYISO's monthly archive has a file for every day, and none may start in mid-day.
    first = (NOW - 14 * DAY).tz_convert("America/New_York").normalize().tz_convert("UTC")
    times = pd.date_range(first, NOW + 20 * DAY, freq="h")
    values = np.random.default_rng(0).integers(20, 40, (len(times), 5)).astype(float)
    table = pd.DataFrame(values, times, ["price", "load", "temperature", "wind", "sun"])
    made = Services(table, miso_nodes=2)
    with made.running() as made.pointed:
        yield made


@pytest.fixture
def read(services, monkeypatch):
    """Read a ready market's last days, without waiting for its rate limits.

    All places get their weather alike, so only those of some ``columns`` are kept, or the first.
    """
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("ENTSOE_TOKEN", TOKEN)
    monkeypatch.setenv("PJM_API_KEY", TOKEN)

    def write(name, columns=()):
        places = find(name).places.split(";")
        named = {column.partition("_")[2] for column in columns}
        kept = [place for place in places if place.split()[0] in named] or places[:1]
        text = replace(find(name), places=";".join(kept)).market_file()
        text = re.sub(r"rate_limit: \S+", "rate_limit: 9999/s", text)
        text = re.sub(r"quota: .*", "quota: 9999/s", text)
        text = re.sub(r"since: \S+\n(?!    until)", f"since: {SINCE}\n", text)
        Path("m.yaml").write_text(services.pointed(text))
        services.asked.clear()
        return "m.yaml"

    def run(name, columns=()):
        return read_quietly(write(name, columns))

    run.write = write
    return run


@pytest.mark.parametrize("name", zones())
def test_every_market_file_is_valid_and_states_its_terms(name):
    (path := Path("m.yaml")).write_text(text := find(name).market_file())
    spec = read_spec(path)
    assert any(column.startswith("temperature_") for column in spec.columns)
    assert spec.price_floor <= 0 and spec.price_cap >= 1000
    assert "non-commercial" in text


@pytest.mark.parametrize("name", ["ontario", "alberta"])
def test_the_shipped_files_are_the_ready_ones(name):
    assert (ROOT / f"markets/{name}.yaml").read_text() == find(name).market_file()


def test_ontario_is_issued_before_its_offers_close_in_summer_too():
    days = np.array([19_737, 19_920])  # in January and July
    issues = read_spec(ROOT / "markets/ontario.yaml").rules({"price": "60min"}).issue_times(days)
    assert list(issues.tz_convert("America/Toronto").hour) == [8, 9]


@pytest.mark.parametrize(
    ("name", "ahead", "behind"),
    [
        ("germany", ["load_forecast", "wind_north", "sun_south"], ["solar_forecast", "gas_price"]),
        ("sweden_4", ["wind_malmo"], []),
        ("DK1", ["wind_coast"], []),
        ("finland", ["load_forecast"], ["wind_onshore_forecast"]),
        ("great_britain", ["wind_north_sea"], []),
        ("nsw1", ["temperature_sydney"], ["load"]),
        ("nyiso_new_york_city", ["load_forecast", "zone_load_forecast"], []),
        ("miso_indiana", ["wind_iowa"], ["gas_price"]),
        ("pjm_western", ["temperature_pittsburgh"], ["gas_price"]),
        ("caiso_sp15", ["sun_desert"], ["gas_price"]),
        ("ercot_north", ["wind_west"], ["gas_price"]),
        ("ontario", ["temperature_toronto"], ["load"]),
        ("alberta", ["wind_south"], ["load", "operator_price"]),
    ],
)
def test_each_service_gives_its_prices_and_inputs(services, read, name, ahead, behind):
    market = read(name, ahead)
    prices = market.table["price"].dropna()[SINCE:]
    expected = services.table["price"].reindex(prices.index, method="ffill")
    np.testing.assert_allclose(prices, expected)
    assert len(prices) > 10 * 24
    assert NOW - prices.index[-1] < pd.Timedelta(hours=25 if name == "nsw1" else 4)
    assert [market.rules.is_known_ahead(column) for column in ahead + behind] == [True] * len(
        ahead
    ) + [False] * len(behind)
    assert not [note for note in market.notes if "Warning" in note or "refus" in note]
    assert {*ahead, *behind} <= {*market.table}

    first, files = len(services.asked), set(Path("archive").rglob("2*"))
    pd.testing.assert_frame_equal(read(name, ahead).table, market.table)
    assert len(services.asked) <= first
    assert not any(TOKEN in file.read_text(errors="ignore") for file in files)


def test_radiation_is_moved_to_the_start_of_its_hour(services, read):
    sun = read("germany", ["sun_north"]).table["sun_north"].dropna().resample("h").mean()
    assert np.corrcoef(sun, services.table["sun"].reindex(sun.index))[0, 1] > 0.9


def test_nyisos_forecast_of_a_day_is_that_of_the_file_before(services, read):
    market, day = read("nyiso_new_york_city"), (NOW - 4 * DAY).tz_localize(None).normalize()
    noon = (day + DAY / 2).tz_localize("America/New_York")
    then = market.as_of(day - DAY + pd.Timedelta(hours=4)).table["load_forecast"]
    assert then[noon] - services.table["load"][noon] == (day - DAY).day_of_year


@pytest.mark.parametrize("name", ["pjm_western", "ercot_north"])
def test_results_that_come_at_half_past_one_are_not_known_before(name):
    (path := Path("m.yaml")).write_text(find(name).market_file())
    spec = read_spec(path)
    rules = spec.rules({"price": "60min"})
    known = rules.clock.local(rules.known_at("price", rules.clock.at(np.array([19_737]))))[0]
    assert f"{known.tz_convert(spec.timezone):%H:%M}" == "13:30"


@cache
def real_market(name):
    return read_quietly(real(f"markets/{name}.yaml"))


def test_a_missing_token_is_named(read, monkeypatch):
    monkeypatch.delenv("ENTSOE_TOKEN")
    with pytest.raises(meritcast.InputError, match="ENTSOE_TOKEN is not set"):
        read("spain")


def test_init_makes_a_project_for_the_markets_that_are_listed(cli):
    _, listing, _ = cli("markets")
    assert all(f"  {name} " in listing for name in zones())
    assert "ENTSOE_TOKEN" in listing
    status, out, _ = cli("init", "prices", "--market", "germany", "--market", "FI", "--alone")
    assert (status, "echo ENTSOE_TOKEN=" in out, "non-commercial" in out) == (0, True, True)
    markets = load_params(Path("prices")).markets
    assert markets == {name: f"markets/{name}.yaml" for name in ("germany", "finland")}
    assert len(list(Path("prices/markets").iterdir())) == 2

    cli("init", "short", "--market", "ontario")
    params = load_params(Path("short"))
    assert ("mid_term" in params.products, params.effort) == (False, "standard")
    for wrong, hint in (("germani", "Did you mean 'germany'"), ("denmark", "denmark_west")):
        status, _, error = cli("init", "other", "--market", wrong)
        assert (status, hint in error, Path("other").exists()) == (2, True, False)


def test_an_outage_of_entsoe_is_not_taken_for_no_data(services, read, monkeypatch):
    read("spain")
    monkeypatch.setattr(services, "entsoe_is_down", True)
    monkeypatch.setattr("meritcast.sources.downloads.client._BACKOFF_SECONDS", 0)
    assert any("status 404" in note and "stale" in note for note in read("spain").notes)


def test_australia_forecasts_tomorrow_from_the_prices_up_to_midnight(read):
    market = read("nsw1")
    today = NOW.tz_convert(market.rules.timezone).normalize()
    assert market.complete_until().normalize() == today
    assert market.as_of(today - DAY / 2).priced[-1] == today - DAY - pd.Timedelta("1h")


@pytest.mark.parametrize(
    ("name", "shape", "end"),
    [
        ("germany", "germany_weather", "2024-06-12"),
        ("germany_entsoe", "germany_weather", "2024-06-12"),
        ("DK1", "sweden", "2026-01-14"),
        ("nsw1", "new_south_wales", "2025-06-12"),
        *((name, "pjm", "2018-06-12") for name in ("pjm_western", "miso_indiana", "nyiso_west")),
        *((name, "texas", "2025-06-12") for name in ("ercot_north", "caiso_np15")),
        ("alberta", "alberta", "2014-06-12"),
        ("ontario", "ontario", "2009-06-12"),
        ("great_britain", "new_south_wales", "2025-06-12"),  # both are known after delivery
    ],
)
def test_a_ready_markets_rules_forecast_tomorrow_from_real_data_of_its_shape(name, shape, end):
    (path := Path("m.yaml")).write_text(find(name).market_file())
    spec, data = read_spec(path), real_market(shape)
    own = {
        key: {n: v for n, v in getattr(spec, key).items() if n in data.table}
        for key in ("known", "delays")
    }
    known = known_of(data) | own["known"] | {"price": spec.record("price").known}
    stated = {key: getattr(spec, key) for key in ("issue_time", "gate_closure", "results")}
    terms = Terms(timezone=data.rules.timezone, known=known, delays=own["delays"], **stated)
    rules = terms.rules({name: series.period for name, series in data.rules.series.items()})
    day = pd.Timestamp(end)
    table = data.table[f"{day - 70 * DAY:%F}" : f"{day + DAY:%F}"]
    market = replace(data, rules=rules, table=table, closing=None)
    then = market.as_of(f"{end} {spec.issue_time}")
    forecast = meritcast.train(then, "day_ahead", model="lear").predict(then)
    assert forecast["time"][0].date() == (day + DAY).date() and "missing" not in forecast
    backtest = meritcast.backtest(market, "day_ahead", day + DAY, day + DAY, model="lear")
    np.testing.assert_allclose(forecast["forecast"], backtest.table["forecast"], atol=1e-6)
    if shape == "germany_weather":
        assert (
            "wind_onshore_forecast.d0"
            in meritcast.build_features(market, "day_ahead", {"effort": "quick"}).table
        )


@pytest.mark.parametrize(
    "name",
    ["germany", "DK1", "nsw1", "nyiso_new_york_city", "miso_indiana", "caiso_np15", "ercot_west"],
)
def test_check_asks_only_for_the_newest_windows_and_stores_nothing(services, read, cli, name):
    status, out, _ = cli("check", read.write(name))
    assert (status, Path("archive").exists()) == (0, False), out
    assert "ok     price, from 127.0.0.1" in out or "ok     price, load" in out
    assert len(services.asked) <= 2 * len({s.url for s in read_spec(Path("m.yaml")).sources})


def test_check_waits_out_pjms_rate_limit_if_its_newest_window_is_empty(
    services, read, cli, monkeypatch
):
    limit = re.search(r"rate_limit: \S+", find("pjm_western").market_file())[0]
    path, waits = Path(read.write("pjm_western")), []
    text = path.read_text().replace("every: 60d", "every: day")
    path.write_text(text.replace("rate_limit: 9999/s", limit, 1))
    monkeypatch.setattr(services, "table", services.table[: pd.Timestamp.now("UTC")])
    monkeypatch.setattr("time.sleep", waits.append)
    out = cli("check", path)[1]
    assert re.search(r"(ok|STALE) +price", out), out
    assert sum("da_hrl_lmps" in asked for asked in services.asked) == 2
    assert max(waits) > 5


def test_check_says_what_to_change_and_shows_no_key(services, read, cli, monkeypatch):
    path = Path(read.write("finland"))
    path.write_text(path.read_text().replace("27d", "91d"))
    status, out, _ = cli("check", path)
    assert status == 1 and "FAILED load_forecast" in out and "shorter `every`" in out
    assert TOKEN not in out
    monkeypatch.delenv("ENTSOE_TOKEN")
    assert "ENTSOE_TOKEN is not set" in cli("check", path)[1]
    monkeypatch.setattr(services, "table", services.table[: NOW - 2 * DAY])
    status, out, _ = cli("check", read.write("nsw1"))
    assert status == 1 and ("STALE  price" in out or "FAILED price" in out)


def ercot_prices(day, prices, point="HB_NORTH"):
    (path := Path("m.yaml")).write_text(find(point).market_file())
    spec = read_spec(path)
    page = RawFile(0, "page", ercot_page(day, prices).encode())
    return read_source([page], spec.sources[0], spec.clock)[0].frame["price"]


@pytest.mark.parametrize("values", [np.linspace(21.35, 23.1, 24), np.arange(24) % 5 + 19.0])
@pytest.mark.parametrize(("point", "above"), [("HB_NORTH", 0), ("HB_HOUSTON", -0.22)])
def test_a_hubs_prices_that_look_like_times_are_not_taken_for_the_hour(values, point, above):
    times = pd.date_range("2025-04-06", periods=24, freq="h", tz="America/Chicago")
    found = ercot_prices(times[0], pd.Series(values.round(2), times), point)
    assert list(found.index) == list(times)
    np.testing.assert_allclose(found, values.round(2) + above)


def test_check_passes_while_ercot_answers_tomorrow_with_a_page_without_a_table(
    services, read, cli, monkeypatch
):
    tonight = pd.Timestamp.now("America/Chicago").normalize() + pd.DateOffset(days=1)
    prices = services.table["price"].where(services.table.index < tonight)
    monkeypatch.setattr(services, "table", services.table.assign(price=prices))
    out = cli("check", read.write("ercot_north"))[1]
    assert re.search(r"(ok|STALE) +price", out), out
    assert not [note for note in read("ercot_north").notes if "table" in note]


def test_ercot_is_asked_for_all_the_days_that_it_keeps():
    (path := Path("m.yaml")).write_text(find("ercot_north").market_file())
    assert read_spec(path).sources[0].online_days >= 228


def test_no_weather_is_known_before_its_run_is_out_and_a_download_covers_the_week(read):
    market = read("ercot_north", ["wind_west"])
    hour = (NOW - 2 * DAY).to_datetime64()
    for name, later in (("wind_west", 0), ("sun_west", 1)):  # The sun is stamped by its hour's end.
        own = market.vintages[name]
        leads = (hour - own.published[own.time == hour]) / HOUR + later
        assert set(leads) <= {24 * days - 8 for days in range(2, 8)} and len(leads) > 3
    next_issue = pd.Timestamp.now("UTC") + DAY
    week = market.as_of(next_issue).table["wind_west"][NOW : next_issue.floor("D") + 8 * DAY - HOUR]
    assert week.notna().all() and len(week) > 8 * 24


def test_many_markets_keep_to_open_meteos_quotas_and_each_gets_weather(monkeypatch):
    """The first downloads of 25 markets would count as more than a day's calls."""
    slept, asked, start = [0.0], [], time.monotonic()
    monkeypatch.setattr(time, "sleep", lambda seconds: slept.append(slept[-1] + seconds))
    monkeypatch.setattr(time, "monotonic", lambda: start + slept[-1])
    monkeypatch.setattr("meritcast.sources.downloads.update.Update._save", lambda self: None)

    def fetch(update, window, since):
        update.client.allowance.take()
        calls = 1.8 * max(1, (window.end - window.start).days / 14)
        asked.append((update.archive.folder.name.partition("-")[0], slept[-1], calls))
        return window.end

    monkeypatch.setattr("meritcast.sources.downloads.update.Update._fetch", fetch)
    (path := Path("m.yaml")).write_text(find("alberta").market_file())
    spec = read_spec(path)
    since = (NOW - 1100 * DAY).date()
    weather = [source.model_copy(update={"since": since}) for source in spec.sources[1:]]
    pace.allowance.cache_clear()
    for number in range(25):
        refresh(Path(f"m{number}.yaml"), spec.model_copy(update={"sources": weather}))
    pace.allowance.cache_clear()
    table = pd.DataFrame(asked, columns=["market", "seconds", "calls"])
    calls = table["calls"].set_axis(pd.to_timedelta(table["seconds"], unit="s"))
    assert [calls.rolling(span).sum().max() < most for span, most in LIMITS] == [True] * 3
    requests = table["market"].value_counts()
    assert len(requests) == 25 and requests.min() >= 3 * 3 and requests["m11"] == requests["m0"]


def test_a_first_download_waits_out_an_hourly_limit_that_others_have_used_up(
    services, read, monkeypatch
):
    refusals = [(429, json.dumps({"error": True, "reason": "Hourly API limit exceeded."}))]
    answer, waits = open_meteo.answer, []
    monkeypatch.setattr(
        open_meteo, "answer", lambda *asked: refusals.pop() if refusals else answer(*asked)
    )
    monkeypatch.setattr("time.sleep", waits.append)
    monkeypatch.setattr("time.time", lambda: 3600 * 500_000 + 600)
    assert "temperature_calgary" in read("alberta", ["temperature_calgary"]).table
    assert 3000 <= max(waits) < 3100
