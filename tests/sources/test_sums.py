"""The key `sum_over`, which adds up the rows of one time."""

from pathlib import Path

import pytest

from meritcast.common.errors import InputError
from meritcast.sources.assemble import read_market


def prices(rows):
    Path("a.csv").write_text("time,part,value\n" + "".join(f"2024-10-27 {row}\n" for row in rows))
    Path("m.yaml").write_text(
        "timezone: Europe/Berlin\nsources:\n"
        "  - {files: a.csv, sum_over: part, stamps: start, columns: {price: value}}\n"
    )
    return list(read_market(Path("m.yaml")).table["price"])


def test_parts_are_added_in_each_of_a_repeated_hour():
    hours = enumerate(["00", "01", "02", "02", "03"])
    rows = [f"{hour}:00,{part},{number}" for number, hour in hours for part in ("energy", "loss")]
    assert prices(rows) == [0, 2, 4, 6, 8]


def test_a_repeated_row_counts_once_and_an_absent_part_as_nothing():
    assert prices(["05:00,energy,5", "05:00,energy,5", "05:00,loss,1", "06:00,energy,7"]) == [6, 7]


def test_two_values_of_one_part_are_refused():
    with pytest.raises(InputError, match="ambiguous"):
        prices(["05:00,energy,5", "05:00,energy,4", "05:00,loss,1", "06:00,energy,7"])
