"""The AESO's report of actual and forecast values."""

import pandas as pd

from tests.data_services.replies import DAY, HOUR


def answer(services, path, query):
    bounds = ("beginDate", "endDate")
    start, end = (pd.to_datetime(query[key], format="%m%d%Y") for key in bounds)
    if end - start > 31 * DAY:
        return 200, "<html><body>The report covers at most 31 days.</body></html>"
    now = pd.Timestamp.now("America/Edmonton")
    times = pd.date_range(start, end, freq="h", tz=now.tz, inclusive="left")
    rows = services.table.reindex(times[times.date <= now.date()]).dropna()
    lines = ["Actual / Forecast", "", "", f'"{now:%B %d, %Y}."']
    lines.append(
        "Date,Forecast Pool Price,Actual Posted Pool Price,Forecast AIL,Actual AIL,"
        "Forecast AIL & Actual AIL Difference\r\n"
    )
    repeats = rows.index.tz_localize(None).duplicated()
    for (t, row), is_repeat in zip(rows.iterrows(), repeats, strict=True):
        hour = f"{t:%m/%d/%Y} {t.hour + 1:02}{'*' if is_repeat else ''}"
        price, load = f"{row['price']:.2f}", f"{row['load'] + 10_000:,.0f}"
        cells = [hour, price, price, load, load, "0"]
        if t + HOUR > now:  # An hour that is not settled has only its forecasts.
            cells = [hour, price if t < now + 2 * HOUR else "-", "-", load, "-", "-"]
        lines.append(",".join(f'"{cell}"' for cell in cells))
    return 200, "\r\n".join([*lines, "", ""])
