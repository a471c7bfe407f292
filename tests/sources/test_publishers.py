"""Ends, clocks, titles and tables across the page. In each file the values count up from 0.25."""

import json
from pathlib import Path

import pandas as pd
import pytest

import meritcast
from meritcast.sources.assemble import read_market
from meritcast.sources.draft import Given, draft

WINTER, AUTUMN, SPRING = "2025-02-13", "2025-10-25", "2025-03-29"
HOURS = range(24)


def grid(first=WINTER, step="1h", zone="Europe/Berlin", days=2):
    last = pd.Timestamp(first) + pd.Timedelta(days=days)
    return pd.date_range(first, last, freq=step, tz=zone, inclusive="left")


def check(text, times, stamps=None):
    """Assert that a market file and the draft both give each time its value. Return the notes."""
    Path("f.csv").write_text(text, encoding="utf-8")
    zone, step = str(times.tz), (times[1] - times[0]).seconds // 60
    source = {"files": "f.csv", "columns": {"price": "price"}, "stamps": stamps}
    resolution = f"{step}min" if step < 60 else "1h"
    written = json.dumps({"timezone": zone, "resolution": resolution, "sources": [source]})
    for file in [written, draft(Path("f.csv"), Given(zone, "after_delivery", "MWh", stamps))]:
        Path("m.yaml").write_text(file, encoding="utf-8")
        prices = (market := read_market(Path("m.yaml"))).table["price"].dropna()
        assert prices.to_dict() == {time: k + 0.25 for k, time in enumerate(times)}
    return market.notes


def down(header, cells, times):
    """``cells`` spells an interval, given its start and its end."""
    step = times[1] - times[0]
    rows = [f"{cells(time, time + step)},{k + 0.25}" for k, time in enumerate(times)]
    return "\n".join([f"{header},price", *rows])


def across(headers, times, more=""):
    days = pd.Series([str(k + 0.25) for k in range(len(times))]).groupby(times.date)
    rows = [",".join([str(day), *own]) + more for day, own in days]
    return "\n".join([",".join(["Date", *headers]), *rows])


@pytest.mark.parametrize(
    "header",
    [
        *("Sluttid", "Endzeitpunkt", "Eindtijd", "Loppuaika", "Hora final", "Koniec okresu"),
        "Times mark the end of each interval\nTime",
    ],
)
def test_words_for_an_end(header):
    check(down(header, lambda _, end: f"{end:%F %R}", times := grid()), times)


@pytest.mark.parametrize(
    "header", ["Fra,Til", "Starttid,Sluttid", "Van (tijd),Tot (tijd)", "Od,Do"]
)
def test_of_a_start_and_an_end_the_start_counts(header):
    check(down(header, lambda a, b: f"{a:%F %R},{b:%F %R}", times := grid()), times)


@pytest.mark.parametrize(
    ("header", "cells", "step"),
    [
        ("time", lambda _, end: f"{end.tz_convert('UTC'):%FT%TZ}", "15min"),
        ("time", lambda _, end: int(end.timestamp()), "15min"),
        ("time", lambda _, end: f"{end - pd.Timedelta('1min'):%F %R}", "15min"),
        ("time,slot", lambda a, b: f"{b:%F %R},{a:%H}-{a.hour + 1:02}", "1h"),
    ],
)
def test_ends_that_no_word_names(header, cells, step):
    check(down(header, cells, times := grid(step=step)), times)


@pytest.mark.parametrize(
    ("header", "spelling", "times"),
    [
        ("time", "%FT%T%z", grid() + pd.Timedelta("1h")),
        ("time", "%FT%T%z", grid(zone="Europe/Riga") + pd.Timedelta("1h")),
        ("time", "%F %R", grid(step="15min")[1:50]),
        ("Settlement Date", "%F %R", grid(step="30min", zone="Europe/London")[46:]),
        ("interval_datetime", "%F %R", grid(zone="America/Chicago")[9:]),
        ("All hours ending\ntime", "%F %R", grid()),
    ],
)
def test_times_that_may_mark_ends_need_stamps(header, spelling, times):
    text = down(header, lambda start, _: start.strftime(spelling), times)
    with pytest.raises(meritcast.InputError, match="`stamps: start` or `stamps: end`"):
        check(text, times)
    check(text, times, "start")


