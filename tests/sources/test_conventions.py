"""Ways of writing a time, a clock or a table that are easily mistaken for others."""

import io
from itertools import pairwise

import openpyxl
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.market.clock import iso
from meritcast.sources.draft import Given, draft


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


@pytest.mark.parametrize("step", ["1h", "15min"])
@pytest.mark.parametrize("span", [("01:00", "04:00"), ("00:00", "23:00")])
def test_a_range_may_end_as_the_clock_goes_back(read, step, span):
    grid = pd.date_range(*(f"2025-10-26 {time}" for time in span), freq=step, tz="Europe/Berlin")
    rows = [f"{a:%F},{a:%R}-{b:%R},{n}" for n, (a, b) in enumerate(pairwise(grid))]
    table = read(lines("Date,Interval,price", *rows), resolution=step)
    assert starts(table) == iso(grid[:-1])
    assert list(table["price"]) == list(range(len(rows)))


def test_an_offset_that_stays_is_no_range(read):
    table = read(lines("time,price", "2025-01-14 04:00-05:00,1", "2025-01-14 05:00-05:00,2"))
    assert starts(table)[0] == "2025-01-14T10:00:00+01:00"


@pytest.mark.parametrize(
    ("header", "market", "meant"),
    [
        ("Time (EET)", "Europe/Berlin", "Europe/Athens"),
        ("Time (WET)", "Europe/Berlin", "Europe/Lisbon"),
        ("Time (EST)", "America/Chicago", "Etc/GMT+5"),
        ("datetime_ept", "Europe/Berlin", "America/New_York"),
        ("Time (AEST)", "Europe/Berlin", "Australia/Brisbane"),
        ("Time (Europe/London)", "Europe/Berlin", "Europe/London"),
        ("Time (America/New_York)", "Europe/Berlin", "America/New_York"),
        ("Time (CET)", "Europe/London", "Europe/Berlin"),
        ("Time (CET)", "Europe/Berlin", "Europe/Berlin"),
        ("Time (EST)", "America/New_York", "America/New_York"),
        ("Time (AEST)", "Australia/Sydney", "Australia/Sydney"),
        ("Time (CST)", "Asia/Shanghai", "Asia/Shanghai"),
        ("Time (EEST)", "Africa/Cairo", "Africa/Cairo"),
        ("Time (EPT)", "Etc/GMT+5", "America/New_York"),
        ("Est. time", "Europe/Berlin", "Europe/Berlin"),
    ],
)
@pytest.mark.parametrize("day", ["2025-01-14", "2025-04-14", "2025-07-14"])
def test_a_header_may_name_its_clock(read, header, market, meant, day):
    table = read(lines(f"{header},price", f"{day} 10:00,1", f"{day} 11:00,2"), timezone=market)
    assert table["price"].idxmin() == pd.Timestamp(f"{day} 10:00", tz=meant)


@pytest.mark.parametrize(
    "text",
    [
        "Datum;Zeitzone;von;price\n14.07.2025;UTC;10:00;1",
        "Datum;von;Zeitzone von;bis;Zeitzone bis;price\n14.07.2025;10:00;UTC;11:00;UTC;1",
        "Time Stamp,Time Zone,price\n2025-07-14 10:00,UTC,1",
        "Time,price\nUTC,EUR/MWh\n2025-07-14 10:00,1",
        "All times in UTC\nTime,price\n2025-07-14 10:00,1",
        '{"timezone": "UTC", "data": [{"time": "2025-07-14 10:00", "price": 1}]}',
        '{"timezone": "Asia/Tokyo", "data": [{"time_utc": "2025-07-14 10:00", "price": 1}]}',
    ],
)
def test_a_file_may_state_its_clock_beside_the_times(read, text):
    assert starts(read(text)) == ["2025-07-14T12:00:00+02:00"]
    assert starts(read(text, {"timezone": "Europe/London"})) == ["2025-07-14T11:00:00+02:00"]


@pytest.mark.parametrize(
    "title",
    ["Created 2025-07-15 09:00 UTC", "Time zone: (UTC+01:00) Berlin", "All times in CET"],
)
def test_other_titles_state_no_other_clock(read, title):
    table = read(lines(title, "Time,price", "2025-07-14 10:00,1"))
    assert starts(table) == ["2025-07-14T10:00:00+02:00"]


def test_a_zone_column_may_state_both_seasons(read):
    rows = ["2025-11-02 00:00,EDT,1", "2025-11-02 01:00,EDT,2", "2025-11-02 01:00,EST,3"]
    table = read(lines("Time,Time Zone,price", *rows), timezone="UTC")
    assert starts(table) == [f"2025-11-02T0{hour}:00:00+00:00" for hour in (4, 5, 6)]


