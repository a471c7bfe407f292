"""A server of our own on loopback, for the tests of downloads."""

import json
import time
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from meritcast.sources.assemble import read_market
from meritcast.sources.downloads import client
from tests.services import http_server

TODAY = pd.Timestamp.now("UTC").tz_localize(None).normalize()
DAYS = [f"{TODAY - pd.Timedelta(days=back):%Y-%m-%d}" for back in range(6, -1, -1)]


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
