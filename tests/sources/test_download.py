"""Downloads from a server of our own, on loopback."""

import gzip
import json
import shutil
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.common.errors import InputError
from meritcast.sources import parsed
from meritcast.sources.address import typed_keys
from meritcast.sources.archive import Downloads
from meritcast.sources.assemble import read_market
from meritcast.sources.downloads import client
from meritcast.sources.formats.containers import unpack
from meritcast.sources.spec import read_spec
from tests.projects import DAILY, Project
from tests.services import http_server
from tests.sources.test_layouts import zipped
from tests.support import ROOT

TODAY = pd.Timestamp.now("UTC").tz_localize(None).normalize()
DAYS = [f"{TODAY - pd.Timedelta(days=back):%Y-%m-%d}" for back in range(6, -1, -1)]
KEY = "s3cr3t/+Key=4711"


def prices(day, price, hour=1):
    return f"time,price\n{day} {hour:02}:00,{price}\n"


@pytest.fixture
def site(monkeypatch):
    """``pages`` maps a path to a reply, or to a list of them to give in turn.

    A reply is a body, a status, or a status with a body and headers.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            site.asked.append(self.path[1:])
            site.times.append(time.monotonic())
            site.headers = self.headers
            page = site.pages.get(self.path[1:].partition("?")[0], 404)
            page = page.pop(0) if isinstance(page, list) else page
            if page == "slow":
                return time.sleep(0.6)
            page = (page, "", {}) if isinstance(page, int) else page
            status, body, headers = page if isinstance(page, tuple) else (200, page, {})
            body = site.pack(body.replace("ECHO", self.path))
            self.send_response(status)
            length = len(body) + 50 * body.endswith(b"cut")
            for name, value in {"Content-Length": length, **headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    def write(path="{start:%Y-%m-%d}", zone="UTC", file=Path("m.yaml"), **keys):
        source = {"url": f"{address}/{path}", "since": DAYS[0], "columns": {"price": "price"}}
        source |= {"timeout": 0.5, "rate_limit": "9999/s", **keys}
        file.write_text(json.dumps({"timezone": zone, "sources": [source]}))
        site.asked.clear()
        return file

    def read(*path, **keys):
        market = read_market(write(*path, **keys))
        return list(market.table["price"].dropna()), " ".join(market.notes)

    monkeypatch.setattr(client, "_BACKOFF_SECONDS", 0.01)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    pages = {day: prices(day, n) for n, day in enumerate(DAYS)}
    site = SimpleNamespace(pages=pages, asked=[], times=[], read=read, write=write, pack=str.encode)
    with http_server(Handler) as address:
        yield site


def test_a_rerun_fetches_only_what_is_open_and_the_archive_only_grows(site):
    assert site.read() == ([0, 1, 2, 3, 4, 5, 6], "")
    before = {file: file.read_bytes() for file in Path("archive").glob("*/2*")}
    site.pages = {DAYS[-1]: prices(DAYS[-1], 60)}
    values, notes = site.read()
    assert (values, "revised" in notes) == ([0, 1, 2, 3, 4, 5, 60], True)
    assert min(site.asked) == DAYS[3]
    assert {file: file.read_bytes() for file in before} == before


@pytest.mark.parametrize("fault", [503, "slow", "time,price\ncut"])
def test_a_passing_fault_is_retried(site, fault):
    site.pages[DAYS[0]] = [fault, fault, prices(DAYS[0], 9)]
    assert site.read()[0][0] == 9


def test_offline_it_goes_on_and_says_how_stale(site):
    site.read()
    site.pages = dict.fromkeys(DAYS, 500)
    values, notes = site.read()
    assert (len(values), len(site.asked)) == (7, 10)  # tomorrow, and three tries at three days
    assert "stale: last added to at" in notes
    shutil.rmtree("archive")
    with pytest.raises(InputError, match=r"nothing could be fetched.*status 500"):
        site.read()


@pytest.mark.parametrize(
    "page", ["<html><body>Sorry</body></html>", "Error, try later", '{"a":1,"b":2}']
)
def test_an_error_page_is_never_stored_and_is_asked_for_again(site, page):
    site.pages[DAYS[0]] = [page, prices(DAYS[0], 9)]
    values, notes = site.read()
    assert (len(values), "not stored" in notes, len(list(Path("archive").glob("*/2*")))) == (
        6,
        True,
        6,
    )
    assert site.read()[0][0] == 9


def test_windows_and_pages(site):
    site.pages = {f"{DAYS[0]}/{DAYS[5]}/{n}": prices(DAYS[0], n, n) for n in (1, 2)}
    site.pages[f"{DAYS[0]}/{DAYS[5]}/3"] = "time,price\n"
    assert site.read("{start:%Y-%m-%d}/{end:%Y-%m-%d}/{page}", every="5d", until=DAYS[2])[0] == [
        1,
        2,
    ]
    assert len(site.asked) == 3


@pytest.mark.parametrize(("path", "message"), [("{when}", "bad field"), ("fixed", "date field")])
def test_a_bad_template_is_named(site, path, message):
    with pytest.raises(InputError, match=message):
        site.read(path)


def test_the_shipped_market_files_are_valid():
    assert all("price" in read_spec(file).columns for file in (ROOT / "markets").glob("*.yaml"))


def test_utc_and_epoch_fields_and_paging_by_offset(site):
    start = pd.Timestamp("2024-10-27", tz="Europe/Berlin")
    window = f"202410262200/{start.timestamp() + 25 * 3600:.0f}/{start.timestamp():.0f}000"
    site.pages = {f"{window}/{100 * n}": prices("2024-10-27", n, 5 + n) for n in range(2)}
    path = "{start_utc:%Y%m%d%H%M}/{end_epoch}/{start_epoch_ms}/{offset}"
    dates = {"since": "2024-10-27", "until": "2024-10-27"}
    assert site.read(path, "Europe/Berlin", page_size=100, **dates)[0] == [0, 1]
    with pytest.raises(InputError, match="needs `page_size`"):
        site.read(path)


@pytest.mark.parametrize("nothing", [404, 204, "", "time,price\n", '{"records": []}'])
def test_a_gap_is_reported_and_asked_for_less_and_less_often(site, nothing):
    site.pages[DAYS[1]], runs = nothing, []
    for run in range(1, 9):
        assert f"gap for {DAYS[1]}" in site.read(until=DAYS[1])[1]
        runs += [run] * (DAYS[1] in site.asked)
    assert runs == [1, 2, 4, 8]
    site.pages[DAYS[1]] = prices(DAYS[1], 1)
    assert [site.read(until=DAYS[1]) for _ in range(8)][-1] == ([0, 1], "")


def test_a_closed_window_whose_file_is_lost_is_asked_for_again(site):
    site.read()
    next(Path("archive").glob(f"*/{DAYS[1].replace('-', '')}*")).unlink()
    assert (site.read()[0][:3], DAYS[0] in site.asked) == ([0, 1, 2], False)


@pytest.mark.parametrize("status", [400, 403, 500])
@pytest.mark.parametrize("refused", [DAYS[:5], DAYS[1:5]])
def test_refused_windows_block_no_others_and_their_reason_is_told(site, status, refused):
    site.pages |= dict.fromkeys(refused, (status, '{"error": true, "reason": "Out of range"}', {}))
    values, notes = site.read()
    assert values == [n for n, day in enumerate(DAYS) if day not in refused]
    assert f"gap for {refused[0]} to {refused[-1]} (status {status}: Out of range)" in notes


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(client.time, "sleep", (made := []).append)
    return made


@pytest.mark.parametrize("after", [lambda: 40, lambda: formatdate(time.time() + 40, usegmt=True)])
def test_retry_after_is_waited_for(site, pauses, after):
    site.pages[DAYS[0]] = [(429, "", {"Retry-After": after()}), prices(DAYS[0], 9)]
    assert site.read()[0][0] == 9
    assert 30 < max(pauses) <= 40


def test_a_long_retry_after_holds_for_later_runs_and_the_download_then_resumes(site, monkeypatch):
    site.pages[DAYS[1]] = [(429, "", {"Retry-After": 3600}), site.pages[DAYS[1]]]
    assert "asks for a pause of 3600 s" in site.read()[1]
    assert (site.read()[0], site.asked) == ([2, 3, 4, 5, 6], [])
    monkeypatch.setattr(time, "time", lambda now=time.time: now() + 3601)
    assert (len(site.read()[0]), DAYS[2] in site.asked) == (7, False)


def test_requests_keep_to_the_rate_limit_after_a_burst(site, pauses, capsys):
    site.read(rate_limit="2/min", burst=3)
    assert [round(pause, -1) for pause in pauses] == [0, 0, 0, 30, 60, 90, 120, 150]  # none slept
    assert "8 requests, about 3 minutes" in capsys.readouterr().err
    site.read(rate_limit="10/s")
    assert all(after > before for before, after in pairwise(site.times))


def test_an_incremental_source_asks_only_from_where_it_may_be_revised(site):
    whole = "time,price\n" + "".join(
        f"{day} 01:00,{n}\n{day} 02:00,{n}\n" for n, day in enumerate(DAYS)
    )
    site.pages = {DAYS[0]: whole, DAYS[3]: prices(DAYS[6], 60)}
    keys = {"every": "99d", "incremental": True, "stamps": "start"}
    site.read(**keys)
    assert (site.read(**keys)[0][-4:], site.asked) == ([5, 5, 60, 6], [DAYS[3]])


def test_a_key_reaches_no_message_and_no_file(site, monkeypatch, capsys):
    monkeypatch.setenv("KEY", KEY)
    site.pages[DAYS[0]] = (403, "Bad request: ECHO", {})
    site.pages[DAYS[1]] = "<html>No page at ECHO</html>"
    site.pages[DAYS[2]] = f"Asked: ECHO\n{site.pages[DAYS[2]]}"
    values, notes = site.read("{start:%F}?key={env:KEY}", headers={"X-Key": "Key {env:KEY}"})
    assert (values, site.headers["X-Key"], "4711" in site.asked[0]) == (
        [2, 3, 4, 5, 6],
        f"Key {KEY}",
        True,
    )
    stored = [f"{file} {file.read_text()}" for file in Path("archive").glob("*/*")]
    assert "4711" not in " ".join([notes, *stored, *capsys.readouterr()])
    assert "Bad request" in notes


@pytest.mark.parametrize(
    "pack",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: zipped(**{"a.csv": text, "readme.txt": text}),
        lambda text: zipped(**{"a.gz": gzip.compress(text.encode("utf-16"))}),
    ],
)
@pytest.mark.parametrize("key", [KEY, "k4711"])
def test_a_key_in_a_packed_reply_is_not_stored(site, monkeypatch, pack, key):
    monkeypatch.setenv("KEY", key)
    site.pages, site.pack = {day: f"Asked: ECHO\n{site.pages[day]}" for day in DAYS}, pack
    assert site.read("{start:%F}?key={env:KEY}")[0] == [*range(7)]
    stored = [data for f in Path("archive").glob("*/2*") for data, _ in unpack(f.read_bytes(), "")]
    assert len(stored) == 7
    assert all(b"key=***" in data.replace(b"\0", b"") for data in stored)


@pytest.mark.parametrize(
    ("path", "headers", "place"),
    [
        *((f"?a=1&{name}=Kq4711", {}, "url") for name in ("securityToken", "api_key", "apikey")),
        ("", {"Ocp-Apim-Subscription-Key": "Kq4711"}, "headers.Ocp-Apim-Subscription-Key"),
        ("", {"X-Access": "Bearer Kq4711"}, "headers.X-Access"),
    ],
)
def test_a_typed_key_is_refused_and_not_shown(site, path, headers, place):
    with pytest.raises(InputError, match=rf"m.yaml.*sources.0.{place}.*{{env:NAME}}") as refusal:
        site.read("{start:%F}" + path, headers=headers)
    assert ("4711" in str(refusal.value), site.asked) == (False, [])


def test_only_keys_and_passwords_count_as_typed_keys():
    assert typed_keys("https://me:p%40ss@example.org/a?token=abc", {}) == ["p%40ss", "abc"]
    url = "https://me:{env:P}@example.org/a?authority=CISO&sortKey=time&design=1&key={env:KEY}"
    assert not typed_keys(url, {"Accept": "text/csv", "Authorization": "Bearer {env:KEY}"})


def test_an_edited_address_keeps_the_history_that_is_no_longer_online(site):
    site.read()
    site.pages = {f"v2/{DAYS[6]}": f"time,eur\n{DAYS[6]} 05:00,9\n"}
    with pytest.raises(InputError, match=r"the price was 'price'.*`continues: true`"):
        site.read("v2/{start:%F}", columns={"price": "eur"}, since=DAYS[6])
    shutil.rmtree(Downloads.of(Path("m.yaml"), read_spec(Path("m.yaml")).sources[0]).folder)
    site.pages = {
        f"v2/{day}": f"time,eur\n{day} 01:00,{n}\n" for n, day in enumerate(DAYS) if n > 3
    }
    values, notes = site.read("v2/{start:%F}", columns={"price": "eur"})
    assert (values, "4 values of price come from an earlier address" in notes) == (
        [*range(7)],
        True,
    )


def test_but_not_if_the_new_address_is_another_series(site):
    def day(text, price):
        return "time,price\n" + "".join(f"{text} {hour:02}:00,{price}\n" for hour in range(24))

    site.pages = {text: day(text, 50) for text in DAYS} | {f"fr/{DAYS[6]}": day(DAYS[6], 80)}
    site.read()
    values, notes = site.read("fr/{start:%F}")
    assert (values, "differs from today's" in notes) == ([80] * 24, True)


@pytest.mark.parametrize("edited", [False, True])
def test_a_clone_goes_on_from_dvcs_copies_of_downloads_and_files(site, tmp_path, edited):
    def rows(project):
        status, text = project.run(*DAILY[:3])
        assert (status, "meritcast:" in text) == (0, False), text
        return pd.read_parquet(project.folder / "outputs/tables/small.parquet").count().to_dict()

    original = Project.new(tmp_path / "original")
    market = json.loads(site.write(file=original.folder / "small.yaml").read_text())
    market["sources"].append({"files": "load_*.csv", "columns": {"load": "price"}})
    (original.folder / "small.yaml").write_text(json.dumps(market))
    for number in (1, 2):
        (original.folder / f"load_{number}.csv").write_text(prices(DAYS[number], 5))
    assert (rows(original)["price"], rows(original)["load"]) == (7, 2)

    ignored = shutil.ignore_patterns("archive", "load_*.csv", ".*")
    clone = Project(shutil.copytree(original.folder, tmp_path / "clone", ignore=ignored))
    shutil.copytree(
        original.folder / "outputs/raw/small",
        clone.folder / "outputs/raw/small",
        dirs_exist_ok=True,
    )
    (clone.folder / "load_3.csv").write_text(prices(DAYS[3], 5))
    site.pages = {DAYS[-1]: site.pages[DAYS[-1]]}
    if edited:
        clone.edit("small.yaml", "%d}", "%d}?v=2")
    for _ in range(2):
        assert (rows(clone)["price"], rows(clone)["load"]) == (7, 3)
    (original.folder / "load_2.csv").unlink()  # where it has been, its absence is meant
    assert rows(original)["load"] == 1


def test_a_later_download_does_not_change_what_was_known_before_it(site):
    def publish(load):
        rows = [f"{DAYS[-1]} 00:00,1,{load}", f"{TODAY + pd.Timedelta(days=3)},,{load}"]
        site.pages = {
            "now": "\n".join(
                ["time,price,load", f"{DAYS[0]} 00:00,1,{load}", f"{DAYS[0]} 01:00,1,", *rows]
            )
        }
        file = site.write(
            "now", since=None, vintages=True, columns={"price": "price", "load": "load"}
        )
        market = read_market(file)
        time.sleep(0.01)
        return market, pd.Timestamp.now("UTC")

    def load(market):
        return list(market.table["load"].dropna())

    first, between = publish(10)
    second, _ = publish(20)
    assert (load(second), load(second.as_of(between))) == ([20] * 3, [10] * 3)
    assert load(second.as_of(between)) == load(first)
    # History that was first fetched after its time follows `known`.
    assert load(second.as_of(pd.Timestamp(DAYS[1], tz="UTC"))) == [10]


def as_json(table):
    return json.dumps(table.reset_index().astype({"time": str}).to_dict("list"))


@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, as_json])
@pytest.mark.parametrize("vintages", [False, True])
def test_a_changed_reply_is_stored_whole_and_loses_no_vintage(site, vintages, write):
    times = pd.date_range(end=TODAY, periods=200, freq="h")
    table = pd.DataFrame({"price": 50.0, "wind": 7.0}, times.rename("time"))
    source = {
        "url": json.loads(site.write("all").read_text())["sources"][0]["url"],
        "columns": {"price": "price", "wind": "wind"},
        "stamps": "start",
    }
    Path("m.yaml").write_text(
        json.dumps({"timezone": "UTC", "sources": [source | {"vintages": vintages}]})
    )
    seen = {}
    for day, wind in enumerate([7.0, 8.0, 7.0, 9.0]):
        table.loc[times[-80], "wind"] = wind
        site.pages["all"] = write(table[: len(table) - 72 + 24 * day])
        for _ in range(2):
            market = read_market(Path("m.yaml"))
        expected = table["wind"][: len(table) - 72 + 24 * day] if vintages else 7
        assert (market.table["wind"].dropna().to_numpy() == expected).all()
        seen[pd.Timestamp.now("UTC") + pd.Timedelta("2ms")] = wind
        time.sleep(0.01)
    files = sorted(Path("archive").glob("*/[0-9]*"))
    assert (len(files), files[-1].read_text()) == (4, site.pages["all"])
    for then, wind in seen.items() if vintages else ():
        assert market.before_revisions(then).table["wind"][times[-80].tz_localize("UTC")] == wind


def test_the_changed_rows_that_earlier_releases_stored_read_as_a_reply(site):
    def reply(values):
        return "time,price\n" + "".join(f"{DAYS[0]} {h:02}:00,{v}\n" for h, v in values.items())

    site.pages = {"all": reply({0: 1, 1: 2, 2: 3})}
    site.read("all", since=None)
    (whole,) = Path("archive").glob("*/[0-9]*")
    name, moment = whole.stem.split("-r")
    whole.with_name(f"{name}-r{int(moment) + 1}.changes.csv").write_text(reply({2: 30, 3: 4}))
    site.pages = {}
    assert site.read("all", since=None)[0] == [1, 2, 30, 4]
    site.pages = {"all": reply({0: 1, 1: 2, 2: 31, 3: 4})}
    assert site.read("all", since=None)[0] == [1, 2, 31, 4]


def test_a_refusal_without_a_valid_retry_after_gets_growing_pauses_and_five_tries(site, pauses):
    site.pages[DAYS[0]] = (429, "", {"Retry-After": "soon"})
    assert "asks for a pause" in site.read()[1]
    assert site.asked.count(DAYS[0]) == 5
    assert [pause for pause in pauses if pause >= 0.02] == [0.02, 0.04, 0.08, 0.16]


def test_a_project_parses_each_download_once_and_again_if_its_memory_is_damaged(site, monkeypatch):
    Path("params.yaml").write_text("{}")
    site.pages |= {day: prices(day, 10 + k) for k, day in enumerate(DAYS)}
    path, names, parse = site.write("{start:%Y-%m-%d}", since=DAYS[0]), [], parsed.read_parts
    monkeypatch.setattr(parsed, "read_parts", lambda *given: names.append(1) or parse(*given))

    def parses():
        names.clear()
        expected = read_market(path).table
        pd.testing.assert_frame_equal(meritcast.ingest(path, meritcast.fetch(path)).table, expected)
        return len(names)

    assert (parses(), parses()) == (7, 0)
    site.pages[DAYS[-1]] = prices(DAYS[-1], 99)
    assert parses() == 1
    next(Path(".meritcast/parsed").glob("*/*")).write_bytes(b"junk")
    assert parses() == 1


def test_what_a_project_remembers_of_a_download_is_what_reading_gives(site):
    times = pd.date_range(DAYS[0], periods=96, freq="15min")
    data = pd.DataFrame({"price": range(96), "w2": 5.5}, times.rename("time")).to_csv().encode()
    for keys in ({}, {"columns": {"price": "price", "wind": "w{days}"}, "published_before": "2d"}):
        spec, read = read_spec(site.write(zone="Europe/Berlin", **keys)), []
        for _ in range(2):
            with parsed.remembering(Path("parsed")) as reading:
                read += reading(data, "a", spec.sources[0], spec.clock)
        first, again = read
        pd.testing.assert_frame_equal(again.frame, first.frame, check_freq=False)
        assert (again.steps, again.period) == (first.steps, first.period)
        assert repr(again.vintages) == repr(first.vintages)
        assert again.closing is None if keys else again.closing.equals(first.closing)
    with np.load(next(Path("parsed").iterdir()), allow_pickle=False) as stored:
        assert {stored[name].dtype.kind for name in stored} == {"u", "M", "f"}