def test_a_table_may_stand_between_others(read, tmp_path):
    place = ["latitude,longitude,utc_offset_seconds", "52.5,13.4,0", ""]
    hourly = ["time,t (°C)", "2025-01-14T00:00,1", "2025-01-14T01:00,2", ""]
    daily = ["time,t_max (°C)", "2025-01-14,8", "2025-01-15,9"]
    table = read(lines(*place, *hourly, *daily), {"columns": {"price": "t"}})
    assert starts(table) == ["2025-01-14T01:00:00+01:00", "2025-01-14T02:00:00+01:00"]
    drafted = draft(tmp_path / "prices.csv", Given("Europe/Berlin"))
    assert "# Time: time" in drafted and "2 hours of prices" in drafted


def test_a_table_goes_on_under_other_headers_only_if_the_source_says_so(read):
    text = lines("time,price", "2025-01-14 00:00,1", "", "Zeit,Preis", "2025-01-14 01:00,2")
    with pytest.raises(InputError, match=r"line 4.*'Preis'.*`continues: true`"):
        read(text)
    assert list(read(text, {"continues": True})["price"]) == [1, 2]


@pytest.mark.parametrize("layout", ["Hour", "Period", "wide"])
@pytest.mark.parametrize("last", [24, 25])
def test_empty_hours_after_a_short_day_are_passed_over(read, layout, last):
    cells = {hour: str(hour**2) if hour < 24 else "" for hour in range(1, last + 1)}
    if layout == "wide":
        text = (
            f"Date,{','.join(f'H{hour}' for hour in cells)}\n2025-03-30,{','.join(cells.values())}"
        )
    else:
        text = lines(f"Date,{layout},price", *(f"2025-03-30,{h},{v}" for h, v in cells.items()))
    table = read(text, {"period": "1h"} if layout == "Period" else {})
    assert starts(table)[0] == "2025-03-30T00:00:00+01:00"
    assert list(table["price"]) == [hour**2 for hour in range(1, 24)]


def test_a_short_day_by_the_wall_clock_may_lack_its_last_value(read):
    rows = [f"2025-03-30,{hour},{'' if hour in (3, 24) else hour}" for hour in range(1, 25)]
    assert read(lines("Date,Hour,price", *rows))["price"]["2025-03-30 22:00+02:00"] == 23


def test_a_date_may_be_merged_over_its_hours(read):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Hour", "price"])
    for n in range(48):
        book.active.append([f"2025-01-{14 + n // 24}", n % 24 + 1, n])
    book.active.merge_cells("A2:A25")
    book.active.merge_cells("A26:A49")
    book.save(buffer := io.BytesIO())
    table = read(buffer.getvalue(), name="prices.xlsx")
    assert starts(table)[0] == "2025-01-14T00:00:00+01:00"
    assert list(table["price"]) == list(range(48))


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time", "2025-01-14 Kl. 00-01", "2025-01-14 Kl. 01-02"),
        ("time", "2025.01.14. 00:00", "2025.01.14. 01:00"),
        ("time", "/Date(1736809200000)/", "/Date(1736812800000+0100)/"),
        ("time", "2025-01-14T00:00+01:00[Europe/Berlin]", "2025-01-14T00:00Z[UTC]"),
        ("millisUTC", "1736809200000", "1736812800000"),
    ],
)
def test_rarer_spellings_of_times_and_numbers(read, header, first, second):
    table = read(lines(f"{header};price", f"{first};70.71 zł", f"{second};\u20135.5"))
    assert starts(table) == ["2025-01-14T00:00:00+01:00", "2025-01-14T01:00:00+01:00"]
    assert list(table["price"]) == [70.71, -5.5]


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("HB_SOUTH", lambda hour: f"{20 + hour * 7 % 4}.{10 + hour * 13 % 40}"),
        ("SP15", lambda hour: 20 + hour * 7 % 31),
        ("Real-Time Load", lambda hour: 45_100.5 + hour * 7 % 31),
    ],
)
def test_a_measurement_that_is_named_and_spelt_like_a_time_is_no_time(read, header, value):
    rows = [f"2025-01-14,{value(hour)},{hour + 1},{hour}" for hour in range(24)]
    table = read(lines(f"Date,{header},Hour Ending,price", *rows))
    assert (starts(table)[0], list(table["price"])) == ("2025-01-14T00:00:00+01:00", [*range(24)])
