"""A table, written in a seeded random dialect, reads back as itself."""

import gzip
import random

import numpy as np
import pandas as pd
import pytest

DATES = [
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%m/%d/%Y",
    "%d/%m/%Y",
    "%Y/%m/%d",
    "%d-%b-%Y",
    "%b %d, %Y",
    "%Y%m%d",
    "%d %B %Y",
    "%m/%d/%y",
]


def time_cells(times, step, pick):
    """Return the headers and the cells that spell these interval starts."""
    day, ends = list(times.strftime(pick(DATES))), times + step
    clock = pick(["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p"])
    second = times.tz_localize(None).duplicated()
    styles = {
        "iso": {"time": [time.isoformat() for time in times]},
        "utc": {"time (UTC)": times.tz_convert("UTC").strftime("%Y-%m-%d %H:%M")},
        "local": {"Time": [f"{d} {t}" for d, t in zip(day, times.strftime(clock), strict=True)]},
        "zone": {"Time": times.strftime("%Y-%m-%d %H:%M %Z")},
        "split": {"Date": day, "Time": times.strftime(clock)},
        "ends": {"Interval End": ends.strftime("%Y-%m-%d %H:%M")},
        "range": {
            "Date": day,
            "Hours": times.strftime("%H:%M")
            + pick([" - ", "-"])
            + (times.tz_localize(None) + step).strftime("%H:%M"),
        },
    }
    if step == pd.Timedelta(hours=1):
        hours = [
            f"{h + 1:02}{'*' * int(again)}" for h, again in zip(times.hour, second, strict=True)
        ]
        styles["ending"] = {"Date": day, "Hour Ending": hours}
        styles["counted"] = {
            "Date": day,
            "Hour": pd.Series(1, times).groupby(times.date).cumsum().astype(str).to_list(),
        }
    style = pick(list(styles))
    return styles[style], style in ("iso", "utc", "zone", "ending", "counted")


@pytest.mark.parametrize("seed", range(120))
def test_a_random_dialect_reads_back(read, seed):
    chance = random.Random(seed)
    pick, resolution = chance.choice, chance.choice(["1h", "1h", "15min"])
    first = pd.Timestamp(pick(["2024-03-30", "2024-10-26", "2024-06-14"]), tz="Europe/Berlin")
    times = pd.date_range(first, first + pd.DateOffset(days=3), freq=resolution, inclusive="left")
    prices = np.random.default_rng(seed).normal(500, 900, len(times)).round(2)
    columns, any_order = time_cells(times, pd.Timedelta(resolution), pick)
    marks = str.maketrans(*pick([(",.", ",."), (",.", ".,"), (",.", "\u00a0,"), (",.", "'.")]))
    grouping = pick(["", ","])
    columns[pick(["price", "PRICE", " Price "])] = [
        f"{p:{grouping}.2f}".translate(marks) for p in prices
    ]
    separator = pick(",;\t|")
    lines = (
        pd.DataFrame({k: list(v) for k, v in columns.items()})
        .to_csv(sep=separator, index=False)
        .splitlines()
    )
    header, rows = lines[0], lines[1:]
    order = pick(["kept", "reversed", "shuffled" if any_order else "kept"])
    rows = {"kept": rows, "reversed": rows[::-1], "shuffled": chance.sample(rows, len(rows))}[order]
    rows.insert(7, pick(["", separator * (len(columns) - 1), header]))
    title = pick([[], ["Café prices, all hours", ""], [f"Report{separator}of prices"]])
    footer = pick(
        [
            [],
            ["", "Source: the operator, 2024"],
            [separator.join(["Total", *[""] * (len(columns) - 2), "9"])],
        ]
    )
    text = pick(["\n", "\r\n", "\r"]).join([*title, header, *rows, *footer, ""])
    data = pick([bytes, gzip.compress])(
        text.encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )
    table = read(data, resolution=resolution)
    assert list(table.index) == list(times)
    np.testing.assert_allclose(table["price"], prices)
