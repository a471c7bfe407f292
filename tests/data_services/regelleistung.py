"""The workbooks of regelleistung.net, with Germany's reserve auctions."""

import io
import re

import openpyxl
import pandas as pd

from tests.data_services.replies import (
    DAY,
    NOT_FOUND,
)

EXCEL_EPOCH = pd.Timestamp("1899-12-30")
FCR_COUNTRIES = ["AUSTRIA", "BELGIUM", "DENMARK", "FRANCE", "GERMANY", "NETHERLANDS", "SLOVENIA"]
FCR_COUNTRIES += ["SWITZERLAND", "CZECH_REPUBLIC"]
# What each of these adds to the table's price at the start of a block.
AFRR_PRODUCTS = {"POS": 0, "NEG": 100}
AFRR_PRICES = {"MIN": -8, "AVERAGE": -3, "MARGINAL": 0}
AFRR_AREAS = {"TOTAL": 0.5, "GERMANY": 0, "AUSTRIA": 1}


def answer(services, path, query):
    if month := re.search(
        r"/files/RESULT_OVERVIEW_CAPACITY_MARKET_(\w+?)_(.{10})_(.{10})\.xlsx", path
    ):
        kind, first, last = month[1], pd.Timestamp(month[2]), pd.Timestamp(month[3])
        is_out = first.day == 1 and last.is_month_end and last + 3 * DAY < pd.Timestamp.now()
        rows = _rows(services, kind, first, last) if is_out else []
        return (200, _workbook(rows)) if rows else NOT_FOUND
    assert (query["market"], query["exportFormat"]) == ("CAPACITY", "xlsx")
    kind, day = query["productType"], pd.Timestamp(query["deliveryDate"])
    rows = _rows(services, kind, day, day)
    if not rows and services.unpublished_day == "status":
        return 400, '{"message":"No results"}'
    if not rows and services.unpublished_day == "another date":
        rows = _rows(services, kind, day - DAY, day - DAY)
    return 200, _workbook(rows)


def _rows(services, kind, first, last):
    out_at = {"FCR": 8.5, "aFRR": 9.5}[kind]
    prices = services.between(first, last + DAY, "Europe/Berlin", out_at=out_at)["price"]
    rows = []
    for start, price in prices[prices.index.hour % 4 == 0].items():
        serial = (start.tz_localize(None) - EXCEL_EPOCH).days
        dates = {"DATE_FROM": serial, "DATE_TO": serial}
        products = [f"{start.hour:02}_{start.hour + 4:02}"]
        if kind == "FCR":
            rows += [dates | row for row in _fcr(products[0], price)]
            continue
        if services.has_quarter_hours:
            products = [f"{4 * start.hour + quarter:03}" for quarter in range(1, 17)]
        for product in products:
            rows += [dates | row for row in _afrr(product, price, start.year)]
    return rows


def _fcr(block, price):
    """The price is for the whole block. Two blocks have a second tender, and one is unpriced."""
    tenders = {1: 12 * price} | {"08_12": {2: "-"}, "16_20": {2: 999}}.get(block, {})
    for number, value in tenders.items():
        row = {"PRODUCT_TYPE": "FCR", "TENDER_NUMBER": number, "PRODUCTNAME": f"NEGPOS_{block}"}
        row["CROSSBORDER_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"] = 50.5
        for country in FCR_COUNTRIES:
            row[f"{country}_DEMAND_[MW]"] = 100
            row[f"{country}_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"] = (
                value if country == "GERMANY" else 60
            )
            row[f"{country}_DEFICIT(-)_SURPLUS(+)_[MW]"] = -7
        yield row


def _afrr(product, price, year):
    """The prices are per hour. From 2025, further columns stand among them."""
    areas = AFRR_AREAS if year < 2025 else {"CZECH_REPUBLIC": 2} | AFRR_AREAS
    for direction, by_direction in AFRR_PRODUCTS.items():
        row = {"TYPE_OF_RESERVES": "aFRR", "PRODUCT": f"{direction}_{product}"}
        for area, by_area in areas.items():
            for word, by_word in AFRR_PRICES.items():
                value = price + by_direction + by_area + by_word
                row[f"{area}_{word}_CAPACITY_PRICE_[(EUR/MW)/h]"] = value
            if area != "TOTAL":
                row[f"{area}_IMPORT(-)_EXPORT(+)_[MW]"] = "-"
                if year >= 2025:
                    row[f"{area}_ALLOCATED_VOLUME_[MW]"] = 1900
        yield row | {"GERMANY_SUM_OF_OFFERED_CAPACITY_[MW]": 4100}


def _workbook(rows):
    book = openpyxl.Workbook()
    book.active.title = "001"
    for cells in [*map(list, rows[:1]), *(list(row.values()) for row in rows)]:
        book.active.append(cells)
    book.save(file := io.BytesIO())
    return file.getvalue()
