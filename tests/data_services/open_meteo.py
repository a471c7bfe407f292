"""Open-Meteo's previous runs."""

import json
import time

import numpy as np
import pandas as pd

from tests.data_services.replies import DAY, HOUR

OPEN_METEO_LIMITS = {"Minutely": (600, 60), "Hourly": (5000, 3600), "Daily": (10_000, 86_400)}
RUN_EVERY, RUN_RELEASED_AFTER, RUN_REACHES = 6 * HOUR, 7 * HOUR, 16 * DAY


def count_calls(services, query):
    """Count a request's calls, or return the refusal if a limit has been reached."""
    names = query["hourly"].split(",")
    start, end = (pd.Timestamp(query[key]) for key in ("start_date", "end_date"))
    calls = max(1, len(names) / 10 * max(1, ((end - start).days + 1) / 14))
    for word, (most, seconds) in OPEN_METEO_LIMITS.items():
        if services.limit_rates and services.calls[word, time.time() // seconds] >= most:
            services.too_fast += 1
            return 429, json.dumps({"error": True, "reason": f"{word} API limit exceeded."})
    for word, (_, seconds) in OPEN_METEO_LIMITS.items():
        services.calls[word, time.time() // seconds] += calls
    return None


def answer(services, path, query):
    """`previous_dayN` is from the newest run that is out and started N days before the hour."""
    now, names = pd.Timestamp.now("UTC"), query["hourly"].split(",")
    start, end = (pd.Timestamp(query[key], tz="UTC") for key in ("start_date", "end_date"))
    if end > now + 15 * DAY:
        return 400, '{"error":true,"reason":"Parameter \'end_date\' is out of allowed range"}'
    if refusal := count_calls(services, query):
        return refusal
    times = pd.date_range(start, end + DAY, freq="h", inclusive="left")
    newest_run = (now - RUN_RELEASED_AFTER).floor(RUN_EVERY)
    hourly = {"time": list(times.strftime("%Y-%m-%dT%H:%M"))}
    for name in names:
        column = {"t": "temperature", "w": "wind", "s": "sun"}[name[0]]
        values = services.table[column].reindex(times - HOUR * int(column == "sun")).to_numpy()
        runs = (times - int(name[-1]) * DAY).floor(RUN_EVERY)
        runs = runs.where(runs < newest_run, newest_run)
        lead = ((times - runs) / DAY).to_numpy()
        phase = times.as_unit("s").asi8 / 61_200 + runs.as_unit("s").asi8 / 86_400
        values = values * (1 + 0.03 * lead * np.sin(phase + float(query["latitude"])))
        values[lead * DAY > RUN_REACHES] = np.nan
        hourly[name] = [None if np.isnan(value) else round(value, 1) for value in values]
    units = {name: {"t": "°C", "w": "m/s", "s": "W/m²"}[name[0]] for name in names}
    reply = {key: float(query[key]) for key in ("latitude", "longitude")}
    reply |= {"generationtime_ms": time.time() % 1, "utc_offset_seconds": 0}
    reply |= {"timezone": "GMT", "timezone_abbreviation": "GMT", "elevation": 12.0}
    reply |= {"hourly_units": {"time": "iso8601", **units}, "hourly": hourly}
    return 200, json.dumps(reply, ensure_ascii=False)
