"""Energinet's Energi Data Service."""

import json

import pandas as pd

from tests.data_services.replies import DAY, HOUR, QUARTER_HOURS_FROM, TOO_FAST

CLOCK = "Europe/Copenhagen"
RATES = {"Elspotprices": (300, 1), "FcrNdDK2": (120, 1)}  # seconds per request, and the burst
# What each area, product and auction adds to the table's price.
FCR_AREAS = {"DK2": 0, "SE1": 0.1, "SE2": 0.2, "SE3": 0.3, "SE4": 0.4}
FCR_PRODUCTS = {"FCR-N": 10, "FCR-D upp": 20, "FCR-D ned": 30}
FCR_AUCTIONS = {"D-1 early": 0, "D-1 late": 4, "Total": 1}
AFRR_AREAS = ["DK1", "DK2", "FI", "NO1", "NO2", "NO3", "NO4", "NO5", "SE1", "SE2", "SE3", "SE4"]


def _stamps(time, word):
    return {f"{word}UTC": f"{time.tz_convert('UTC'):%FT%T}", f"{word}DK": f"{time:%FT%T}"}


def _nordic_fcr(services, bounds):
    """Autumn's two hours from 02:00 are stamped 01:00 and 01:01 in UTC."""
    records = []
    for start, price in services.between(*bounds, CLOCK, out_at=19)["price"].items():
        if start.fold:
            start += HOUR / 60
        elif (start + HOUR).fold:
            start += HOUR
        records += [
            _stamps(start, "Hour")
            | {"PriceArea": area, "ProductName": product, "AuctionType": auction}
            | {"PurchasedVolumeLocal": 11.5, "PurchasedVolumeTotal": 240.0}
            | {"PriceTotalEUR": price + by_area + by_product + by_auction}
            for area, by_area in FCR_AREAS.items()
            for product, by_product in FCR_PRODUCTS.items()
            for auction, by_auction in FCR_AUCTIONS.items()
        ]
    return records


def _danish_fcr(services, bounds):
    """A block's price stands in each of its hours. Autumn's repeated hour is absent."""
    prices = services.between(*bounds, CLOCK, out_at=19)["price"]
    prices = prices.groupby([prices.index.date, prices.index.hour // 4]).transform("first")
    return [
        _stamps(start, "Hour")
        | {"FCRdomestic_MW": 12.0, "FCRabroad_MW": 9.0, "FCRcross_EUR": price - 2}
        | {"FCRcross_DKK": 7.46 * (price - 2), "FCRdk_EUR": price, "FCRdk_DKK": 7.46 * price}
        for start, price in prices.items()
        if not start.fold
    ]


def _afrr(services, bounds):
    return [
        _stamps(start, "Time")
        | {"PriceArea": area, "UpDemandMW": 40, "UpProcuredMW": 35, "UpPriceEUR": price + number}
        | {"DownDemandMW": 40, "DownProcuredMW": 45, "DownPriceEUR": price / 2 + number}
        for start, price in services.between(*bounds, CLOCK, out_at=19)["price"].items()
        for number, area in enumerate(AFRR_AREAS)
    ]


def _imbalance(services, bounds):
    """The newest rows are there before their prices are."""
    settled = pd.Timestamp.now("UTC") - 1.75 * HOUR
    return [
        _stamps(start, "Time")
        | {"PriceArea": area, "SatisfiedDemand": -14.0, "SpotPriceEUR": price}
        | {"ImbalancePriceEUR": price + start.minute + more if start < settled else None}
        | {"DominatingDirection": -1}
        for start, price in services.between(*bounds, CLOCK, "15min")["price"].items()
        for area, more in (("DK1", 0), ("DK2", 3))
    ]


BALANCING = {
    "FcrNdDK2": _nordic_fcr,
    "FcrDK1": _danish_fcr,
    "AfrrReservesNordic": _afrr,
    "ImbalancePrice": _imbalance,
}


def answer(services, path, query):
    dataset = path.rpartition("/")[2]
    is_old = dataset == "Elspotprices"
    if services.is_too_fast(dataset, *RATES.get(dataset, (10 / 3, 3))):
        return TOO_FAST
    if "Gas" in dataset:
        days = services.gas(query["start"], pd.Timestamp(query["end"]) - DAY, 1)
        records = [
            {"GasDay": f"{t:%FT%T}", "EEXSpotIndexEUR_MWh": price}
            | {"PurchasePriceDKK_kWh": price / 130, "ExchangeRateEUR_DKK": 746.1}
            for t, price in days[::-1].items()
        ]
    elif dataset in BALANCING:
        assert (query["timezone"], query["limit"]) == ("UTC", "0")
        bounds = [pd.Timestamp(query[key], tz="UTC") for key in ("start", "end")]
        records = BALANCING[dataset](services, bounds)
        for key, values in json.loads(query.get("filter", "{}")).items():
            if records and key not in records[0]:
                return 400, f"Invalid column name {key}"
            records = [record for record in records if record[key] in values]
    else:
        assert (query["timezone"], query["limit"]) == ("UTC", "0")
        (area,) = json.loads(query["filter"])["PriceArea"]
        bounds = (pd.Timestamp(query[key], tz="UTC") for key in ("start", "end"))
        rows = services.between(*bounds, "Europe/Copenhagen", "h" if is_old else "15min", 13.5)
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
