"""A file that holds only the last weeks, saved over the old one, loses no history."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.sources.raw import save_raw

TIMES = pd.date_range("2024-01-01", periods=24 * 60, freq="h", tz="UTC")
PRICES = pd.Series(50.0 + np.arange(len(TIMES)) % 37, TIMES, name="price")
RAW = Path("outputs/raw/m")


def run(prices=None):
    """Save the prices over the market's file, and return the table of the next run."""
    Path("m.yaml").write_text("timezone: UTC\nsources: [{files: p.csv, columns: {price: price}}]")
    if prices is not None:
        prices.to_csv("p.csv", index_label="time")
    save_raw(RAW, files := meritcast.fetch("m.yaml", RAW))
    return meritcast.ingest("m.yaml", files).table["price"]


def test_a_rolling_export_adds_to_the_history_with_few_copies():
    run(PRICES[: 24 * 30])
    for end in range(31, 61, 3):
        table = run(PRICES[24 * (end - 10) : 24 * end])
        assert list(table) == list(PRICES[: 24 * end])
    assert len([*Path("archive/m.replaced").iterdir()]) < 6


def test_a_blanked_or_corrected_value_stays_so():
    run(PRICES)
    edited = PRICES[-240:].copy()
    edited.iloc[[5, 6]] = np.nan, 1
    np.testing.assert_array_equal(run(edited), [*PRICES[:-240], *edited])


def test_a_broken_file_in_between_loses_nothing():
    run(PRICES)
    with pytest.raises(meritcast.InputError):
        run(PRICES[:0])
    assert list(run(PRICES[-240:])) == list(PRICES)


def test_another_series_is_not_joined_to_the_old_one():
    run(PRICES)
    assert list(run(PRICES[-240:] / 10)) == list(PRICES[-240:] / 10)


@pytest.mark.parametrize("is_a_clone", [False, True])
def test_the_history_reaches_a_clone_and_can_be_dropped(is_a_clone):
    run(PRICES)
    run(PRICES[-240:])
    shutil.rmtree("archive")
    if is_a_clone:
        shutil.rmtree("outputs/.seen")
    assert len(run()) == (len(PRICES) if is_a_clone else 240)
