"""NYISO's daily files and monthly archives."""

import re

import pandas as pd

from tests.data_services.replies import DAY, HOUR, NOT_FOUND, zipped

NYISO_ZONES = ["Capitl", "Centrl", "Dunwod", "Genese", "Hud Vl", "Longil", "Mhk Vl", "Millwd"]
NYISO_ZONES += ["N.Y.C.", "North", "West"]
NYISO_NEIGHBOURS = ["H Q", "NPX", "O H", "PJM"]


# The step of each kind of real-time file, and how long after its start a row is stamped.
REAL_TIME = {"realtime_zone": ("5min", HOUR / 12), "rtlbmp_zone": ("h", 0 * HOUR)}


def answer(services, path, query):
    day, kind = re.search(r"(\d{8})([a-z_]+?)(?:_csv)?\.", path).groups()
    day, now = pd.Timestamp(day), pd.Timestamp.now("America/New_York").tz_localize(None)
    if path.endswith(".csv"):
        is_out = now >= day - HOUR * (16 if kind == "isolf" else 13)
        if kind in REAL_TIME:
            is_out = now >= day + REAL_TIME[kind][1] + HOUR
        is_online = is_out and (now - day < 11 * DAY or services.keeps_all_days)
        return (200, _day(services, day, kind)) if is_online else NOT_FOUND
    days = pd.date_range(day, min(day + pd.offsets.MonthEnd(), now - 5 * HOUR))  # rebuilt at 5
    members = {f"{each:%Y%m%d}{kind}.csv": _day(services, each, kind) for each in days}
    return (200, zipped(members)) if members else NOT_FOUND


def _day(services, day, kind):
    end = day + DAY * (6 if kind == "isolf" else 1)
    times = pd.date_range(day, end, freq="h", tz="America/New_York", inclusive="left")
    rows = services.table.reindex(times).dropna()
    stamps = {"Time Stamp": rows.index.strftime("%m/%d/%Y %H:%M")}
    if kind in REAL_TIME:  # Five-minute prices rise through the hour, around the hourly price.
        step, stamped_after = REAL_TIME[kind]
        rows = services.between(day, end, "America/New_York", step)
        rise = rows.index.minute - 27.5 if stamped_after else 0
        rows = rows.assign(price=rows["price"] + 5 + rise)
        spelling = "%m/%d/%Y %H:%M:%S" if stamped_after else "%m/%d/%Y %H:%M"
        stamps = {"Time Stamp": (rows.index + stamped_after).strftime(spelling)}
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
