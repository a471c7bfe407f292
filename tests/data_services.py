"""The public data services on loopback, as their documents describe them.

A path starts with the real host. Each service gives out only what it would have by now, refuses
what it would refuse, and counts the requests that broke Energy-Charts' rate limit.
"""

import io
import json
import re
import time
import zipfile
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

from tests.services import http_server

TOKEN = "0a1b2c3d-entsoe-token"
DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
NOT_FOUND = 404, "no content available"


@dataclass
class Services:
    """``table`` is hourly in UTC, with price, load, temperature, wind and sun."""

    table: pd.DataFrame
    limit_rates: bool = False
    asked: list = field(default_factory=list)
    too_fast: int = 0
    entsoe_is_down: bool = False
    _credit: dict = field(default_factory=dict)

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

    def between(self, start, end, zone="UTC", step="h", out_at=None):
        """Return the rows that are out by now: tomorrow's from the hour ``out_at``, or the past."""
        now = pd.Timestamp.now(zone)
        reach = now - HOUR if out_at is None else now.normalize() + DAY * (1 + (now.hour >= out_at))
        start, end = (pd.Timestamp(t).tz_localize(None).tz_localize(zone) for t in (start, end))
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
        return 200, days[days.index.day_of_week < 5].to_csv(index_label="observation_date")

    def misoenergy(self, path, query):
        day = pd.Timestamp(re.search(r"\d{8}", path)[0])
        prices = self.between(day, day + DAY, "Etc/GMT+5", out_at=13)["price"]
        lines = ["Day Ahead Market ExPost LMPs", f"{day:%m/%d/%Y}", ""]
        lines += [",,,All Hours-Ending are Eastern Standard Time (EST)"]
        lines += [",".join(["Node,Type,Value", *(f"HE {hour}" for hour in range(1, 25))])]
        for node, more in (("AECI,Interface", 3), ("INDIANA.HUB,Hub", 0)):
            for kind, share in (("LMP", 1), ("MCC", 0.1), ("MLC", 0.01)):
                lines.append(",".join([node, kind, *map(str, share * prices + more)]))
        return (200, "\n".join(lines)) if len(prices) else NOT_FOUND

    def pjm(self, path, query):
        start, last = map(pd.Timestamp, query["datetime_beginning_ept"].split("to"))
        if query["startRow"] != "1" or pd.Timestamp.now() - start > 731 * DAY:
            return 400, '{"message":"The filter is not allowed for archived data."}'
        prices = self.between(start, last + HOUR / 60, "America/New_York", out_at=13)["price"]
        items = [
            {
                "datetime_beginning_utc": f"{t.tz_convert('UTC'):%FT%T}",
                "pnode_id": query["pnode_id"],
            }
            | {"datetime_beginning_ept": f"{t:%FT%T}", "total_lmp_da": price}
            for t, price in prices.items()
        ]
        return 200, json.dumps(
            {"links": [{"rel": "self"}], "items": items, "totalRows": len(items)}
        )

    def caiso(self, path, query):
        zone, bounds = "America/Los_Angeles", ("startdatetime", "enddatetime")
        start, end = (pd.to_datetime(query[key], format="%Y%m%dT%H:%M%z") for key in bounds)
        prices = self.between(start.tz_convert(zone), end.tz_convert(zone), zone, out_at=13)[
            "price"
        ]
        times = prices.index.tz_convert("UTC")
        stamps = {"INTERVALSTARTTIME_GMT": times, "INTERVALENDTIME_GMT": times + HOUR}
        stamps = {name: own.strftime("%FT%T-00:00") for name, own in stamps.items()}
        kinds = [stamps | {"LMP_TYPE": k, "MW": prices * n} for k, n in (("MCC", 0.1), ("LMP", 1))]
        name, text = (
            "a.csv",
            pd.concat(map(pd.DataFrame, kinds)).sort_values("MW").to_csv(index=False),
        )
        if prices.empty or end - start > 31 * DAY:
            said = (
                "No data returned for the specified selection" if prices.empty else "31 days only"
            )
            error = (
                f"<m:ERROR><m:ERR_CODE>1000</m:ERR_CODE><m:ERR_DESC>{said}</m:ERR_DESC></m:ERROR>"
            )
            name, text = "a.xml", f'<m:OASISReport xmlns:m="urn:x">{error}</m:OASISReport>'
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            archive.writestr(zipfile.ZipInfo(name), text)
        return 200, packed.getvalue()

    def ercot(self, path, query):
        day = pd.Timestamp(re.search(r"\d{8}", path)[0])
        prices = self.between(day, day + DAY, "America/Chicago", out_at=13)["price"]
        table = {"Oper Day": f"{day:%m/%d/%Y}", "Hour Ending": prices.index.hour + 1}
        table = pd.DataFrame(table | {"HB_HOUSTON": prices + 1, "HB_NORTH": prices})
        page = f"<html><body><h1>DAM Settlement Point Prices</h1>{table.to_html(index=False)}"
        return (200, page) if len(prices) and pd.Timestamp.now() - day < 31 * DAY else NOT_FOUND

    def energy_charts(self, path, query):
        burst, now = 2 if "price" in path else 4, time.monotonic()
        credit, then = self._credit.get(path, (burst, now))
        credit = min(burst, credit + (now - then) / 30)
        if self.limit_rates and credit < 0.99:
            self.too_fast += 1
            return 429, "Too Many Requests"
        self._credit[path] = credit - 1, now
        kind = query.get("production_type", "price")
        assert kind == "price" or query["forecast_type"] == "day-ahead"
        end, out_at = pd.Timestamp(query["end"]) + DAY, {"price": 13, "load": 10}.get(kind, 18)
        rows = self.between(query["start"], end, "Europe/Berlin", "15min", out_at)
        if kind == "price":  # hourly until the auction changed
            rows = rows[(rows.index.minute == 0) | (rows.index >= "2025-10-01")]
        if rows.empty:
            return NOT_FOUND
        column = {"price": "price", "load": "load", "solar": "sun"}.get(kind, "wind")
        key = "price" if kind == "price" else "forecast_values"
        seconds = rows.index.as_unit("s").asi8.tolist()
        return 200, json.dumps(
            {"unix_seconds": seconds, key: list(rows[column]), "deprecated": False}
        )

    def open_meteo(self, path, query):
        end = pd.Timestamp(query["end_date"]) + DAY
        if end > pd.Timestamp.now() + 16 * DAY:
            return 400, '{"error":true,"reason":"Parameter \'end_date\' is out of allowed range"}'
        times = pd.date_range(query["start_date"], end, freq="h", inclusive="left", tz="UTC")
        hourly = {"time": list(times.strftime("%Y-%m-%dT%H:%M"))}
        for name in query["hourly"].split(","):
            column = {"t": "temperature", "w": "wind", "s": "sun"}[name[0]]
            values = self.table[column].reindex(times - HOUR * int(column == "sun")).to_numpy()
            hours = times.as_unit("s").asi8 // 3600
            error = (
                np.sin(hours / 17 + int(name[-1]) + float(query["latitude"])) * 0.03 * int(name[-1])
            )
            hourly[name] = [None if np.isnan(v) else round(v, 2) for v in values * (1 + error)]
        units = dict.fromkeys(hourly, "unit")
        reply = {"generationtime_ms": time.time() % 1, "utc_offset_seconds": 0, "timezone": "GMT"}
        return 200, json.dumps(reply | {"hourly_units": units, "hourly": hourly})

    def entsoe(self, path, query):
        if query["securityToken"] != TOKEN:
            return 401, "<html><body>Unauthorized</body></html>"
        if self.entsoe_is_down:
            return 404, "<html><body>Not Found</body></html>"
        length = pd.Timestamp(query["periodEnd"]) - pd.Timestamp(query["periodStart"])
        if query["documentType"] == "A65" and length > 28 * DAY:
            reason = "<Reason><code>999</code><text>The period is over P1M</text></Reason>"
            return 400, f"<Acknowledgement_MarketDocument>{reason}</Acknowledgement_MarketDocument>"
        rows = self.between(query["periodStart"], query["periodEnd"], out_at=12)
        if rows.empty or int(query.get("offset", 0)) or query.get("psrType") == "B18":
            reason = "<Reason><code>999</code><text>No matching data found</text></Reason>"
            status = 400 if "psrType" in query else 200
            return (
                status,
                f"<Acknowledgement_MarketDocument>{reason}</Acknowledgement_MarketDocument>",
            )
        is_price = query["documentType"] == "A44"
        tag, values = ("price.amount", rows["price"]) if is_price else ("quantity", rows["load"])
        points = "".join(
            f"<Point><position>{k}</position><{tag}>{value}</{tag}></Point>"
            for k, (value, changed) in enumerate(zip(values, values.diff() != 0, strict=True), 1)
            if changed
        )
        start, end = (f"{t:%Y-%m-%dT%H:%MZ}" for t in (rows.index[0], rows.index[-1] + HOUR))
        return 200, (
            '<Publication_MarketDocument xmlns="urn:x"><TimeSeries><curveType>A03</curveType>'
            f"<Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
            f"<resolution>PT60M</resolution>{points}</Period></TimeSeries>"
            "</Publication_MarketDocument>"
        )

    def energidataservice(self, path, query):
        if "Gas" in path:
            days = self.gas(query["start"], pd.Timestamp(query["end"]) - DAY, 1)
            records = [{"GasDay": f"{t:%FT%T}", "EEXSpotIndexEUR_MWh": v} for t, v in days.items()]
            return 200, json.dumps({"total": len(records), "records": records[::-1]})
        assert (query["timezone"], query["limit"]) == ("UTC", "0")
        (area,), is_old = json.loads(query["filter"])["PriceArea"], "Elspot" in path
        rows = self.between(
            query["start"], query["end"], step="h" if is_old else "15min", out_at=12
        )
        rows = rows[(rows.index < "2025-09-30T22:00Z") == is_old]
        time_key, price_key = ("Hour", "Spot") if is_old else ("Time", "DayAhead")
        records = [
            {
                f"{time_key}UTC": f"{t:%Y-%m-%dT%H:%M:%S}",
                f"{time_key}DK": f"{t.tz_convert('CET'):%Y-%m-%dT%H:%M:%S}",
                "PriceArea": area,
                f"{price_key}PriceEUR": price,
            }
            for t, price in rows["price"].items()
        ]
        return 200, json.dumps({"total": len(records), "records": records})

    def elexon(self, path, query):
        start, end = pd.Timestamp(query["from"]), pd.Timestamp(query["to"])
        if end - start > 7 * DAY:
            return 400, '{"title":"The date range must not exceed 7 days"}'
        prices = self.between(start, end + HOUR / 60, step="30min")["price"]
        data = [
            {"startTime": f"{t:%Y-%m-%dT%H:%M:%SZ}", "dataProvider": query["dataProviders"]}
            | {"settlementDate": f"{t:%Y-%m-%d}", "settlementPeriod": 1 + 2 * t.hour}
            | ({"price": 0.0, "volume": 0.0} if t.hour == 3 else {"price": price, "volume": 9.5})
            for t, price in prices.items()
        ]
        return 200, json.dumps({"metadata": {"datasets": ["MID"]}, "data": data[::-1]})

    def aemo(self, path, query):
        month, region = re.search(r"(\d{6})_(\w+)", path).groups()
        start = pd.Timestamp(f"{month}01")
        rows = self.between(start, start + pd.offsets.MonthBegin(), "Etc/GMT-10", "5min")
        rows = rows[rows.index < pd.Timestamp.now("Etc/GMT-10").normalize()]
        ends = (rows.index + HOUR / 12).strftime("%Y/%m/%d %H:%M:%S")
        table = {"REGION": region, "SETTLEMENTDATE": ends, "TOTALDEMAND": rows["load"]}
        table = pd.DataFrame(table | {"RRP": rows["price"], "PERIODTYPE": "TRADE"})
        return (200, table.to_csv(index=False)) if len(rows) else NOT_FOUND

    def nyiso(self, path, query):
        day, kind = re.search(r"(\d{8})([a-z]+)", path).groups()
        day, now = pd.Timestamp(day), pd.Timestamp.now("America/New_York").tz_localize(None)

        def file(day):
            is_load = kind == "isolf"
            if now < day - HOUR * (16 if is_load else 13):
                return None
            times = pd.date_range(
                day,
                day + DAY * (6 if is_load else 1),
                freq="h",
                tz="America/New_York",
                inclusive="left",
            )
            rows = self.table.reindex(times).dropna()
            stamps = {"Time Stamp": rows.index.strftime("%m/%d/%Y %H:%M")}
            if is_load:  # each day's file is a little higher than the last, to tell them apart
                load = rows["load"].round() + day.day_of_year
                return pd.DataFrame(stamps | {"N.Y.C.": load // 3, "NYISO": load}).to_csv(
                    index=False
                )
            zones = [
                stamps | {"Name": name, "LBMP ($/MWHr)": rows["price"] + more}
                for name, more in (("CAPITL", 5), ("N.Y.C.", 0))
            ]
            return pd.concat(map(pd.DataFrame, zones)).sort_index(kind="stable").to_csv(index=False)

        if path.endswith(".csv"):
            return (200, file(day)) if file(day) and now - day < 11 * DAY else NOT_FOUND
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for each in pd.date_range(day, min(day + pd.offsets.MonthEnd(), now)):
                archive.writestr(zipfile.ZipInfo(f"{each:%Y%m%d}{kind}.csv"), file(each))
        return (200, packed.getvalue()) if day <= now else NOT_FOUND

    def ieso(self, path, query):
        if year := re.search(r"Demand_(\d{4})", path):
            rows = self.between(year[1], f"{int(year[1]) + 1}", "Etc/GMT+5")
            table = {
                "Date": rows.index.date,
                "Hour": rows.index.hour + 1,
                "Ontario Demand": rows["load"],
            }
            return 200, "\\\\Hourly Demand Report,,\n" + pd.DataFrame(table).to_csv(index=False)
        day = pd.Timestamp(re.search(r"\d{8}", path)[0])
        prices = self.between(day, day + DAY, "Etc/GMT+5", out_at=14)["price"]
        hours = "".join(
            f"<Hourly><PricingHour>{t.hour + 1}</PricingHour><ZonalPrice>{p}</ZonalPrice></Hourly>"
            for t, p in prices.items()
        )
        body = (
            f"<Document><DocBody><DeliveryDate>{day:%F}</DeliveryDate>{hours}</DocBody></Document>"
        )
        return (200, body) if hours else NOT_FOUND

    def aeso(self, path, query):
        start, end = (
            pd.to_datetime(query[key], format="%m%d%Y") for key in ("beginDate", "endDate")
        )
        rows = self.between(start, end, "America/Edmonton")
        again = np.where(rows.index.tz_localize(None).duplicated(), "*", "")
        hours = [
            f"{t:%m/%d/%Y} {t.hour + 1:02}{mark}" for t, mark in zip(rows.index, again, strict=True)
        ]
        table = {
            "Date": hours,
            "Forecast Pool Price": rows["price"],
            "Actual Posted Pool Price": rows["price"],
        }
        table |= {"Forecast AIL": rows["load"], "Actual AIL": rows["load"]}
        return 200, "Actual/Forecast\n\n" + pd.DataFrame(table).to_csv(index=False)
