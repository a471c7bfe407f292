"""AEMO's monthly files."""

import re

import pandas as pd

from tests.data_services.replies import HOUR, NOT_FOUND


def answer(services, path, query):
    month, region = re.search(r"(\d{6})_(\w+)", path).groups()
    start = pd.Timestamp(f"{month}01")
    end = start + pd.offsets.MonthBegin()
    rows = services.between(start, end, "Etc/GMT-10", "5min", out_at=24)
    rows = rows[rows.index < pd.Timestamp.now("Etc/GMT-10").normalize()]
    spelling = "%Y/%m/%d %H:%M" if start.month % 2 else "%Y/%m/%d %H:%M:%S"  # as files differ
    ends = (rows.index + HOUR / 12).strftime(spelling)
    table = {"REGION": region, "SETTLEMENTDATE": ends, "TOTALDEMAND": rows["load"]}
    table = pd.DataFrame(table | {"RRP": rows["price"], "PERIODTYPE": "TRADE"})
    return (200, table.to_csv(index=False, lineterminator="\r\n")) if len(rows) else NOT_FOUND
