"""Energy-Charts."""

import json

import pandas as pd

from tests.data_services.replies import DAY, NOT_FOUND, QUARTER_HOURS_FROM, TOO_FAST


def answer(services, path, query):
    if services.is_too_fast(path, 30, burst=2 if "price" in path else 4):
        return TOO_FAST
    kind = query.get("production_type", "price")
    assert kind == "price" or query["forecast_type"] == "day-ahead"
    end, out_at = pd.Timestamp(query["end"]) + DAY, {"price": 13, "load": 10.9}.get(kind, 18)
    rows = services.between(query["start"], end, "Europe/Berlin", "15min", out_at)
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