@pytest.mark.parametrize(
    ("header", "spelling", "times"),
    [
        ("Settlement Date", "%F %R", grid(step="30min", zone="Europe/London")),
        ("Interval Datetime", "%F %R", grid(step="30min", zone="Australia/Sydney")),
        ("Date,Time from - to", "%F,%R", grid()),
    ],
)
def test_starts_under_headers_that_others_use_for_ends(header, spelling, times):
    check(down(header, lambda start, _: start.strftime(spelling), times), times)


@pytest.mark.parametrize("first", [AUTUMN, SPRING])
@pytest.mark.parametrize(
    ("header", "cells", "zone"),
    [
        ("time,DST", lambda t: f"{t:%F %R},{int(bool(t.dst()))}", "Europe/Berlin"),
        ("time,Zone", lambda t: f"{t:%F %R},{t:%Z}", "Europe/London"),
        ("time,Offset", lambda t: f"{t:%F %R},{t.isoformat()[-6:]}", "Europe/London"),
        ("Date,Time", lambda t: f"{t:%F},{t.hour / 24:.6f}", "Europe/Berlin"),
    ],
)
def test_clock_changes_by_another_column(first, header, cells, zone):
    times = grid(first, days=3)
    check(down(header, lambda start, _: cells(start), times), times.tz_convert(zone))


def test_a_25th_hour_that_is_written_as_a_time():
    def cells(start, _):
        is_repeated = (start.day, start.hour) == (2, 1) and not start.dst()
        return f"{start:%F},{25 if is_repeated else start.hour:02}:00"

    times = grid("2025-11-01", zone="America/Chicago", days=3)
    check(down("Date,Hour Beginning", cells, times), times)


@pytest.mark.parametrize(
    "header",
    [
        lambda h: f"{(h - 1) % 12 + 1} {'AP'[h > 11]}M",
        lambda h: f"{h}h-{h + 1}h",
        lambda h: f"{h:02}h00",
        lambda h: f"{h:02}:00 bis {h + 1:02}:00",
        lambda h: f"{h + 1:02}00",
        lambda h: f"HE{h + 1}",
    ],
)
def test_hours_across_beside_their_summaries(header):
    headers = [*map(header, HOURS), "Min", "Average price", "08-20"]
    check(across(headers, times := grid(), more=",1,2,3"), times)


@pytest.mark.parametrize("first", [WINTER, AUTUMN, SPRING])
@pytest.mark.parametrize(("step", "count"), [("30min", 50), ("15min", 100)])
def test_room_for_a_long_day_does_not_shorten_the_periods(first, step, count):
    times = grid(first, step, "Europe/London", days=3)
    check(across([f"P{k + 1}" for k in range(count)], times), times)


@pytest.mark.parametrize("spare", ["HE3X", "HE3 bis", "HE3 DST"])
def test_a_column_for_the_repeated_hour(spare):
    headers = [f"HE{hour + 1}" for hour in HOURS]
    check(across([*headers[:3], spare, *headers[3:]], times := grid("2025-10-26", days=1)), times)


def test_a_part_of_the_day_across_the_page():
    times = grid()[(grid().hour > 5) & (grid().hour < 22)]
    check(across([f"HE{hour}" for hour in range(7, 23)], times), times)


def test_headers_across_the_page_may_name_their_clock():
    times = grid(zone="UTC")
    check(across([f"{h:02}:00 UTC" for h in HOURS], times), times.tz_convert("Europe/Berlin"))


def test_numbered_nodes_beside_times_are_no_day_across_the_page():
    nodes = ",".join(f"{100 + 5 * k:04}" for k in HOURS)
    check(down(f"time,{nodes}", lambda t, _: f"{t:%F %R}" + ",7" * 24, times := grid()), times)


def test_a_flag_after_each_value():
    headers = ",".join(f"{k // 2:02}:{k % 2 * 30:02},Type" for k in range(48))
    row = ",".join(f"{k + 0.25},A" for k in range(48))
    check(f"Date,{headers}\n{WINTER},{row}", grid(step="30min", days=1))


