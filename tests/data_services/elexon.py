"""Elexon's market index."""

import json

import pandas as pd

from tests.data_services.replies import DAY, HOUR


def answer(services, path, query):
    start, end = pd.Timestamp(query["from"]), pd.Timestamp(query["to"])
    if end - start > 7 * DAY:
        return 400, '{"title":"The date range must not exceed 7 days"}'
    prices = services.between(start, end + HOUR / 60, "Europe/London", "30min")["price"]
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
