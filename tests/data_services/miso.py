"""MISO's daily reports."""

import re

import pandas as pd

from tests.data_services.replies import DAY, NOT_FOUND

MISO_HUBS = ["ARKANSAS", "ILLINOIS", "INDIANA", "LOUISIANA", "MICHIGAN", "MINN", "TEXAS"]


def answer(services, path, query):
    day = pd.Timestamp(re.search(r"\d{8}", path)[0])
    prices = services.between(day, day + DAY, "Etc/GMT+5", out_at=13)["price"].to_numpy()
    lines = ["Day Ahead Market ExPost LMPs", f"{day:%m/%d/%Y}", ""]
    lines += [",,,All Hours-Ending are Eastern Standard Time (EST)"]
    lines += [",".join(["Node,Type,Value", *(f"HE {hour}" for hour in range(1, 25))])]
    nodes = ["AECI,Interface", *(f"AMIL.UNIT{k},Gennode" for k in range(services.miso_nodes))]
    nodes += [f"{hub}.HUB,Hub" for hub in MISO_HUBS]
    for k, node in enumerate(nodes, -nodes.index("INDIANA.HUB,Hub")):
        for kind, share in (("LMP", 1), ("MCC", -0.1), ("MLC", 0.01)):
            values = (f"{value:g}" for value in (share * prices + 0.03 * k).round(2))
            lines.append(",".join([node, kind, *values]))
    return (200, "\r\n".join(lines)) if len(prices) else NOT_FOUND