@pytest.mark.parametrize("turn", [lambda table: table, pd.DataFrame.transpose])
def test_numbered_days_under_the_name_of_their_month(turn):
    values = [[24 * day + hour + 0.25 for hour in HOURS] for day in range(28)]
    table = pd.DataFrame(
        values, pd.RangeIndex(1, 29, name="Day"), pd.RangeIndex(1, 25, name="Hour")
    )
    check(f"Prices, February 2025\n{turn(table).to_csv()}", grid("2025-02-01", days=28))


def test_a_draft_warns_of_a_day_across_the_page_that_it_cannot_read():
    Path("f.csv").write_text(
        across([f"slot {chr(65 + h)}" for h in HOURS], grid()).replace(".25", "00.5")
    )
    assert "held all day" in draft(Path("f.csv"), Given("Europe/Berlin"))


@pytest.mark.parametrize(
    "title",
    [
        "Precios del 13 de febrero de 2025",
        "Prix du 13 février 2025",
        "2025年2月13日",
        "Trading day 12.02.2025\nDelivery day 13.02.2025",
        "Erstellt am 20.02.2025\nPreise 13.02.2025",
    ],
)
def test_the_date_that_a_title_is_about(title):
    times = grid(days=1)
    check(f"{title}\n{down('Hour', lambda start, _: start.hour + 1, times)}", times)
    row = ",".join(str(hour + 0.25) for hour in HOURS)
    check(f"{title}\nName,{','.join(f'H{h + 1}' for h in HOURS)}\nprice,{row}", times)


def test_the_date_of_an_export_is_not_that_of_its_prices():
    text = down("Exported on 20.02.2025\nHour", lambda a, _: a.hour + 1, times := grid(days=1))
    with pytest.raises(meritcast.InputError, match="no column holds dates"):
        check(text, times)


def test_tables_in_markup_and_json():
    times = grid(days=1)
    rows = [["time", "price"], *([f"{t:%FT%T}.000", k + 0.25] for k, t in enumerate(times))]
    cells = "".join(
        f"<Row>{''.join(f'<Cell><Data>{cell}</Data></Cell>' for cell in row)}</Row>" for row in rows
    )
    office = "urn:schemas-microsoft-com:office:spreadsheet"
    hours = "".join(f"<tr><td>{h + 1}<td>{h + 0.25}" for h in HOURS)
    tags = "".join(f"<H{h + 1}>{h + 0.25}</H{h + 1}>" for h in HOURS)
    for text in (
        json.dumps({"series": [{"columns": rows[0], "values": rows[1:]}]}),
        f'<Workbook xmlns="{office}"><Worksheet><Table>{cells}</Table></Worksheet></Workbook>',
        f"<table><caption>Prices 13.02.2025</caption><tr><th>Hour<th>price{hours}</table>",
        f"<all><day><Date>{WINTER}</Date>{tags}</day></all>",
    ):
        check(text, times)


@pytest.mark.parametrize(
    ("first", "spelling"),
    [
        ("2025-05-13", "{}. Mai 2025"),
        ("2025-03-13", "{}. MÄRZ 2025"),
        ("2025-02-13", "{} févr. 2025"),
        ("2025-07-13", "{}-juil-25"),
        ("2025-06-13", "{} juin 2025"),
        ("2025-01-13", "{} de enero de 2025"),
        ("2025-12-13", "{}-dic-2025"),
        ("2025-09-13", "{}th Sept 2025"),
    ],
)
def test_months_are_named_in_several_languages(first, spelling):
    times = grid(first)
    check(down("Time", lambda start, _: f"{spelling.format(start.day)} {start:%R}", times), times)


@pytest.mark.parametrize("above", ["Table 1 Market 2025", "13. Februar 2025"])
def test_a_title_has_one_date_beside_another_spelling_or_a_word_like_a_month(above):
    times = grid(days=1)
    table = down("Hour", lambda start, _: f"{start:%R}", times)
    check(f"{above}\nPrices of {WINTER}\n{table}", times)
