"""CAISO's OASIS, which packs every reply in a zip."""

import pandas as pd

from tests.data_services.replies import DAY, HOUR, TOO_FAST, zipped

CLOCK = "America/Los_Angeles"
# Each part of a price, and each reserve in each region, as a share of the table's price.
PARTS = {"LMP": 1, "MCC": 0.1, "MCE": 0.85, "MCL": 0.05, "MGHG": 0}
RESERVES = {"NR": 1, "RD": 2, "RMD": 0.1, "RMU": 0.2, "RU": 3, "SR": 4}
REGIONS = {"AS_CAISO": 0, "AS_CAISO_EXP": 0.5, "AS_NP26": 0.01, "AS_NP26_EXP": 0.02}
REGIONS |= {"AS_SP26": 0.04, "AS_SP26_EXP": 0.08}
# Each query's version and run.
QUERIES = {"PRC_LMP": ("12", "DAM"), "PRC_AS": ("12", "DAM"), "PRC_INTVL_LMP": ("3", "RTM")}


def answer(services, path, query):
    if services.is_too_fast("caiso", 5):
        return TOO_FAST
    name = query["queryname"]
    if (query["version"], query["market_run_id"]) != QUERIES[name] or query["resultformat"] != "6":
        return _refusal("Invalid parameters")
    bounds = ("startdatetime", "enddatetime")
    start, end = (pd.to_datetime(query[key], format="%Y%m%dT%H:%M%z") for key in bounds)
    if end - start > 31 * DAY:
        return _refusal("31 days only")
    is_real_time = name == "PRC_INTVL_LMP"
    step, out_at = (HOUR / 12, None) if is_real_time else (HOUR, 13)
    prices = services.between(start, end, CLOCK, step, out_at)["price"]
    if prices.empty:
        return _refusal("No data returned for the selection")
    if name == "PRC_AS":  # A longer request gives only its first day.
        groups = _reserves(prices[prices.index.date == prices.index[0].date()])
    elif is_real_time:
        groups = _parts(prices + prices.index.minute, step, query, "VALUE")
    else:
        groups = _parts(prices, step, query, "MW")
    tables = [pd.DataFrame(group | {"GROUP": number}) for number, group in enumerate(groups, 1)]
    # The rows are not in the order of time.
    rows = pd.concat(tables).sort_values(["GROUP", "VALUE" if is_real_time else "MW"])
    file = f"{start:%Y%m%d}_{name}_{query['market_run_id']}_v{query['version']}.csv"
    return 200, zipped({file: rows.to_csv(index=False)})


def _refusal(text):
    error = f"<m:ERR_CODE>1000</m:ERR_CODE><m:ERR_DESC>{text}</m:ERR_DESC>"
    report = f'<m:OASISReport xmlns:m="urn:x"><m:ERROR>{error}</m:ERROR></m:OASISReport>'
    return 200, zipped({"INVALID_REQUEST.xml": report})


def _times(starts, step):
    in_utc = starts.tz_convert("UTC")
    return {
        "INTERVALSTARTTIME_GMT": in_utc.strftime("%FT%T-00:00"),
        "INTERVALENDTIME_GMT": (in_utc + step).strftime("%FT%T-00:00"),
        "OPR_DT": starts.date,
        "OPR_HR": starts.hour + 1,
        "OPR_INTERVAL": 0 if step == HOUR else starts.minute // 5 + 1,
    }


def _parts(prices, step, query, header):
    columns = _times(prices.index, step)
    columns |= dict.fromkeys(["NODE_ID_XML", "NODE_ID", "NODE"], query["node"])
    columns |= {"MARKET_RUN_ID": query["market_run_id"]}
    return [
        columns
        | {"LMP_TYPE": kind, "XML_DATA_ITEM": f"{kind}_PRC", "PNODE_RESMRID": query["node"]}
        | {"GRP_TYPE": "ALL_APNODES", "POS": 0, header: prices * share}
        for kind, share in PARTS.items()
    ]


def _reserves(prices):
    """Mileage has a price only in the widest region."""
    columns = _times(prices.index, HOUR)
    return [
        columns
        | {"OPR_TYPE": "Hourly", "ANC_TYPE": kind, "ANC_REGION": region, "MARKET_RUN_ID": "DAM"}
        | {"XML_DATA_ITEM": f"{kind}_CLR_PRC", "MW": (prices * factor * share).round(5)}
        for kind, factor in RESERVES.items()
        for region, share in REGIONS.items()
        if region == "AS_CAISO_EXP" or not kind.startswith("RM")
    ]
