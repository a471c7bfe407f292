"""The public data services on loopback, as their documents and recorded replies show them.

A path starts with the real host. Each service gives out only what it would have by now, in replies
as wide as the real ones, and refuses what it would refuse. With ``limit_rates``, they also keep
their rate limits, and count the requests that broke one. Each service is a module with
a function ``answer``.
"""

import re
import time
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

from tests.data_services import (
    aemo,
    aeso,
    caiso,
    elexon,
    energinet,
    energy_charts,
    entsoe,
    ercot,
    fred,
    ieso,
    miso,
    nyiso,
    open_meteo,
    pjm,
    regelleistung,
)
from tests.data_services.replies import DAY, HOUR, TOKEN
from tests.services import http_server

BY_HOST = {
    "energy-charts": energy_charts,
    "open-meteo": open_meteo,
    "entsoe": entsoe,
    "energidataservice": energinet,
    "elexon": elexon,
    "aemo": aemo,
    "nyiso": nyiso,
    "ieso": ieso,
    "aeso": aeso,
    "misoenergy": miso,
    "pjm": pjm,
    "caiso": caiso,
    "ercot": ercot,
    "stlouisfed": fred,
    "regelleistung": regelleistung,
}


@dataclass
class Services:
    """``table`` is hourly in UTC, with price, load, temperature, wind and sun."""

    table: pd.DataFrame
    limit_rates: bool = False
    asked: list = field(default_factory=list)
    too_fast: int = 0
    entsoe_is_down: bool = False
    miso_nodes: int = 30  # beside the hubs. The real file has about 2,500.
    keeps_all_days: bool = False  # Otherwise ERCOT and NYISO drop their older days.
    unpublished_day: str = "status"  # regelleistung.net may also send "empty" or "another date".
    has_quarter_hours: bool = False  # Whether German aFRR has its postponed products.
    _credit: dict = field(default_factory=dict)
    calls: dict = field(default_factory=lambda: defaultdict(float))

    @contextmanager
    def running(self):
        """Yield a function that points a market file's text at these services."""
        services = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, body = services.answer(self.path, self.headers)
                body = body.encode() if isinstance(body, str) else body
                self.send_response(status)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        with http_server(Handler) as address:
            yield lambda text: re.sub(r"https?://", f"{address}/", text)

    def answer(self, target, headers):
        parts = urlsplit(target)
        self.asked.append(target)
        if "urllib" in headers["User-Agent"]:
            return 403, "Forbidden"
        name = next(name for name in BY_HOST if name in parts.path)
        if name == "pjm" and headers["Ocp-Apim-Subscription-Key"] != TOKEN:
            return 401, '{"message":"Access denied due to invalid subscription key."}'
        return BY_HOST[name].answer(self, parts.path, dict(parse_qsl(parts.query)))

    def is_too_fast(self, endpoint, seconds, burst=1):
        """Take a request from a bucket that holds ``burst``, and gains one every ``seconds``."""
        now = time.monotonic()
        credit, then = self._credit.get(endpoint, (burst, now))
        credit = min(burst, credit + (now - then) / seconds)
        if self.limit_rates and credit < 0.99:
            self.too_fast += 1
            return True
        self._credit[endpoint] = credit - 1, now
        return False

    def between(self, start, end, zone="UTC", step="h", out_at=None):
        """Return the rows that are out by now: tomorrow's from the hour ``out_at``, or the past.

        A bound without a zone is on the clock ``zone``.
        """
        now = pd.Timestamp.now(zone)
        reach = now - HOUR
        if out_at is not None:
            is_out = now.hour + now.minute / 60 >= out_at
            reach = now.normalize() + pd.DateOffset(days=1 + is_out)
        start, end = (
            bound.tz_convert(zone) if bound.tz else bound.tz_localize(zone)
            for bound in map(pd.Timestamp, (start, end))
        )
        end = min(end, reach)
        times = pd.date_range(start, max(end, start), freq=step, inclusive="left")
        return self.table.reindex(
            times[times < end], method="ffill", tolerance=HOUR * 0.99
        ).dropna()

    def gas(self, first, last, days_late):
        daily = self.table["temperature"].tz_localize(None).resample("D").mean().round(2)
        return daily[first : min(pd.Timestamp(last), pd.Timestamp.now() - days_late * DAY)]
