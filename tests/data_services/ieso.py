"""The IESO's public reports."""

import re

import pandas as pd

from tests.data_services.replies import DAY, NOT_FOUND, tags


def answer(services, path, query):
    now = pd.Timestamp.now("Etc/GMT+5").tz_localize(None)
    if year := re.search(r"Demand_(\d{4})", path):
        rows = services.between(year[1], f"{int(year[1]) + 1}", "Etc/GMT+5")
        table = {"Date": rows.index.date, "Hour": rows.index.hour + 1}
        table |= {"Market Demand": rows["load"] + 1700, "Ontario Demand": rows["load"]}
        titles = ["Hourly Demand Report", f"Created at {now:%F} 07:30:00", f"For {year[1]}"]
        title = "".join(f"\\\\{line},,,\n" for line in titles)
        return (200, title + pd.DataFrame(table).to_csv(index=False)) if len(rows) else NOT_FOUND
    day = pd.Timestamp(re.search(r"\d{8}", path)[0])
    prices = services.between(day, day + DAY, "Etc/GMT+5", out_at=13.5)["price"]
    if prices.empty or now - day > 92 * DAY:
        return NOT_FOUND
    parts = tags(LossPriceCapped=0.31, CongestionPriceCapped=0, Flag="DSO-RD")
    hours = "".join(
        tags(HourlyPriceComponents=tags(PricingHour=t.hour + 1, ZonalPrice=price) + parts)
        for t, price in prices.items()
    )
    header = tags(DocTitle="Zonal prices", DocRevision=1)
    header += tags(DocConfidentiality=tags(DocConfClass="PUB"))
    header += tags(CreatedAt=f"{day - DAY:%F}T12:31:28")
    body = tags(DocHeader=header, DocBody=tags(DeliveryDate=f"{day:%F}") + hours)
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<?xml-stylesheet type="text/xsl" href="a"?>'
    return 200, f'{head}\n<Document docID="Zonal" xmlns="urn:x">{body}</Document>'
