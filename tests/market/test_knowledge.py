import numpy as np
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.market.days import DayView
from meritcast.market.table import MarketData
from tests.support import counting_market, day


def at(text):
    return pd.Timestamp(text, tz="Europe/Berlin")


@pytest.mark.parametrize(
    ("terms", "last_known"),
    [
        ({}, "2024-03-10 10:00"),
        ({"delays": {"x": "10min"}}, "2024-03-10 09:00"),
        ({"periods": {"x": "day"}}, "2024-03-09 23:00"),
        ({"known": {"x": "hour_ahead"}}, "2024-03-10 11:00"),
        ({"known": {"x": "hour_ahead"}, "resolution": "15min"}, "2024-03-10 11:45"),
        ({"known": {"x": "after_auction"}}, "2024-03-10 23:00"),
        ({"known": {"x": "day_ahead"}}, "2024-03-11 23:00"),
        ({"known": {"x": "day_ahead"}, "delays": {"x": "1min"}}, "2024-03-10 23:00"),
        ({"known": {"x": "day_ahead"}, "issue_time": "24:00"}, "2024-03-10 23:00"),
    ],
)
def test_what_is_known_at_eleven(terms, last_known):
    market = counting_market(columns=("price", "x"), **terms)
    assert market.as_of(at("2024-03-10 11:00")).table["x"].last_valid_index() == at(last_known)


@pytest.mark.parametrize(("resolution", "sizes"), [("1h", (23, 24, 25)), ("15min", (92, 96, 100))])
def test_days_have_their_real_length(resolution, sizes):
    clock = counting_market(resolution=resolution).rules.clock
    days = map(day, ["2024-03-31", "2024-06-01", "2024-10-27"])
    assert tuple(len(clock.grid(d, d)) for d in days) == sizes


def test_a_day_whose_midnight_is_skipped_starts_at_one():
    clock = counting_market(timezone="America/Santiago").rules.clock
    grid = clock.grid(day("2024-09-08"), day("2024-09-08"))
    assert (len(grid), grid[0].hour) == (23, 1)


@pytest.mark.parametrize("text", ["2024-10-27T02:30", "2024-03-31T02:30"])
def test_an_ambiguous_time_asks_for_its_offset(text):
    with pytest.raises(InputError, match=r"ambiguous.*offset"):
        counting_market().rules.clock.parse(text, "--issued")


def test_yesterday_is_the_latest_24_known_hours():
    view = DayView(counting_market(), np.array([day("2024-03-11")]), depth=3)
    last = 9 * 24 + 10  # 10:00 on the day before
    assert sorted(view.latest("price")[0, 0]) == list(range(last - 23, last + 1))
    assert view.newest("price") == [last]
    assert np.isnan(view.past("price")[0, 0, 11:]).all()


def test_a_gap_is_filled_from_the_day_before_it():
    market = counting_market(issue_time="24:00")
    market.table.loc[at("2024-03-10 05:00")] = np.nan
    assert DayView(market, np.array([day("2024-03-11")]), 3).latest("price")[0, 0, 5] == 8 * 24 + 5


def test_a_stored_table_comes_back_whole(market, tmp_path):
    market.save(tmp_path / "table.parquet")
    loaded = MarketData.load(tmp_path / "table.parquet")
    assert loaded.rules == market.rules
    pd.testing.assert_frame_equal(loaded.table, market.table, check_freq=False)
