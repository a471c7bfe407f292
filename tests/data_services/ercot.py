"""ERCOT's web pages of a day's prices."""

import re

import pandas as pd

from tests.data_services.replies import DAY, NOT_FOUND

ERCOT_POINTS = ["HB_BUSAVG", "HB_HOUSTON", "HB_HUBAVG", "HB_NORTH", "HB_PAN", "HB_SOUTH", "HB_WEST"]
ERCOT_POINTS += ["LZ_AEN", "LZ_CPS", "LZ_HOUSTON", "LZ_LCRA", "LZ_NORTH", "LZ_RAYBN", "LZ_SOUTH"]
ERCOT_POINTS += ["LZ_WEST"]


def ercot_page(day, prices, is_real_time=False):
    """Return the page of a day. HB_NORTH has ``prices``, and the other points lie near them."""
    if prices is None:
        body = '<p class="dataUnavailable">This day has no results yet. Look again later.</p>'
    else:
        headers = ["Oper Day", "Interval Ending" if is_real_time else "Hour Ending", *ERCOT_POINTS]
        rows = ["".join(f"<th class='headerValueClass'>{header}</th>" for header in headers)]
        for start, price in prices.items():
            near = [price + 0.11 * (k - ERCOT_POINTS.index("HB_NORTH")) for k in range(15)]
            hours, minutes = divmod(60 * start.hour + start.minute + 15, 60)
            ending = f"{hours:02}{minutes:02}" if is_real_time else start.hour + 1
            cells = [f"{day:%m/%d/%Y}", ending, *(f"{value:.2f}" for value in near)]
            rows.append("".join(f"<td class='labelClassCenter'>{cell}</td>" for cell in cells))
        body = f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
    days = "".join(f"<option>{name}</option>" for name in ("History", "Today", "Tomorrow"))
    return (
        "<!DOCTYPE html>\n<html><head><title>Day-ahead prices</title></head><body>"
        f"<div>Day-ahead prices</div><form>Operating Day: <select>{days}</select></form>"
        f'<input type="hidden" id="currentDate" value="{day:%m/%d/%Y}" />{body}</body></html>'
    )


def answer(services, path, query):
    """A day that is not out has a page without a table, and so has the day of 25 hours."""
    day = pd.Timestamp(re.search(r"\d{8}", path)[0])
    if pd.Timestamp.now() - day > 230 * DAY and not services.keeps_all_days:
        return NOT_FOUND
    if "real_time" in path:
        prices = services.between(day, day + DAY, "America/Chicago", "15min")["price"]
        prices += prices.index.minute
        return 200, ercot_page(day, prices if 0 < len(prices) <= 96 else None, is_real_time=True)
    prices = services.between(day, day + DAY, "America/Chicago", out_at=13.5)["price"]
    return 200, ercot_page(day, prices if 0 < len(prices) <= 24 else None)
