"""Rows that last several hours are held by the wall clock, in every layout."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.market.clock import HOUR, Clock
from meritcast.sources.draft import Given, draft
from meritcast.sources.reader import read_parts
from meritcast.sources.spec import Source
from tests.support import real

ZONE = "Europe/Berlin"
CHANGES = ["2024-03-30", "2024-10-26"]  # The clock changes on the day after.
FCR = "GERMANY_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"
AFRR = "GERMANY_AVERAGE_CAPACITY_PRICE_[(EUR/MW)/h]"


def local(wall):
    return wall.tz_localize(ZONE, ambiguous=True, nonexistent="shift_forward")


def rows(layout, first="2024-06-13", hours=4, days=3):
    """Fill a layout for every block, whose price is 100 times its day plus its first hour."""
    lines = []
    for start in pd.date_range(first, periods=days * 24 // hours, freq=f"{hours}h"):
        end = start + hours * HOUR
        fields = {"s": start, "e": end, "a": start.hour, "b": start.hour + hours}
        fields |= {"d": start.date(), "n": start.hour // hours + 1}
        fields |= {"us": local(start).tz_convert("UTC"), "ue": local(end).tz_convert("UTC")}
        fields |= {"ls": local(start).isoformat(), "le": local(end).isoformat()}
        fields["serial"] = (start - pd.Timestamp("1899-12-30")).days
        lines.append(layout.format(**fields, p=100 * start.day + start.hour))
    return lines


def part_of(lines, zone=ZONE, step=HOUR, **keys):
    source = Source.model_validate({"files": "f.csv", "columns": {"price": "price"}, **keys})
    data = lines if isinstance(lines, bytes) else "\n".join(lines).encode()
    (part,) = read_parts(data, "f.csv", source, Clock(zone, step))
    return part


def assert_held(part, first, hours=4, days=3, step=HOUR):
    start = pd.Timestamp(first)
    grid = pd.date_range(local(start), local(start + 24 * days * HOUR), freq=step)[:-1]
    assert part.frame.index.tolist() == grid.tolist()
    assert part.frame["price"].tolist() == (100 * grid.day + grid.hour // hours * hours).tolist()
    assert part.period == f"{60 * hours}min"
    assert [seconds for _, seconds in part.steps] == [3600 * hours]


LAYOUTS = [
    ("DATE_FROM,DATE_TO,PRODUCTNAME,price", "{d},{d},NEGPOS_{a:02}_{b:02},{p}", {}),
    ("DATE_FROM,DATE_TO,PRODUCT,price", "{serial},{serial},POS_{a:02}_{b:02},{p}", {}),
    ("day,name,price", "{s:%d/%m/%Y},NEG_{a:02}_{b:02},{p}", {"time": ["day", "name"]}),
    ("day,time,price", "{d},{a:02}:00-{b:02}:00,{p}", {}),
    ("day,time,price", "{d},{s:%H:%M} - {e:%H:%M},{p}", {}),
    ("day,block,price", "{d},{a:02}-{b:02},{p}", {}),
    ("day,x,price", "{d},{a:02}:00-{b:02}:00 NEG,{p}", {}),
    ("day,x,price", "{d},{s:%I %p} - {e:%I %p},{p}", {"time": ["day", "x"]}),
    ("day,x,price", "{d},B{n},{p}", {"period": None, "time": ["day", "x"]}),
    ("day,slice,price", "{d},{a}-{b}h,{p}", {}),
    ("time,price", "{d} {a:02}:00-{b:02}:00,{p}", {}),
    ("MTU,price", "{s:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M},{p}", {}),
    ("day,from,to,price", "{d},{s:%H:%M},{e:%H:%M},{p}", {}),
    ("day,from,to,price", "{d},{a},{b},{p}", {}),
    ("day,from,to,price", "{d},{a},{b},{p}", {"time": ["day", "from", "to"]}),
    ("start,end,price", "{ls},{le},{p}", {}),
    ("start,end,price", "{us},{ue},{p}", {"time": ["start", "end"]}),
    ("time,price", "{s},{p}", {}),
    ("time,price", "{ls},{p}", {}),
    ("time,price", "{us},{p}", {}),
    ("time_utc,price", "{us:%Y-%m-%d %H:%M},{p}", {}),
    ("time,price", "{e},{p}", {"stamps": "end"}),
    ("time,price", "{ue},{p}", {"stamps": "end"}),
    ("day,hour ending,price", "{d},{b},{p}", {}),
    ("day,block,price", "{d},{n},{p}", {"period": None}),
    ("day,product,price", "{d},Block {n},{p}", {"period": None}),
    ("day,nr,price", "{d},{n},{p}", {"period": None, "time": ["day", "nr"]}),
]


@pytest.mark.parametrize("first", CHANGES)
@pytest.mark.parametrize(("header", "layout", "keys"), LAYOUTS)
def test_blocks_keep_to_the_wall_clock(header, layout, keys, first):
    for hours in (2, 3, 4, 12):
        stated = {key: value or f"{hours}h" for key, value in keys.items()}
        assert_held(part_of([header, *rows(layout, first, hours)], **stated), first, hours)


@pytest.mark.parametrize("hours", [4, 6, 8, 12])
@pytest.mark.parametrize("first", ["2024-03-31", "2024-10-27"])
def test_one_day_is_enough_in_any_order_and_on_a_finer_grid(first, hours):
    step = HOUR / 4
    for header, layout in [("time,price", "{us},{p}"), ("day,name,price", "{d},POS_{a}_{b},{p}")]:
        lines = rows(layout, first, hours, days=1)[::-1]
        assert_held(part_of([header, *lines], step=step), first, hours, 1, step)


@pytest.mark.parametrize("first", CHANGES)
@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("{a:02}-{b:02}", {}),
        ("{a}-{b}h", {}),
        ("NEGPOS_{a:02}_{b:02}", {}),
        ("{a:02}:00", {}),
        ("Block {n}", {"period": "4h"}),
    ],
)
def test_blocks_may_run_across_the_page(header, keys, first):
    lines = [",".join(["day", *rows(header, days=1)])]
    for day in pd.date_range(first, periods=3):
        lines.append(",".join([str(day.date()), *rows("{p}", day, days=1)]))
    assert_held(part_of(lines, **keys), first)


def test_blocks_may_keep_to_utc():
    part = part_of(["time,price", *rows("{s}Z,{p}", CHANGES[1], hours=3)])
    times = part.frame.index.tz_convert("UTC")
    assert part.frame["price"].tolist() == (100 * times.day + times.hour // 3 * 3).tolist()
    assert len(times) == 72


@pytest.mark.parametrize("layout", ["{s},{p}", "{s:%Y-%m-%d %H:%M} - {e:%Y-%m-%d %H:%M},{p}"])
def test_blocks_may_give_way_to_hours(layout):
    part = part_of(["time,price", *rows(layout), *rows(layout, "2024-06-16", hours=1)])
    assert len(part.frame) == 6 * 24 and part.frame["price"].iloc[71] == 1520
    assert [seconds for _, seconds in part.steps] == [14400, 3600]


@pytest.mark.parametrize("layout", ["{d} {s:%H:%M},{p}", "{d} POS_{a:02}_{b:02},{p}"])
def test_a_missing_block_stays_a_gap(layout):
    lines = rows(layout)
    lines[1] = lines[1].replace("1304", "-")
    del lines[8]
    prices = part_of("\r".join(["time,price", *lines]).encode()).frame["price"]
    assert prices.count() == 72 - 8 and (prices == 1300).sum() == (prices == 1404).sum() == 4


def test_an_offset_is_no_range():
    lines = ["time,price", *rows("{s:%Y-%m-%dT%H:%M}-04:00,{p}")]
    part = part_of(lines, "America/New_York")
    assert len(part.frame) == 72 and part.frame["price"].iloc[4] == 1304


def on_two_days(*cells):
    return ["day,name,price", *(f"2024-06-{d},{c},{d}.5" for d in (13, 14) for c in cells)]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (on_two_days("POS_00_05", "POS_05_10", "POS_10_15"), "line 2: blocks of 5 hours do not"),
        (on_two_days("00-04", "04-08", "08-14", "14-24"), "line 4: this row is none of the"),
        (on_two_days("00-04", "02-06", "04-08"), "line 3: this row is none"),
        (on_two_days("23:00-03:00", "03:00-07:00", "07:00-11:00"), "line 2: this row is none"),
        (on_two_days("POS_00_04", "POS_04_08", "POS_033"), "line 4: 'POS_033' holds no hours"),
        (on_two_days("POS_001"), "`period: 15min`"),
        (["day,00-08,08-20,20-24", "2024-06-13,1,2,3"], "line 2: .* blocks of"),
        (["time,price", *rows("{s},{p}", hours=5)], "line 2: blocks of 5 hours"),
        (["time,price", *rows("{s},{p}", "2024-06-13 01:00")], "line 2: .*`timezone`"),
        (["time,price", *rows("{e},{p}")], "`stamps: end`"),
        (["day,block,price", *rows("{d},{n},{p}")], "`period: 4h`"),
        (["day,nr,price", *rows("{d},{n},{p}", hours=6)], "`period: 6h`"),
        (["day,nr,price", *rows("{d},Slice {n},{p}")], r"`time: \[day, nr\]`"),
        (["day,x,price", *rows("{d},B{n},{p}")], r"`time: \[day, x\]`"),
        (["day,x,price", *rows("{d},{s:%I %p} - {e:%I %p},{p}")], r"`time: \[day, x\]`"),
        (["day,x,price", *rows("{d}T00:00Z,POS_{a}_{b},{p}")], r"`time: \[day, x\]`"),
    ],
)
def test_what_is_unclear_or_does_not_tile_a_day_is_refused(lines, message):
    with pytest.raises(InputError, match=f"f.csv.*{message}"):
        part_of(lines)


@pytest.mark.parametrize("day", ["2024-03-31", "2024-06-13", "2024-10-27"])
def test_quarter_hour_products_are_counted_through_the_day(day):
    grid = pd.date_range(day, pd.Timestamp(day) + 24 * HOUR, freq="15min", tz=ZONE)[:-1]
    lines = ["DATE_FROM,PRODUCT,price"]
    for side, sign in (("NEG", "-"), ("POS", "")):
        lines += [f"{day},{side}_{k + 1:03},{sign}{k}.5" for k in range(len(grid))]
    part = part_of(lines, step=HOUR / 4, where={"PRODUCT": "POS_*"})
    assert part.frame["price"].to_dict() == dict(zip(grid, np.arange(100) + 0.5, strict=False))
    with pytest.raises(InputError, match=r"`where: \{PRODUCT: NEG_\*\}`"):
        part_of(lines)


def two_directions():
    up, down = rows("{d},aFRR,POS_{a:02}_{b:02},{p}"), rows("{d},aFRR,NEG_{a:02}_{b:02},1")
    return ["DATE_FROM,TYPE,PRODUCT,price [(EUR/MW)/h]", *up, *down]


def test_where_chooses_a_direction():
    keys = {"columns": {"price": "price [(EUR/MW)/h]"}}
    for labels in ("POS_*", "pos*", rows("POS_{a:02}_{b:02}", days=1)):
        assert_held(part_of(two_directions(), where={"PRODUCT": labels}, **keys), "2024-06-13")
    assert_held(part_of(two_directions(), unless={"PRODUCT": "NEG_*"}, **keys), "2024-06-13")
    assert len(part_of(two_directions(), where={"PRODUCT": "POS_00_04"}, **keys).frame) == 12
    with pytest.raises(InputError, match=r"`where: \{PRODUCT: POS_\*\}`"):
        part_of(two_directions(), **keys)


@pytest.mark.parametrize(("wanted", "price"), [("A[1]", 1), ("A[1]*", 1), ("B*", 3), ("A1", 2)])
def test_only_a_star_is_special_and_an_exact_label_wins(wanted, price):
    lines = [f"2024-06-13,{label},{k}" for k, label in enumerate(["A[1]", "A1", "B*", "B2"], 1)]
    part = part_of(["day,node,price", *lines], where={"node": wanted})
    assert set(part.frame["price"]) == {price}


def test_a_second_tender_is_passed_over_or_named():
    lines = ["DATE_FROM,TENDER_NUMBER,PRODUCT,price", *rows("{d},1,NEGPOS_{a:02}_{b:02},{p}")]
    assert_held(part_of([*lines, "2024-06-14,2,NEGPOS_04_08,-"]), "2024-06-13")
    lines.insert(1, "2024-06-14,2,NEGPOS_04_08,0")
    assert_held(part_of(lines, where={"TENDER_NUMBER": 1}), "2024-06-13")
    with pytest.raises(InputError, match=r"`where: \{TENDER_NUMBER: 1\}`"):
        part_of(lines)


def test_a_draft_keeps_every_block_and_offers_a_series(tmp_path):
    path = tmp_path / "f.csv"
    given = Given(ZONE, "after_auction")
    path.write_text("\n".join(two_directions()))
    text = draft(path, given)
    assert '"PRODUCT": FILL_IN   # one of POS_*, NEG_*' in text
    assert "#   afrr: {kind: reserve, resolution: 4h, gate_closure: FILL_IN}" in text
    path.write_text("\n".join(["day,type,name,EUR/MW", *rows("{d},FCR,NEGPOS_{a:02}_{b:02},{p}")]))
    text = draft(path, given)
    assert "where:" not in text and "72 hours" in text and text.count("FILL_IN") == 1
    assert "#   fcr: {kind: reserve, resolution: 4h, per: block, gate_closure: FILL_IN}" in text


def quarters_in_texas(day):
    end = pd.Timestamp(day) + 24 * HOUR
    return pd.date_range(day, end, freq="15min", tz="America/Chicago")[:-1]


def assert_counts(part, grid):
    assert part.frame["price"].to_dict() == {time: k + 0.5 for k, time in enumerate(grid)}


@pytest.mark.parametrize("day", ["2024-03-10", "2024-06-13", "2024-11-03"])
@pytest.mark.parametrize("stated", [True, False])
def test_ercot_real_time(day, stated):
    grid = quarters_in_texas(day)
    keys = {"zone": "America/Chicago", "step": HOUR / 4, "date_format": "MM/DD/YYYY"}
    lines = ["DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,price,DSTFlag"]
    page = ["<html><table><tr><th>Oper Day</th><th>Interval Ending</th><th>price</th></tr>"]
    for k, time in enumerate(grid):
        date, flag = f"{time:%m/%d/%Y}", "NY"[time.fold]
        lines.append(f"{date},{time.hour + 1},{time.minute // 15 + 1},HB_NORTH,{k}.5,{flag}")
        hour, minute = divmod(60 * time.hour + time.minute + 15, 60)
        page.append(f"<tr><td>{date}</td><td>{hour:02}{minute:02}</td><td>{k}.5</td></tr>")
    time = ["DeliveryDate", "DeliveryHour", "DeliveryInterval"] if stated else []
    assert_counts(part_of(lines, time=time, **keys), grid)
    time = ["Oper Day", "Interval Ending"] if stated else []
    assert_counts(part_of([*page, "</table></html>"], time=time, **keys), grid)


@pytest.mark.parametrize("order", [1, -1])
def test_a_repeated_hour_may_be_stamped_a_minute_late(order):
    grid = pd.date_range("2024-10-26", "2024-10-28", freq="1h", tz=ZONE)[:-1]
    lines = [f"{time:%Y-%m-%d %H}:0{time.fold}:00;{k},5" for k, time in enumerate(grid)]
    assert_counts(part_of(["\ufeffDatum;price", *lines[::order]]), grid)

    stamps = [f"{time:%Y-%m-%dT%H:%M:%S}" for time in grid.tz_convert("UTC")]
    stamps[26:28] = ["2024-10-27T01:00:00", "2024-10-27T01:01:00"]
    records = [{"HourUTC": stamp, "price": k + 0.5} for k, stamp in enumerate(stamps)]
    for keys in ({}, {"time": "HourUTC", "timezone": "UTC", "stamps": "start"}):
        assert_counts(part_of([json.dumps({"records": records[::order]})], **keys), grid)


def test_an_absent_repeated_hour_stays_a_gap():
    grid = pd.date_range("2024-10-26 22:00", periods=25, freq="1h", tz="UTC").delete(3)
    lines = [f"{time:%Y-%m-%dT%H:%M:%S},{k}.5" for k, time in enumerate(grid)]
    assert_counts(part_of(["HourUTC,price", *lines]), grid)


@pytest.mark.parametrize(
    ("name", "header", "where", "hours", "first"),
    [
        ("FCR_2022_2024.csv", FCR, {"TENDER_NUMBER": 1}, 26304, 188.0),
        ("FCR_2022_2024.csv", FCR, {}, 26304, 188.0),
        ("aFRR2022.csv", AFRR, {"PRODUCT": "POS_*"}, 8760, 0.69),
        ("aFRR2023.csv", AFRR, {"PRODUCT": "POS_*"}, 8760, 2.08),
        ("aFRR2024.csv", AFRR, {"PRODUCT": "POS_*"}, 8784, 4.72),
    ],
)
def test_real_reserve_files(name, header, where, hours, first):
    data = Path(real("germany/reserves"), name).read_bytes()
    part = part_of(data, columns={"price": header}, where=where)
    assert (len(part.frame), part.period) == (hours, "240min")
    assert part.frame["price"].iloc[:4].tolist() == [first] * 4
