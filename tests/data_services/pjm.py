"""PJM's Data Miner."""

import json

import pandas as pd

from tests.data_services.replies import DAY, HOUR, TOO_FAST


def answer(services, path, query):
    if services.is_too_fast("pjm", 10, burst=6):
        return TOO_FAST
    start, last = map(pd.Timestamp, query["datetime_beginning_ept"].split("to"))
    if query["startRow"] != "1" or pd.Timestamp.now() - start > 731 * DAY:
        return 400, '{"message":"The filter is not allowed for archived data."}'
    prices = services.between(start, last + HOUR / 60, "America/New_York", out_at=13.5)["price"]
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
