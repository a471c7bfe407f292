"""ENTSO-E's Transparency Platform."""

import uuid

import numpy as np
import pandas as pd

from tests.data_services.replies import DAY, HOUR, QUARTER_HOURS_FROM, TOKEN, TOO_FAST, tags

AUCTION = "classificationSequence_AttributeInstanceComponent.position"


def answer(services, path, query):
    if query["securityToken"] != TOKEN:
        return 401, "<html><body>Unauthorized</body></html>"
    if services.entsoe_is_down:
        return 404, "<html><body>Not Found</body></html>"
    if services.is_too_fast("entsoe", 0.15, burst=400):
        return TOO_FAST
    kind = query["documentType"]
    start, end = (pd.Timestamp(query[key], tz="UTC") for key in ("periodStart", "periodEnd"))
    if end - start > (27 * DAY + HOUR if kind == "A65" else 366 * DAY):
        return 400, _refusal("The period is longer than allowed")
    out_at = {"A44": 13, "A65": 10, "A69": 18}[kind]
    if query.get(AUCTION) == "2":  # EXAA's prices come earlier.
        out_at = 11.2
    rows = services.between(start, end, "Europe/Brussels", "15min", out_at)
    series = []
    for _, day in rows.groupby(rows.index.date):  # Each market day is a series.
        series += _series(day, query)
    series = series[int(query.get("offset", 0)) :][:100]
    if not series or query.get("psrType") == "B18":
        return 400 if kind == "A69" else 200, _refusal("No matching data found")
    root = "Publication_MarketDocument" if kind == "A44" else "GL_MarketDocument"
    return 200, _document(root, tags(type=kind) + "".join(series))


def _series(day, query):
    """Return a day's series. Unless one is chosen, Germany and Austria have two auctions."""
    is_price = query["documentType"] == "A44"
    zone = query.get("in_Domain") or query["outBiddingZone_Domain"]
    codes = {"mRID": 1, "businessType": "A62", "in_Domain.mRID": zone, "curveType": "A03"}
    values, tag, auctions = day["load"], "quantity", {"": 0}
    if is_price:
        values, tag = day["price"], "price.amount"
        codes |= {"contract_MarketAgreement.type": "A01", "currency_Unit.name": "EUR"}
    if is_price and zone in ("10Y1001A1001A82H", "10YAT-APG------L"):
        chosen = [query[AUCTION]] if AUCTION in query else ["2", "1"]
        auctions = {tags(**{AUCTION: number}): 7 * (int(number) - 1) for number in chosen}
    plant = tags(MktPSRType=tags(psrType=query["psrType"])) if "psrType" in query else ""
    first, end = day.index[0], day.index[-1] + HOUR / 4
    span = tags(start=f"{first.tz_convert('UTC'):%FT%RZ}", end=f"{end.tz_convert('UTC'):%FT%RZ}")
    is_hourly = first < QUARTER_HOURS_FROM and query.get(AUCTION) != "2"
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


def _refusal(text):
    reason = tags(Reason=tags(code=999, text=text))
    return _document("Acknowledgement_MarketDocument", reason)


def _document(root, body):
    stamps = tags(mRID=uuid.uuid4().hex, createdDateTime=f"{pd.Timestamp.now('UTC'):%FT%TZ}")
    head = f'<?xml version="1.0" encoding="utf-8"?>\n<{root} xmlns="urn:iec62325.351:x">'
    return f"{head}{stamps}{body}</{root}>"
