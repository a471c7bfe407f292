"""The neighbours that a ready market brings, against services on loopback."""

import itertools
import json
import os
import re
import signal
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.common.yaml import MOST_BYTES
from meritcast.common.zones import group_of
from meritcast.project.market_files import Downloader
from meritcast.project.paths import ProjectPaths
from meritcast.project.ready import find, zones
from meritcast.project.ready.neighbours import market_files, neighbours_file, neighbours_of
from meritcast.project.roster import roster
from meritcast.project.tables import load_market
from meritcast.sources.downloads import pace
from meritcast.sources.downloads.client import Client
from meritcast.sources.downloads.update import Update
from meritcast.sources.spec import read_spec
from tests.data_services import DAY, TOKEN, Services, open_meteo
from tests.projects import Project, run_script
from tests.support import ROOT

NOW = pd.Timestamp.now("UTC").floor("h")
HERE = ProjectPaths(Path())
OPEN_PRICES = "AT BE CH CZ DE-LU DK1 DK2 FR HU NL NO2 PL SE4 SI".split()  # noqa: SIM905
QUOTA_USED_UP = 429, json.dumps({"error": True, "reason": "Daily API request limit exceeded."})


@pytest.fixture
def services(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("ENTSOE_TOKEN", TOKEN)
    times = pd.date_range(NOW - 40 * DAY, NOW + 20 * DAY, freq="h")
    values = np.random.default_rng(0).integers(20, 40, (len(times), 5)).astype(float)
    made = Services(pd.DataFrame(values, times, ["price", "load", "temperature", "wind", "sun"]))
    pace.allowance.cache_clear()
    with made.running() as made.pointed:
        yield made
    pace.allowance.cache_clear()


@pytest.fixture
def skipped_waits(monkeypatch):
    """Let the clocks jump over each wait, and return the seconds that have been waited."""
    waited, start, epoch = [0.0], time.monotonic(), time.time()
    monkeypatch.setattr(time, "sleep", lambda seconds: waited.append(waited[-1] + seconds))
    monkeypatch.setattr(time, "monotonic", lambda: start + waited[-1])
    monkeypatch.setattr(time, "time", lambda: epoch + waited[-1])
    return waited


def write_project(services, markets, days=12, has_limits=False):
    """Write a project of some markets with their neighbours, each with one place for weather."""

    def smaller(zone):
        return replace(zone, places=zone.places.partition(";")[0])

    Path("markets").mkdir()
    for name, codes in markets.items():
        zone = smaller(find(name))
        neighbours = [smaller(other) for other in neighbours_of(zone) if other.code in codes]
        texts = {
            f"{name}.yaml": zone.market_file(f"{name}_neighbours.yaml"),
            f"{name}_neighbours.yaml": neighbours_file(zone, neighbours),
        }
        for file, text in texts.items():
            text = re.sub(r"since: \S+", f"since: {NOW - days * DAY:%F}", text)
            text = text.replace("every: 182d", "every: 7d")
            if not has_limits:
                text = re.sub(r"rate_limit: (\d+)/\w+", r"rate_limit: 99\1/s", text)
            Path("markets", file).write_text(services.pointed(text))
    listed = {name: f"markets/{name}.yaml" for name in markets}
    Path("params.yaml").write_text(json.dumps({"markets": listed, "products": ["day_ahead"]}))
    Path("meritcast.json").write_text((ROOT / "meritcast.json").read_text())


def download():
    markets = roster(HERE, with_data=True)
    downloader = Downloader(HERE, markets)
    for name, market in markets.items():
        downloader.download(name, read_spec(market.file))


def die_in_frances_weather():
    """Have the process killed as it is about to ask for the fifth window of France's weather."""
    fetch, windows = Client.fetch, itertools.count(1)

    def doomed(client, url):
        if "latitude=49.8" in url and next(windows) == 5:
            os.kill(os.getpid(), signal.SIGKILL)
        return fetch(client, url)

    Client.fetch = doomed


def project_here():
    """Return the project. Its processes do not inherit what a test has put in the environment."""
    project = Project(Path.cwd())
    project.env |= {"ENTSOE_TOKEN": TOKEN, "no_proxy": "127.0.0.1"}
    return project


def ingest():
    project_here().ran("scan", "fetch", "ingest")
    return load_market(HERE.of_market(next(iter(roster(HERE)))))


def test_every_coupled_market_has_neighbours_that_its_terms_and_keys_allow():
    for zone in zones().values():
        neighbours = neighbours_of(zone)
        codes = [other.code for other in neighbours]
        assert len(set(codes)) == len(codes) and zone.code not in codes
        assert len(codes) == (0 if not zone.is_coupled else 21 if zone.source.key else 13)
        assert all(len(other.points) >= 3 for other in neighbours)
        assert zone.source.key or set(codes) <= set(OPEN_PRICES)
        assert len(market_files(zone)) == 1 + zone.is_coupled
    assert [zone.code for zone in neighbours_of(find("portugal"))[:2]] == ["ES", "FR"]


def test_every_zone_is_a_valid_neighbour_with_the_terms_of_its_ready_market():
    """A neighbour's entry is the same in every market's file, so each entry is read once."""
    checked = set()
    for market in zones().values():
        unchecked = [zone for zone in neighbours_of(market) if zone not in checked]
        checked.update(unchecked)
        Path("n.yaml").write_text([*market_files(market).values()][-1])
        assert Path("n.yaml").stat().st_size < MOST_BYTES * 0.8
        for zone in unchecked:
            spec = read_spec(Path(f"n_{zone.name}.yaml"))
            Path("m.yaml").write_text(zone.market_file())
            ready = read_spec(Path("m.yaml"))
            for key in ("timezone", "holidays", "issue_time", "gate_closure", "results"):
                assert getattr(spec, key) == getattr(ready, key)
            assert spec.delays.items() <= ready.delays.items() and spec.resolution == "1h"
            assert set(spec.columns) <= set(ready.columns)


@pytest.mark.parametrize("name", ["germany", "denmark_west", "germany_entsoe"])
def test_init_deploys_only_the_market_and_says_how_long_its_download_takes(cli, name):
    status, out, _ = cli("init", "p", "--market", name)
    project = ProjectPaths(Path("p"))
    assert (status, list(roster(project))) == (0, [name])
    assert len(roster(project, with_data=True)) == 1 + len(neighbours_of(find(name)))
    alone = cli("init", "q", "--market", name, "--alone")[1]
    assert group_of(Path(f"q/markets/{name}.yaml"))[1] == {}
    minutes = [int(re.search(r"about (\d+) minutes", text)[1]) for text in (alone, out)]
    assert minutes[0] < minutes[1]


def test_all_zones_together_keep_to_the_limits_in_the_time_that_init_says(
    cli, services, skipped_waits, monkeypatch, capsys
):
    """The stand-ins count every request of the whole history, and send no values."""
    out = cli("init", ".", "--market", "germany")[1]
    requests, minutes = re.search(r"([\d,]+) requests, about (\d+) minutes", out).groups()
    for file in Path("markets").iterdir():
        file.write_text(services.pointed(file.read_text()))
    services.limit_rates = True

    def fetch(client, url):
        client.allowance.take()
        time.sleep(0.3)
        query = dict(re.findall(r"[?&](\w+)=([^&]*)", url))
        if "open-meteo" in url:
            open_meteo.count_calls(services, query)
        elif "energy-charts" in url:
            services.is_too_fast(url.partition("?")[0], 30, burst=2 if "price" in url else 4)
        client.allowance.mark_answered()
        services.asked.append(url)
        return b"a reply"

    monkeypatch.setattr(Client, "fetch", fetch)
    monkeypatch.setattr(Update, "_last_time_in", lambda _, data, window: window.end)
    download()
    assert (services.too_fast, len(services.asked)) == (0, int(requests.replace(",", "")))
    assert skipped_waits[-1] / 60 == pytest.approx(int(minutes), abs=1)
    assert sum(calls for (span, _), calls in services.calls.items() if span == "Daily") < 5000
    line = r"(?m)^germany_france \(2 of 14\): .* \d+ of [\d,]+ requests, about \d+ minutes left\.$"
    assert re.search(line, capsys.readouterr().err)


@pytest.mark.parametrize("name", ["germany", "germany_entsoe"])
def test_a_project_joins_the_neighbours_whose_weather_is_known_ahead(services, name):
    write_project(services, {name: ["FR", "CH", "DK1"]})
    market = ingest()
    assert list(market.rules.zones) == [name, "france", "switzerland", "denmark_west"]
    day = NOW.tz_convert("Europe/Berlin").tz_localize(None).normalize() - 2 * DAY
    then = market.as_of(market.rules.clock.parse(f"{day - DAY:%F} 11:00", "")).table.loc[
        f"{day:%F}"
    ]
    ahead = ["france_wind_north", "france_load_forecast", "denmark_west_sun_coast"]
    for column in [*ahead, "switzerland_temperature_zurich"]:
        assert market.rules.is_known_ahead(column) and then[column].notna().all(), column
    assert then["france_price"].isna().all()
    if name == "germany_entsoe":
        assert not market.rules.is_known_ahead("france_wind_onshore_forecast")


def test_a_quota_stops_all_neighbours_weather_at_once_and_a_later_run_goes_on(
    services, monkeypatch
):
    write_project(services, {"germany": ["FR", "NL", "BE"]}, days=20)
    answer, answered = open_meteo.answer, []

    def until_the_quota(services, path, query):
        if "day3" in query["hourly"]:  # Only Germany asks for that lead.
            return answer(services, path, query)
        answered.append(query)
        return answer(services, path, query) if len(answered) <= 2 else QUOTA_USED_UP

    with monkeypatch.context() as patch:
        patch.setattr(open_meteo, "answer", until_the_quota)
        patch.setattr("meritcast.sources.services.pause_named_in", lambda reason: 7200)
        for stage in ("scan", "fetch", "ingest"):
            run_script(stage)
    table = load_market(HERE.of_market("germany")).table
    assert len(answered) == 3
    assert {"wind_north", "belgium_price", "france_wind_north"} <= set(table)

    monkeypatch.setattr(time, "time", lambda now=time.time: now() + 7300)
    download()
    file = "markets/germany_neighbours_france.yaml"
    later = meritcast.ingest(file, meritcast.fetch(file))
    assert later.table["wind_north"].count() * 4 > table["france_wind_north"].count()
    assert any("latitude=51.5" in asked for asked in services.asked)  # Belgium's coast


def test_a_killed_download_asks_for_no_finished_window_again(services):
    write_project(services, {"germany": ["FR", "NL"]}, days=35)

    def is_finished(target):
        last = re.search(r"&end(?:_date)?=([\d-]+)", target)[1]
        return pd.Timestamp(last, tz="UTC") < NOW - 5 * DAY

    project = project_here()
    assert project.run("scan", fault=die_in_frances_weather)[0] == -signal.SIGKILL
    before = [asked for asked in services.asked if is_finished(asked)]
    assert len(before) >= 3 and "latitude=49.8" in before[-1]
    services.asked.clear()
    download()
    after = [asked for asked in services.asked if is_finished(asked)]
    assert "latitude=49.8" in after[0] and not set(before) & set(after)


def test_markets_that_are_each_others_neighbours_fetch_a_zones_prices_once(services):
    write_project(services, {"germany": ["FR", "BE"], "france": ["DE-LU", "BE"]})
    download()
    asked = [target for target in services.asked if "GasDaily" not in target]
    assert len(asked) == len(set(asked))
    for file in ("germany_neighbours_france", "france_neighbours_belgium"):
        path = f"markets/{file}.yaml"
        table = meritcast.ingest(path, meritcast.fetch(path)).table
        assert table[["price", "load_forecast"]].count().min() > 10 * 24


def test_check_asks_the_neighbours_too(cli, services):
    write_project(services, {"germany": ["FR", "NO2"]})
    status, out, _ = cli("check", "germany")
    assert (status, "ok     norway_2: all 2 sources" in out) == (0, True), out
    file = Path("markets/germany_neighbours.yaml")
    file.write_text(file.read_text().replace("{price: price}", "{price: cost}"))
    status, out, _ = cli("check", "germany")
    assert (status, "FAILED france: price" in out) == (1, True)
    assert cli("check", "germany", "--alone")[0] == 0
    assert not Path("markets/archive").exists()
