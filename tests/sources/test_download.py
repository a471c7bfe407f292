"""Downloads from a server of our own, on loopback."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.sources.assemble import read_market
from meritcast.sources.downloads import refresh
from meritcast.sources.spec import read_spec
from tests.support import ROOT

TODAY = pd.Timestamp.now("UTC").tz_localize(None).normalize()
DAYS = [f"{TODAY - pd.Timedelta(days=back):%Y-%m-%d}" for back in range(6, -1, -1)]


def prices(day, price, hour=1):
    return f"time,price\n{day} {hour:02}:00,{price}\n"


@pytest.fixture
def site(monkeypatch):
    """``pages`` maps a path to a body, a status, or a list of those to give in turn."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path[1:])
            page = server.pages.get(self.path[1:], 404)
            page = page.pop(0) if isinstance(page, list) else page
            if page == "slow":
                return time.sleep(0.4)
            self.send_response(page if isinstance(page, int) else 200)
            self.send_header("Content-Length", str(len(str(page)) + 50 * str(page).endswith("cut")))
            self.end_headers()
            self.wfile.write(str(page).encode())

        def log_message(self, *_):
            pass

    def read(path="{start:%Y-%m-%d}", **keys):
        url = f"http://127.0.0.1:{server.server_port}/{path}"
        source = {
            "url": url,
            "since": DAYS[0],
            "columns": {"price": "price"},
            "timeout": 0.3,
            **keys,
        }
        Path("m.yaml").write_text(json.dumps({"timezone": "UTC", "sources": [source]}))
        server.asked.clear()
        reading = read_market(Path("m.yaml"))
        return list(reading.table["price"].dropna()), " ".join(reading.notes)

    monkeypatch.setattr(refresh, "_FIRST_PAUSE_SECONDS", 0.01)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.pages, server.asked, server.read = (
            {d: prices(d, n) for n, d in enumerate(DAYS)},
            [],
            read,
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_rerun_fetches_only_what_is_open_and_the_archive_only_grows(site):
    assert site.read() == ([0, 1, 2, 3, 4, 5, 6], "")
    before = {file: file.read_bytes() for file in Path("archive").glob("*/2*")}
    site.pages = {DAYS[-1]: prices(DAYS[-1], 60)}
    values, notes = site.read()
    assert (values, "revised" in notes) == ([0, 1, 2, 3, 4, 5, 60], True)
    assert site.asked[0] == DAYS[3]
    assert {file: file.read_bytes() for file in before} == before


@pytest.mark.parametrize("fault", [503, "slow", "time,price\ncut"])
def test_a_passing_fault_is_retried(site, fault):
    site.pages[DAYS[0]] = [fault, fault, prices(DAYS[0], 9)]
    assert site.read()[0][0] == 9


def test_offline_it_goes_on_and_says_how_stale(site):
    site.read()
    site.pages = dict.fromkeys(DAYS, 500)
    values, notes = site.read()
    assert (len(values), len(site.asked)) == (7, 3)
    assert "stale: last added to at" in notes
    with pytest.raises(InputError, match=r"nothing could be fetched.*status 500"):
        site.read("{start:%F}")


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
    specs = {file.stem: read_spec(file) for file in (ROOT / "markets").glob("*.yaml")}
    month = (
        specs["alberta"]
        .sources[0]
        .address(pd.Timestamp("2024-02-01"), pd.Timestamp("2024-03-01"), 1)
    )
    assert "beginDate=02012024&endDate=03012024" in month
