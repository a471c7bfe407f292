"""The public data services on loopback, as their documents and recorded replies show them.

A path starts with the real host. Each service gives out only what it would have by now, in replies
as wide as the real ones, and refuses what it would refuse. With ``limit_rates``, they also keep
their rate limits, and count the requests that broke one.
"""

import io
import json
import re
import time
import uuid
import zipfile
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

from tests.services import http_server

TOKEN = "0a1b2c3d-entsoe-token"
DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
NOT_FOUND, TOO_FAST = (404, "no content available"), (429, "Too Many Requests")
QUARTER_HOURS_FROM = pd.Timestamp("2025-10-01", tz="Europe/Berlin")

ERCOT_POINTS = ["HB_BUSAVG", "HB_HOUSTON", "HB_HUBAVG", "HB_NORTH", "HB_PAN", "HB_SOUTH", "HB_WEST"]
ERCOT_POINTS += ["LZ_AEN", "LZ_CPS", "LZ_HOUSTON", "LZ_LCRA", "LZ_NORTH", "LZ_RAYBN", "LZ_SOUTH"]
ERCOT_POINTS += ["LZ_WEST"]
NYISO_ZONES = ["Capitl", "Centrl", "Dunwod", "Genese", "Hud Vl", "Longil", "Mhk Vl", "Millwd"]
NYISO_ZONES += ["N.Y.C.", "North", "West"]
NYISO_NEIGHBOURS = ["H Q", "NPX", "O H", "PJM"]
MISO_HUBS = ["ARKANSAS", "ILLINOIS", "INDIANA", "LOUISIANA", "MICHIGAN", "MINN", "TEXAS"]
OPEN_METEO_LIMITS = {"Minutely": (600, 60), "Hourly": (5000, 3600), "Daily": (10_000, 86_400)}
RUN_EVERY, RUN_RELEASED_AFTER, RUN_REACHES = 6 * HOUR, 7 * HOUR, 16 * DAY


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def tags(**texts):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in texts.items())


def ercot_page(day, prices):
    """Return the page of a day. HB_NORTH has ``prices``, and the other points lie near them."""
    if prices is None:
        body = '<p class="dataUnavailable">This day has no results yet. Look again later.</p>'
    else:
        headers = ["Oper Day", "Hour Ending", *ERCOT_POINTS]
        rows = ["".join(f"<th class='headerValueClass'>{header}</th>" for header in headers)]
        for start, price in prices.items():
            near = [price + 0.11 * (k - ERCOT_POINTS.index("HB_NORTH")) for k in range(15)]
            cells = [f"{day:%m/%d/%Y}", start.hour + 1, *(f"{value:.2f}" for value in near)]
            rows.append("".join(f"<td class='labelClassCenter'>{cell}</td>" for cell in cells))
        body = f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
    days = "".join(f"<option>{name}</option>" for name in ("History", "Today", "Tomorrow"))
    return (
        "<!DOCTYPE html>\n<html><head><title>Day-ahead prices</title></head><body>"
        f"<div>Day-ahead prices</div><form>Operating Day: <select>{days}</select></form>"
        f'<input type="hidden" id="currentDate" value="{day:%m/%d/%Y}" />{body}</body></html>'
    )


