import numpy as np
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.market.clock import iso


def hours(table):
    return {time[11:]: value for time, value in zip(iso(table.index), table["price"], strict=True)}


def test_title_lines_hour_ending_and_thousands(read):
    text = '\\\\Report,,\nDate,Hour, Price\n2020-05-01,23,"1,234.50"\n2020-05-01,24,-3\n'
    assert hours(read(text, timezone="Etc/GMT+5")) == {
        "22:00:00-05:00": 1234.5,
        "23:00:00-05:00": -3,
    }


@pytest.mark.parametrize("second", ["03", "02"])
def test_hour_ending_in_spring_under_either_name(read, second):
    text = f"date,he,price\n2021-03-14,01,1\n2021-03-14,{second},2\n2021-03-14,04,3\n"
    expected = {"00:00:00-07:00": 1, "01:00:00-07:00": 2, "03:00:00-06:00": 3}
    assert hours(read(text, timezone="America/Edmonton")) == expected


@pytest.mark.parametrize(
    "names", [("01", "02", "02*", "03"), ("01", "02", "02", "03"), ("01", "01", "02", "03")]
)
def test_hour_ending_in_autumn_under_any_name(read, names):
    text = "date,he,price\n" + "".join(f"2021-11-07,{name},{n}\n" for n, name in enumerate(names))
    expected = {"00:00:00-06:00": 0, "01:00:00-06:00": 1, "01:00:00-07:00": 2, "02:00:00-07:00": 3}
    assert hours(read(text, timezone="America/Edmonton")) == expected


def test_a_repeated_hour_given_once_is_the_first(read):
    text = "time,price\n2024-10-27 01:00,1\n2024-10-27 02:00,2\n2024-10-27 03:00,3\n"
    np.testing.assert_array_equal(read(text, {"stamps": "start"})["price"], [1, 2, np.nan, 3])


def test_utc_beats_local_time_and_twelve_hour_clocks_are_read(read):
    text = (
        "start_ept,start_utc,price\n"
        "6/13/2024 7:00:00 AM,6/13/2024 11:00:00 AM,1\n"
        "6/13/2024 8:00:00 AM,6/13/2024 12:00:00 PM,2\n"
    )
    assert hours(read(text)) == {"13:00:00+02:00": 1, "14:00:00+02:00": 2}


def test_finer_rows_are_averaged_but_not_an_unfinished_hour(read):
    times = pd.date_range("2024-06-01", periods=10, freq="15min")
    text = "time,price\n" + "".join(f"{time},{n}\n" for n, time in enumerate(times))
    assert list(read(text)["price"]) == [1.5, 5.5]


def test_coarser_rows_are_held(read):
    text = "time,price\n2024-06-01 00:00,1\n2024-06-01 01:00,2\n"
    assert list(read(text, resolution="30min")["price"]) == [1, 1, 2, 2]


def test_a_trading_day_price_is_held_over_the_weekend(read, tmp_path):
    (tmp_path / "gas.csv").write_text("Date,Price\n1999-01-04,1\n2024-06-07,3\n2024-06-10,4\n")
    times = pd.date_range("2024-06-06", "2024-06-10 23:00", freq="h")
    gas = {"files": "gas.csv", "columns": {"gas_price": "Price"}}
    table = read("time,price\n" + "".join(f"{time},1\n" for time in times), others=[gas])
    np.testing.assert_array_equal(table["gas_price"], np.repeat([np.nan, 3, 3, 3, 4], 24))


def test_where_keeps_one_node(read):
    text = "time,node,price\n2024-06-01 05:00,A,1\n2024-06-01 05:00,B,2\n"
    assert list(read(text, {"where": {"Node": "b"}})["price"]) == [2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "time,prise\n2024-06-01 01:00,1\n",
            r"prices.csv has no column 'price'.*Did you mean 'prise'",
        ),
        ("time,price\n2024-06-01 01:00,1\n2024-06-01 02:00,abc\n", r"line 3: 'abc'.*not a number"),
        ("time,price\n2024-06-01 01:00,inf\n", r"line 2: 'inf'.*not a number"),
        ("time,price\n2024-06-01 01:00,1,234.5\n", r"line 2: more fields"),
        ("time,price\n01/02/2024 01:00,1\n", r"line 2.*ambiguous.*date_format"),
        ("time,price\n2024-02-30 01:00,1\n", r"line 2.*no real date"),
        ("time;price\n2024-06-01 01:00;1.234\n", r"line 2.*ambiguous.*decimal"),
        (
            "time,price\n2024-03-31 00:00,1\n2024-03-31 02:00,2\n",
            r"line 3.*does not exist.*timezone",
        ),
        (
            "time,node,price\n2024-06-01 05:00,A,1\n2024-06-01 05:00,B,2\n",
            r"line 3.*where: \{node: A\}",
        ),
        ("date,hour,price\n2024-06-01,5,1\n2024-06-01,6,1\n", r"ambiguous.*stamps"),
        (
            "time,price\n2024-06-01 00:00,1\n2024-06-01 01:00,1\n2204-06-01 03:00,1\n",
            r"line 4: 2204",
        ),
        ("time,price\n", r"no value for 'price'"),
        ("", r"holds no table"),
    ],
)
def test_a_bad_file_names_the_place_and_the_remedy(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("source", "terms", "message"),
    [
        (
            {},
            {"issue_tme": "11:00"},
            r"market.yaml, line \d+: issue_tme.*Did you mean 'issue_time'",
        ),
        ({"stamp": "end"}, {}, r"sources.0.stamp: unknown key.*'stamps'"),
        ({"files": "nope*.csv"}, {}, r"no file matches 'nope\*.csv'"),
        ({"columns": {"load": "price"}}, {}, r"no source gives `price`"),
        ({}, {"timezone": "Europe/Berln"}, r"Did you mean 'Europe/Berlin'"),
        ({}, {"known": {"prize": "day_ahead"}}, r"known.prize.*'price'"),
        ({}, {"known": {"price": "day_ahead"}}, r"nothing to forecast"),
        ({}, {"delays": {"price": 10}}, r"delays.price.*10min"),
        ({}, {"thresholds": [9, 1]}, r"ascending"),
        ({}, {"holidays": "XX"}, r"holidays package"),
        ({}, {"price_floor": 5, "price_cap": 1}, r"price_floor: must be below"),
        ({}, {"issue_time": "25:00"}, r"no time of day"),
    ],
)
def test_a_bad_market_file_names_the_key(read, source, terms, message):
    with pytest.raises(InputError, match=message):
        read("time,price\n2024-06-01 01:00,1\n", source, **terms)
