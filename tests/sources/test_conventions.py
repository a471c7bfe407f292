"""Ways of writing a time, a clock or a table that are easily mistaken for others."""

from itertools import pairwise

import pandas as pd
import pytest

from meritcast.market.clock import iso


def lines(*rows):
    return "\n".join(rows)


def starts(table):
    return iso(table.dropna(subset="price").index)


@pytest.mark.parametrize(
    ("header", "source", "step"),
    [("Hour Ending", {}, "1h"), ("End Time", {}, "15min"), ("Time", {"stamps": "end"}, "1h")],
)
@pytest.mark.parametrize(("own_date", "order"), [(True, 1), (False, 1), (False, -1)])
def test_an_end_at_midnight_may_carry_either_date(read, header, source, step, own_date, order):
    grid = pd.date_range("2025-01-13 23:00", "2025-01-16 00:00", freq=step, tz="Europe/Berlin")
    rows = [
        f"{start if own_date else end:%F},{end:%R},{n}"
        for n, (start, end) in enumerate(pairwise(grid))
    ]
    table = read(lines(f"Date,{header},price", *rows[::order]), source, resolution=step)
    assert starts(table) == iso(grid[:-1])
    assert list(table["price"]) == list(range(len(rows)))