@dataclass
class Services:
    """``table`` is hourly in UTC, with price, load, temperature, wind and sun."""

    table: pd.DataFrame
    limit_rates: bool = False
    asked: list = field(default_factory=list)
    too_fast: int = 0
    entsoe_is_down: bool = False
    miso_nodes: int = 30  # beside the hubs. The real file has about 2,500.
    _credit: dict = field(default_factory=dict)
    _calls: dict = field(default_factory=lambda: defaultdict(float))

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
        names = "energy-charts open-meteo entsoe energidataservice elexon aemo nyiso ieso aeso"
        names += " misoenergy pjm caiso ercot stlouisfed"
        name = next(name for name in names.split() if name in parts.path)
        if name == "pjm" and headers["Ocp-Apim-Subscription-Key"] != TOKEN:
            return 401, '{"message":"Access denied due to invalid subscription key."}'
        return getattr(self, name.replace("-", "_"))(parts.path, dict(parse_qsl(parts.query)))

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

    def stlouisfed(self, path, query):
        days = self.gas(query["cosd"], query["coed"], 7).rename("DHHNGSP")
        days = days.mask(days.index.day == 25)  # A holiday has a row without a value.
        return 200, days[days.index.day_of_week < 5].to_csv(index_label="observation_date")

    def misoenergy(self, path, query):
        day = pd.Timestamp(re.search(r"\d{8}", path)[0])
        prices = self.between(day, day + DAY, "Etc/GMT+5", out_at=13)["price"].to_numpy()
        lines = ["Day Ahead Market ExPost LMPs", f"{day:%m/%d/%Y}", ""]
        lines += [",,,All Hours-Ending are Eastern Standard Time (EST)"]
        lines += [",".join(["Node,Type,Value", *(f"HE {hour}" for hour in range(1, 25))])]
        nodes = ["AECI,Interface", *(f"AMIL.UNIT{k},Gennode" for k in range(self.miso_nodes))]
        nodes += [f"{hub}.HUB,Hub" for hub in MISO_HUBS]
        for k, node in enumerate(nodes, -nodes.index("INDIANA.HUB,Hub")):
            for kind, share in (("LMP", 1), ("MCC", -0.1), ("MLC", 0.01)):
                values = (f"{value:g}" for value in (share * prices + 0.03 * k).round(2))
                lines.append(",".join([node, kind, *values]))
        return (200, "\r\n".join(lines)) if len(prices) else NOT_FOUND

    def pjm(self, path, query):
        if self.is_too_fast("pjm", 10, burst=6):
            return TOO_FAST
        start, last = map(pd.Timestamp, query["datetime_beginning_ept"].split("to"))
        if query["startRow"] != "1" or pd.Timestamp.now() - start > 731 * DAY:
            return 400, '{"message":"The filter is not allowed for archived data."}'
        prices = self.between(start, last + HOUR / 60, "America/New_York", out_at=13.5)["price"]
        items = [
            {
                "datetime_beginning_utc": f"{t.tz_convert('UTC'):%FT%T}",
                "datetime_beginning_ept": f"{t:%FT%T}",
                "pnode_id": int(query["pnode_id"]),
                "pnode_name": "WESTERN HUB",
                "voltage": None,
                "equipment": None,
                "type": "HUB",
                "zone": None,
                "system_energy_price_da": price + 0.25,
                "total_lmp_da": price,
                "congestion_price_da": -0.34286,
                "marginal_loss_price_da": 0.09286,
                "row_is_current": True,
                "version_nbr": 1,
            }
            for t, price in prices.items()
        ]
        links = [{"rel": "self", "href": path}, {"rel": "metadata", "href": f"{path}/metadata"}]
        return 200, json.dumps({"links": links, "items": items, "totalRows": len(items)})

    def caiso(self, path, query):
        if self.is_too_fast("caiso", 5):
            return TOO_FAST
        bounds = ("startdatetime", "enddatetime")
        start, end = (pd.to_datetime(query[key], format="%Y%m%dT%H:%M%z") for key in bounds)
        prices = self.between(start, end, "America/Los_Angeles", out_at=13)["price"]
        if prices.empty or end - start > 31 * DAY:
            said = "No data returned for the selection" if prices.empty else "31 days only"
            error = f"<m:ERR_CODE>1000</m:ERR_CODE><m:ERR_DESC>{said}</m:ERR_DESC>"
            text = f'<m:OASISReport xmlns:m="urn:x"><m:ERROR>{error}</m:ERROR></m:OASISReport>'
            return 200, zipped({"INVALID_REQUEST.xml": text})
        times = prices.index.tz_convert("UTC")
        columns = {
            "INTERVALSTARTTIME_GMT": times.strftime("%FT%T-00:00"),
            "INTERVALENDTIME_GMT": (times + HOUR).strftime("%FT%T-00:00"),
            "OPR_DT": prices.index.date,
            "OPR_HR": prices.index.hour + 1,
            "OPR_INTERVAL": 0,
            **dict.fromkeys(["NODE_ID_XML", "NODE_ID", "NODE"], query["node"]),
            "MARKET_RUN_ID": "DAM",
        }
        kinds = [
            columns
            | {"LMP_TYPE": kind, "XML_DATA_ITEM": f"{kind}_PRC", "PNODE_RESMRID": query["node"]}
            | {"GRP_TYPE": "ALL_APNODES", "POS": 0, "MW": prices * share, "GROUP": group}
            for group, (kind, share) in enumerate(
                [("LMP", 1), ("MCC", 0.1), ("MCE", 0.85), ("MCL", 0.05), ("MGHG", 0)], 1
            )
        ]
        rows = pd.concat(map(pd.DataFrame, kinds)).sort_values(["GROUP", "MW"])  # not by time
        return 200, zipped({f"{start:%Y%m%d}_PRC_LMP_DAM_v12.csv": rows.to_csv(index=False)})

    def ercot(self, path, query):
        day = pd.Timestamp(re.search(r"\d{8}", path)[0])
        if pd.Timestamp.now() - day > 230 * DAY:
            return NOT_FOUND
        prices = self.between(day, day + DAY, "America/Chicago", out_at=13.5)["price"]
        # A day that is not out has a page without a table, and so has the day of 25 hours.
        return 200, ercot_page(day, prices if 0 < len(prices) < 25 else None)

    def energy_charts(self, path, query):
        if self.is_too_fast(path, 30, burst=2 if "price" in path else 4):
            return TOO_FAST
        kind = query.get("production_type", "price")
        assert kind == "price" or query["forecast_type"] == "day-ahead"
        end, out_at = pd.Timestamp(query["end"]) + DAY, {"price": 13, "load": 10.9}.get(kind, 18)
        rows = self.between(query["start"], end, "Europe/Berlin", "15min", out_at)
        if kind == "price":  # hourly until the auction changed
            rows = rows[(rows.index.minute == 0) | (rows.index >= QUARTER_HOURS_FROM)]
        if rows.empty:
            return NOT_FOUND
        values = list(rows[{"price": "price", "load": "load", "solar": "sun"}.get(kind, "wind")])
        reply = {"unix_seconds": rows.index.as_unit("s").asi8.tolist()}
        if kind == "price":
            reply = {"license_info": "CC BY 4.0 | a source", **reply}
            reply |= {"price": values, "unit": "EUR / MWh"}
        else:
            reply |= {"forecast_values": values, "production_type": kind}
            reply |= {"forecast_type": "day-ahead"}
        return 200, json.dumps(reply | {"deprecated": False})

    def open_meteo(self, path, query):
        """`previous_dayN` is from the newest run that is out and started N days before the hour."""
        now, names = pd.Timestamp.now("UTC"), query["hourly"].split(",")
        start, end = (pd.Timestamp(query[key], tz="UTC") for key in ("start_date", "end_date"))
        if end > now + 15 * DAY:
            return 400, '{"error":true,"reason":"Parameter \'end_date\' is out of allowed range"}'
        calls = max(1, len(names) / 10 * max(1, ((end - start).days + 1) / 14))
        for word, (most, seconds) in OPEN_METEO_LIMITS.items():
            if self.limit_rates and self._calls[word, time.time() // seconds] >= most:
                self.too_fast += 1
                return 429, json.dumps({"error": True, "reason": f"{word} API limit exceeded."})
        for word, (_, seconds) in OPEN_METEO_LIMITS.items():
            self._calls[word, time.time() // seconds] += calls
        times = pd.date_range(start, end + DAY, freq="h", inclusive="left")
        newest_run = (now - RUN_RELEASED_AFTER).floor(RUN_EVERY)
        hourly = {"time": list(times.strftime("%Y-%m-%dT%H:%M"))}
        for name in names:
            column = {"t": "temperature", "w": "wind", "s": "sun"}[name[0]]
            values = self.table[column].reindex(times - HOUR * int(column == "sun")).to_numpy()
            runs = (times - int(name[-1]) * DAY).floor(RUN_EVERY)
            runs = runs.where(runs < newest_run, newest_run)
            lead = ((times - runs) / DAY).to_numpy()
            phase = times.as_unit("s").asi8 / 61_200 + runs.as_unit("s").asi8 / 86_400
            values = values * (1 + 0.03 * lead * np.sin(phase + float(query["latitude"])))
            values[lead * DAY > RUN_REACHES] = np.nan
            hourly[name] = [None if np.isnan(value) else round(value, 1) for value in values]
        units = {name: {"t": "°C", "w": "m/s", "s": "W/m²"}[name[0]] for name in names}
        reply = {key: float(query[key]) for key in ("latitude", "longitude")}
        reply |= {"generationtime_ms": time.time() % 1, "utc_offset_seconds": 0}
        reply |= {"timezone": "GMT", "timezone_abbreviation": "GMT", "elevation": 12.0}
        reply |= {"hourly_units": {"time": "iso8601", **units}, "hourly": hourly}
        return 200, json.dumps(reply, ensure_ascii=False)

    def entsoe(self, path, query):
        if query["securityToken"] != TOKEN:
            return 401, "<html><body>Unauthorized</body></html>"
        if self.entsoe_is_down:
            return 404, "<html><body>Not Found</body></html>"
        if self.is_too_fast("entsoe", 0.15, burst=400):
            return TOO_FAST
        kind = query["documentType"]
        start, end = (pd.Timestamp(query[key], tz="UTC") for key in ("periodStart", "periodEnd"))
        if end - start > (27 * DAY + HOUR if kind == "A65" else 366 * DAY):
            return 400, self._entsoe_refusal("The period is longer than allowed")
        out_at = {"A44": 13, "A65": 10, "A69": 18}[kind]
        rows = self.between(start, end, "Europe/Brussels", "15min", out_at)
        series = []
        for _, day in rows.groupby(rows.index.date):  # Each market day is a series.
            series += self._entsoe_series(day, query)
        series = series[int(query.get("offset", 0)) :][:100]
        if not series or query.get("psrType") == "B18":
            return 400 if kind == "A69" else 200, self._entsoe_refusal("No matching data found")
        root = "Publication_MarketDocument" if kind == "A44" else "GL_MarketDocument"
        return 200, self._entsoe_document(root, tags(type=kind) + "".join(series))

    def _entsoe_series(self, day, query):
        """Return a day's series. Unless one is chosen, Germany and Austria have two auctions."""
        is_price = query["documentType"] == "A44"
        zone = query.get("in_Domain") or query["outBiddingZone_Domain"]
        codes = {"mRID": 1, "businessType": "A62", "in_Domain.mRID": zone, "curveType": "A03"}
        values, tag, auctions = day["load"], "quantity", {"": 0}
        if is_price:
            values, tag = day["price"], "price.amount"
            codes |= {"contract_MarketAgreement.type": "A01", "currency_Unit.name": "EUR"}
        if is_price and zone in ("10Y1001A1001A82H", "10YAT-APG------L"):
            code = "classificationSequence_AttributeInstanceComponent.position"
            chosen = [query[code]] if code in query else ["2", "1"]
            auctions = {tags(**{code: number}): 7 * (int(number) - 1) for number in chosen}
        plant = tags(MktPSRType=tags(psrType=query["psrType"])) if "psrType" in query else ""
        first, end = day.index[0], day.index[-1] + HOUR / 4
        span = tags(
            start=f"{first.tz_convert('UTC'):%FT%RZ}", end=f"{end.tz_convert('UTC'):%FT%RZ}"
        )
        is_hourly = first < QUARTER_HOURS_FROM
        values, resolution = (values[::4], "PT60M") if is_hourly else (values, "PT15M")
        series = []
        for auction, more in auctions.items():
            points = "".join(
                tags(Point=tags(position=k + 1, **{tag: values.iloc[k] + more}))
                for k in np.flatnonzero(values.diff() != 0)  # A repeated value is left out.
            )
            period = tags(Period=tags(timeInterval=span, resolution=resolution) + points)
            series.append(tags(TimeSeries=tags(**codes) + auction + plant + period))
        return series

    def _entsoe_refusal(self, text):
        reason = tags(Reason=tags(code=999, text=text))
        return self._entsoe_document("Acknowledgement_MarketDocument", reason)

    def _entsoe_document(self, root, body):
        stamps = tags(mRID=uuid.uuid4().hex, createdDateTime=f"{pd.Timestamp.now('UTC'):%FT%TZ}")
        head = f'<?xml version="1.0" encoding="utf-8"?>\n<{root} xmlns="urn:iec62325.351:x">'
        return f"{head}{stamps}{body}</{root}>"

    def energidataservice(self, path, query):
        dataset = path.rpartition("/")[2]
        is_old = dataset == "Elspotprices"
        if self.is_too_fast(dataset, *((300, 1) if is_old else (10 / 3, 3))):
            return TOO_FAST
        if "Gas" in dataset:
            days = self.gas(query["start"], pd.Timestamp(query["end"]) - DAY, 1)
            records = [
                {"GasDay": f"{t:%FT%T}", "EEXSpotIndexEUR_MWh": price}
                | {"PurchasePriceDKK_kWh": price / 130, "ExchangeRateEUR_DKK": 746.1}
                for t, price in days[::-1].items()
            ]
        else:
            assert (query["timezone"], query["limit"]) == ("UTC", "0")
            (area,) = json.loads(query["filter"])["PriceArea"]
            bounds = (pd.Timestamp(query[key], tz="UTC") for key in ("start", "end"))
            rows = self.between(*bounds, "Europe/Copenhagen", "h" if is_old else "15min", 13.5)
            rows = rows[(rows.index < QUARTER_HOURS_FROM) == is_old]
            time_key, price_key = ("Hour", "Spot") if is_old else ("Time", "DayAhead")
            records = [
                {f"{time_key}UTC": f"{t.tz_convert('UTC'):%FT%T}", f"{time_key}DK": f"{t:%FT%T}"}
                | {"PriceArea": area, f"{price_key}PriceEUR": price}
                | {f"{price_key}PriceDKK": round(7.461 * price, 6)}
                for t, price in rows["price"].items()
            ]
        reply = {"total": len(records), "filters": query.get("filter"), "sort": query.get("sort")}
        return 200, json.dumps(reply | {"limit": 0, "dataset": dataset, "records": records})

    def elexon(self, path, query):
        start, end = pd.Timestamp(query["from"]), pd.Timestamp(query["to"])
        if end - start > 7 * DAY:
            return 400, '{"title":"The date range must not exceed 7 days"}'
        prices = self.between(start, end + HOUR / 60, "Europe/London", "30min")["price"]
        data = [
            {"startTime": f"{t.tz_convert('UTC'):%FT%TZ}", "dataProvider": provider}
            | {"settlementDate": f"{t:%F}"}
            | {"settlementPeriod": 1 + (t - t.normalize()) // (HOUR / 2)}
            | ({"price": price, "volume": 9.5} if has_trades else {"price": 0.0, "volume": 0.0})
            for t, price in prices.items()
            for provider in query.get("dataProviders", "APXMIDP,N2EXMIDP").split(",")
            for has_trades in [provider == "APXMIDP" and t.hour != 3]
        ]
        return 200, json.dumps({"metadata": {"datasets": ["MID"]}, "data": data[::-1]})

    def aemo(self, path, query):
        month, region = re.search(r"(\d{6})_(\w+)", path).groups()
        start = pd.Timestamp(f"{month}01")
        rows = self.between(start, start + pd.offsets.MonthBegin(), "Etc/GMT-10", "5min")
        rows = rows[rows.index < pd.Timestamp.now("Etc/GMT-10").normalize()]
        spelling = "%Y/%m/%d %H:%M" if start.month % 2 else "%Y/%m/%d %H:%M:%S"  # as files differ
        ends = (rows.index + HOUR / 12).strftime(spelling)
        table = {"REGION": region, "SETTLEMENTDATE": ends, "TOTALDEMAND": rows["load"]}
        table = pd.DataFrame(table | {"RRP": rows["price"], "PERIODTYPE": "TRADE"})
        return (200, table.to_csv(index=False, lineterminator="\r\n")) if len(rows) else NOT_FOUND

    def nyiso(self, path, query):
        day, kind = re.search(r"(\d{8})([a-z_]+?)(?:_csv)?\.", path).groups()
        day, now = pd.Timestamp(day), pd.Timestamp.now("America/New_York").tz_localize(None)
        if path.endswith(".csv"):
            is_out = now >= day - HOUR * (16 if kind == "isolf" else 13)
            is_online = is_out and now - day < 11 * DAY
            return (200, self._nyiso_day(day, kind)) if is_online else NOT_FOUND
        days = pd.date_range(day, min(day + pd.offsets.MonthEnd(), now - 5 * HOUR))  # rebuilt at 5
        members = {f"{each:%Y%m%d}{kind}.csv": self._nyiso_day(each, kind) for each in days}
        return (200, zipped(members)) if members else NOT_FOUND

    def _nyiso_day(self, day, kind):
        end = day + DAY * (6 if kind == "isolf" else 1)
        times = pd.date_range(day, end, freq="h", tz="America/New_York", inclusive="left")
        rows = self.table.reindex(times).dropna()
        stamps = {"Time Stamp": rows.index.strftime("%m/%d/%Y %H:%M")}
        if kind == "isolf":  # Each day's file is a little higher than the last, to tell them apart.
            load = (rows["load"].round() + day.day_of_year).astype(int)
            zones = {name: load // (3 + k) for k, name in enumerate(NYISO_ZONES)}
            return pd.DataFrame(stamps | zones | {"NYISO": load}).to_csv(index=False, quoting=2)
        names = sorted([*map(str.upper, NYISO_ZONES), *NYISO_NEIGHBOURS])
        zones = [
            stamps
            | {"Name": name, "PTID": 61752 + k, "LBMP ($/MWHr)": (rows["price"] + k / 2).round(2)}
            | {"Marginal Cost Losses ($/MWHr)": 0.28, "Marginal Cost Congestion ($/MWHr)": -2.72}
            for k, name in enumerate(names, -names.index("N.Y.C."))
        ]
        return pd.concat(map(pd.DataFrame, zones)).sort_index(kind="stable").to_csv(index=False)

    def ieso(self, path, query):
        now = pd.Timestamp.now("Etc/GMT+5").tz_localize(None)
        if year := re.search(r"Demand_(\d{4})", path):
            rows = self.between(year[1], f"{int(year[1]) + 1}", "Etc/GMT+5")
            table = {"Date": rows.index.date, "Hour": rows.index.hour + 1}
            table |= {"Market Demand": rows["load"] + 1700, "Ontario Demand": rows["load"]}
            titles = ["Hourly Demand Report", f"Created at {now:%F} 07:30:00", f"For {year[1]}"]
            title = "".join(f"\\\\{line},,,\n" for line in titles)
            return (
                (200, title + pd.DataFrame(table).to_csv(index=False)) if len(rows) else NOT_FOUND
            )
        day = pd.Timestamp(re.search(r"\d{8}", path)[0])
        prices = self.between(day, day + DAY, "Etc/GMT+5", out_at=13.5)["price"]
        if prices.empty or now - day > 92 * DAY:
            return NOT_FOUND
        parts = tags(LossPriceCapped=0.31, CongestionPriceCapped=0, Flag="DSO-RD")
        hours = "".join(
            tags(HourlyPriceComponents=tags(PricingHour=t.hour + 1, ZonalPrice=price) + parts)
            for t, price in prices.items()
        )
        header = tags(DocTitle="Zonal prices", DocRevision=1)
        header += tags(DocConfidentiality=tags(DocConfClass="PUB"))
        header += tags(CreatedAt=f"{day - DAY:%F}T12:31:28")
        body = tags(DocHeader=header, DocBody=tags(DeliveryDate=f"{day:%F}") + hours)
        head = '<?xml version="1.0" encoding="UTF-8"?>\n<?xml-stylesheet type="text/xsl" href="a"?>'
        return 200, f'{head}\n<Document docID="Zonal" xmlns="urn:x">{body}</Document>'

    def aeso(self, path, query):
        bounds = ("beginDate", "endDate")
        start, end = (pd.to_datetime(query[key], format="%m%d%Y") for key in bounds)
        if end - start > 31 * DAY:
            return 200, "<html><body>The report covers at most 31 days.</body></html>"
        now = pd.Timestamp.now("America/Edmonton")
        times = pd.date_range(start, end, freq="h", tz=now.tz, inclusive="left")
        rows = self.table.reindex(times[times.date <= now.date()]).dropna()
        lines = ["Actual / Forecast", "", "", f'"{now:%B %d, %Y}."']
        lines.append(
            "Date,Forecast Pool Price,Actual Posted Pool Price,Forecast AIL,Actual AIL,"
            "Forecast AIL & Actual AIL Difference\r\n"
        )
        repeats = rows.index.tz_localize(None).duplicated()
        for (t, row), is_repeat in zip(rows.iterrows(), repeats, strict=True):
            hour = f"{t:%m/%d/%Y} {t.hour + 1:02}{'*' if is_repeat else ''}"
            price, load = f"{row['price']:.2f}", f"{row['load'] + 10_000:,.0f}"
            cells = [hour, price, price, load, load, "0"]
            if t + HOUR > now:  # An hour that is not settled has only its forecasts.
                cells = [hour, price if t < now + 2 * HOUR else "-", "-", load, "-", "-"]
            lines.append(",".join(f'"{cell}"' for cell in cells))
        return 200, "\r\n".join([*lines, "", ""])
