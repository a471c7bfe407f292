"""Faults that files from the field have shown, each on a small file written afresh."""

import io
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import meritcast
from meritcast.common.errors import InputError
from meritcast.market.clock import iso
from meritcast.sources.assemble import read_market
from tests.support import real

TWO = {"2024-06-01T02:00:00+02:00": 1, "2024-06-01T03:00:00+02:00": 2}
EPOCH = 1717200000  # the first of those


def values(table):
    table = table.dropna(subset="price")
    return dict(zip(iso(table.index), table["price"], strict=True))


def periods(*days, header="Date,Period,price"):
    """Each day is a date and its periods' numbers, which are also their prices."""
    return "\n".join([header, *(f"{date},{n},{n}" for date, numbers in days for n in numbers)])


def upto(count):
    return range(1, count + 1)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize("name", ["Period", "Hora", "Ora", "Okres", "Nr", "時刻コード"])
def test_periods_may_go_from_hours_to_quarter_hours_under_any_name(read, name):
    days = ("2025-09-30", upto(24)), ("2025-10-01", upto(96)), ("2025-10-02", upto(24))
    table = read(periods(*days, header=f"Date,{name},price"), resolution="15min")
    assert list(table["price"]) == [*np.repeat(upto(24), 4), *upto(96), *upto(24)]


@pytest.mark.parametrize("count", [7, 20, 44, 48, 95])
def test_part_of_a_day_has_the_markets_periods(read, count):
    assert list(read(periods(("2025-10-01", upto(count))), resolution="15min")["price"]) == [
        *upto(count)
    ]


def test_part_of_a_day_has_the_periods_of_the_file_before_or_is_refused(read):
    with pytest.raises(InputError, match=r"ambiguous.*`period: 15min`"):
        read(periods(("2025-10-02", upto(44))))
    assert len(read(periods(("2025-10-02", upto(44))), {"period": "15min"})) == 11
    Path("p1.csv").write_text(periods(("2025-10-01", upto(96))))
    table = read(periods(("2025-10-02", upto(8))), {"files": "p[12].csv"}, "p2.csv")
    assert list(table["price"][-3:]) == [94.5, 2.5, 6.5]


@pytest.mark.parametrize(
    ("numbers", "keys", "expected"),
    [
        ([1, 2, 3, 25, *range(4, 25)], {}, [1, 2, 3, 25, *range(4, 25)]),
        ([*range(24, 3, -1), 25, 3, 2, 1], {}, [1, 2, 3, 25, *range(4, 25)]),
        (upto(25), {}, [*upto(25)]),
        (upto(25), {"hour_25": "repeated"}, [1, 2, 3, 25, *range(4, 25)]),
    ],
)
@pytest.mark.parametrize("name", ["Hour Ending", "Period"])
def test_hour_25_is_the_repeated_one_where_it_stands_there(read, name, numbers, keys, expected):
    text = periods(("2024-10-27", numbers), header=f"Date,{name},price")
    assert list(read(text, keys)["price"]) == expected


def test_codes_and_columns_of_quarters(read):
    rows = [(hour, quarter, 4 * hour + quarter - 4) for hour in upto(24) for quarter in upto(4)]
    for header, row in (("Period", "H{}Q{}"), ("Hour,Quarter", "{},{}")):
        lines = [f"2025-10-14,{row.format(hour, quarter)},{price}" for hour, quarter, price in rows]
        table = read("\n".join([f"Date,{header},price", *lines]), resolution="15min")
        assert list(table["price"]) == [*upto(96)]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("GMTTime,price\n2024-06-01 00:00,1\n2024-06-01 01:00,2", {}),
        ("timeutc,price\n2024-06-01 00:00,1\n2024-06-01 01:00,2", {}),
        ("GMTIntervalEnd,price\n2024-06-01 01:00,1\n2024-06-01 02:00,2", {}),
        ("INTERVALENDTIME_GMT,price\n2024-06-01 01:00,1\n2024-06-01 02:00,2", {}),
        ("Dutch weekend time,price\n2024-06-01 02:00,1\n2024-06-01 03:00,2", {}),
        (f"timestamp,price\n{EPOCH},1\n{EPOCH + 3600},2", {}),
        (f"x,price\n{EPOCH}000,1\n{EPOCH + 3600}000,2", {"time": "x"}),
        (f"ts,price\n{EPOCH}000000000,1\n{EPOCH + 3600}000000000,2", {}),
        ("time,price\n202406010200,1\n202406010300,2", {}),
        ("Date,price\n45444.0833,1\n45444.125,2", {}),
        ("time,price\n2024-06-01T00:00:00.250Z,1\n2024-06-01T01:00:02Z,2", {}),
        ("time,price\n2024-06-01 02:59:59,1\n2024-06-01 03:59:59,2", {}),
        ("Jahr;Monat;Tag;Stunde;Minute;price\n2024;6;1;2;0;1\n2024;6;1;3;0;2", {}),
        (
            "REPORT;\n2024;6;1;3;1;\n2024;6;1;4;2;\n*",
            {"time": [1, 2, 3, 4], "stamps": "end", "columns": {"price": 5}},
        ),
        ("2024-06-01 02:00,North,1\n2024-06-01 03:00,North,2", {"columns": {"price": 3}}),
        ("time,2024\n2024-06-01 02:00,1\n2024-06-01 03:00,2", {"columns": {"price": 2024}}),
        (",Hours,price\n2024-06-01,02 - 03,1\n2024-06-01,03 - 04,2", {}),
        ('"time,""price"""\n"2024-06-01 02:00,""1"""\n"2024-06-01 03:00,""2"""', {}),
        ("time,price\n2024-06-01 02:00,0.1\n2024-06-01 03:00,0.2", {"scale": {"price": 10}}),
        (
            "time,price\n2024-06-01 01:00,unavailable\n2024-06-01 02:00,1\n"
            "2024-06-01 03:00,2\n2024-06-01 04:00,#DIV/0!",
            {"stamps": "start"},
        ),
        (
            "Date,Time,price\n2024-06-01,02:00,1\nTotal,,1\n"
            "2024-06-01,03:00,2\n2024-06-01,Max (MW),2",
            {},
        ),
        (
            "lat,utc_offset_seconds\n52,0\n\ntime,price (EUR)\n"
            "2024-06-01T00:00,1\n2024-06-01T01:00,2",
            {},
        ),
        (
            "time,v,price\n2024-06-01 02:00,3,1\n2024-06-01 03:00,3,2\n2024-06-01 04:00,0.00,0",
            {"unless": {"v": 0}},
        ),
    ],
    ids=lambda case: case[:24] if isinstance(case, str) else "",
)
def test_each_layout_gives_the_same_two_hours(read, text, keys):
    assert values(read(text, keys)) == TWO


T0, T1 = "2024-06-01T00:00:00Z", "2024-06-01T01:00:00Z"
RECORDS = [{"time": T0, "price": 1}, {"time": T1, "price": 2}]
FRAME = pd.DataFrame({"price": [1, 2]}, pd.DatetimeIndex([T0, T1], name="time"))


@pytest.mark.parametrize(
    ("document", "keys"),
    [
        (RECORDS, {}),
        ({"a": {"updated": T1, "errors": [], "b": RECORDS}}, {}),
        ({"today": RECORDS[:1], "tomorrow": RECORDS[1:]}, {}),
        ({"DK1": RECORDS, "DK2": [{"time": T0, "price": 9}]}, {"sheet": "DK1"}),
        (
            [{"zone": "A", "rows": RECORDS}, {"zone": "B", "rows": RECORDS[:1]}],
            {"where": {"zone": "A"}},
        ),
        ([{"start": t, "area": {"price": p, "x": None}} for t, p in ((T0, 1), (T1, 2))], {}),
        ({"unix_seconds": [EPOCH, EPOCH + 3600], "price": [1, 2], "deprecated": False}, {}),
        ({"unix_seconds": [EPOCH, EPOCH + 3600], "all": [{"name": "a", "price": [1, 2]}]}, {}),
        (
            {
                "utc_offset_seconds": 3600,
                "hourly": {"time": ["2024-06-01T01:00", "2024-06-01T02:00"], "price": [1, 2]},
            },
            {"stamps": "start"},
        ),
        (
            {"meta": {"v": 1}, "series": [[EPOCH * 1000, 1], [EPOCH * 1000 + 3_600_000, 2]]},
            {"columns": {"price": 2}},
        ),
        ({"price": [[T0, "1"], [T1, "2"]]}, {}),
        ([["time", "price"], [T0, 1], [T1, 2]], {}),
        ({"price": {T0: 1, T1: 2}}, {}),
        (
            {
                "date": "2024-06-01",
                "hours": [{"hour": "02:00", "price": 1}, {"hour": "03:00", "price": 2}],
            },
            {},
        ),
        *((FRAME.to_json(orient=o, date_format="iso"), {}) for o in ("split", "index", "table")),
        ("\n".join(map(json.dumps, RECORDS)), {}),
    ],
    ids=lambda case: "",
)
def test_each_shape_of_json_gives_them_too(read, document, keys):
    assert (
        values(read(document if isinstance(document, str) else json.dumps(document), keys)) == TWO
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a":' * 40 + "1" + "}" * 40, "32 levels"),
        ("[" * 100_000, "32 levels"),
        ('{"price": [1, 2', "line 1, column 16: not valid JSON"),
        ('{"error": true, "reason": "No such zone"}', "No such zone"),
        (json.dumps([{"time": T0, "price": "dear"}]), "record 1: 'dear'"),
        (json.dumps({"A": RECORDS, "B": [{"time": T0, "price": 9}]}), "Choose with `sheet`"),
        ('time,price\n2024-06-01 02:00,"2,101"', "ambiguous.*decimal"),
        ("2024-06-01 02:00,1\n2024-06-01 03:00,2", "no header, so give a position"),
        (
            "time,price\n2024-03-31 00:00,5\n"
            "2024-03-31 01:00,10\n2024-03-31 02:00,73\n2024-03-31 03:00,20",
            "does not exist",
        ),
    ],
    ids=lambda case: case[:20],
)
def test_what_cannot_be_read_for_sure_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_another_column_proves_what_a_quoted_comma_is(read):
    for other, price in (('"2,5"', 2.101), ("2.5", 2101)):
        assert list(read(f'time,price,load\n2024-06-01 02:00,"2,101",{other}')["price"]) == [price]


def test_sheets_that_disagree_need_a_choice_and_notes_are_passed_over(read):
    def zone(more):
        return [
            ["time", "price"],
            [pd.Timestamp("2024-06-01 02:00"), 1 + more],
        ]

    notes = [["Column", "Meaning"], ["price", "What it costs"], ["time", "When"]]
    assert list(read(workbook(Notes=notes, North=zone(0)))["price"]) == [1]
    with pytest.raises(InputError, match=r"`sheet`.*'North', 'South'"):
        read(book := workbook(North=zone(0), South=zone(5)))
    assert [read(book, {"sheet": sheet})["price"].iloc[0] for sheet in ("north", 2)] == [1, 6]


@pytest.mark.parametrize(
    ("encoding", "header"),
    [("cp932", "価格"), ("cp1251", "Цена"), ("cp1250", "Cena zł"), ("gbk", "电价")],
)
def test_the_wanted_header_proves_the_encoding(read, encoding, header):
    data = f"time,{header}\n2024-06-01 02:00,1\n2024-06-01 03:00,2".encode(encoding)
    assert values(read(data, {"columns": {"price": header}})) == TWO


@pytest.mark.parametrize(
    ("stamp", "price"),
    [("1. März 2024", "1\u00a0234,5 €"), ("1 févr. 2024", "£1234.5"), ("2024-01-01", "1234.5 €")],
)
def test_months_and_currencies_read_in_a_western_code_page(read, stamp, price):
    data = f"Café\ntime;price\n{stamp} 02:00;{price}\n".encode("cp1252")
    assert list(read(data)["price"]) == [1234.5]


def test_a_stated_encoding_wins_and_a_byte_that_does_not_fit_it_is_refused(read):
    data = "time,Süd €\n2024-06-01 02:00,1\n2024-06-01 03:00,2\n".encode()
    keys = {"columns": {"price": "Süd €"}}
    with pytest.raises(InputError, match=r"no column 'Süd €'.*`encoding`"):
        read(data + b"\x81\xff", keys)
    with pytest.raises(InputError, match="line 4: this is not utf-8"):
        read(data + b"\xff", keys | {"encoding": "utf-8"})
    assert values(read(data, {"columns": {"price": "SÃ¼d â\u201a¬"}, "encoding": "cp1252"})) == TWO
    czech = "time,node,price\n2024-06-01 02:00,Plzeň,1\n2024-06-01 03:00,Plzeň,2".encode("cp1250")
    assert values(read(czech, {"where": {"node": "Plzeň"}})) == TWO


@pytest.mark.parametrize("filler", [0, 11, 14, 17, ""])
@pytest.mark.parametrize("place", [2, 3])
def test_springs_filler_hour_is_dropped(read, filler, place):
    prices = [5, 40, 11, 17, 90, 31][3 - place :][: place + 3]
    prices = [*prices[: place - 1], filler, *prices[place - 1 :]]
    before, after = prices[place - 2], prices[place]
    prices[place - 1] = {11: before, 14: (before + after) / 2, 17: after}.get(filler, filler)
    text = "Date,HE,price\n" + "".join(f"2023-03-12,{n},{p}\n" for n, p in enumerate(prices, 1))
    assert (
        list(read(text, timezone="America/New_York")["price"])
        == prices[: place - 1] + prices[place:]
    )


def entsoe(*series):
    def one(codes, resolution, points):
        cells = "".join(
            f"<Point><position>{k}</position><price.amount>{v}</price.amount></Point>"
            for k, v in points.items()
        )
        span = "<start>2024-06-01T00:00Z</start><end>2024-06-01T03:00Z</end>"
        period = f"<timeInterval>{span}</timeInterval><resolution>{resolution}</resolution>{cells}"
        return f"<TimeSeries>{codes}<Period>{period}</Period></TimeSeries>"

    body = "".join(one(*each) for each in series)
    return f'<Publication_MarketDocument xmlns="urn:x">{body}</Publication_MarketDocument>'


def test_entsoe_fills_omitted_repeats_and_takes_the_main_auction(read):
    code = "classificationSequence_AttributeInstanceComponent.position"
    first, second = (f"<{code}>{n}</{code}><curveType>A03</curveType>" for n in (1, 2))
    text, keys = (
        entsoe((first, "PT60M", {1: 5, 2: 6}), (second, "PT15M", {1: 9})),
        {"columns": {"price": "price.amount"}},
    )
    assert list(read(text, keys)["price"]) == [5, 6, 6]
    assert list(read(text, keys | {"where": {code: 2}})["price"]) == [9, 9, 9]
    unlabelled = entsoe(
        ("", "PT15M", dict.fromkeys(upto(12), 9)), ("", "PT60M", {1: 5, 2: 6, 3: 7})
    )
    assert list(read(unlabelled, keys)["price"]) == [5, 6, 7]
    assert list(read(entsoe(("", "PT60M", {1: 5, 3: 7})), keys)["price"].fillna(0)) == [5, 0, 7]
    refusal = "<Reason><text>The amount of requested data exceeds allowed limit</text></Reason>"
    with pytest.raises(InputError, match="exceeds allowed limit"):
        read(f"<Acknowledgement_MarketDocument>{refusal}</Acknowledgement_MarketDocument>", keys)


@pytest.mark.parametrize(
    ("header", "price", "is_sure"),
    [
        ("OPR_HR,Other,MW", "Other", False),
        ("Saat,Doğalgaz,PTF", "PTF", True),
        ("Hour,Gas price,Auction", "Auction", True),
    ],
)
def test_inspect_takes_no_hour_or_gas_for_the_price_and_asks_if_it_is_not_sure(
    cli, header, price, is_sure
):
    rows = [f"2024-06-01T0{n}:00Z,{n},{30 + n},{n}.5" for n in range(5)]
    Path("f.csv").write_text("\n".join([f"time,{header}", *rows]), encoding="utf-8")
    out = cli("inspect", "f.csv")[1]
    assert (f'price: "{price}"' if is_sure else f'such as "{price}"') in out


def test_no_where_is_advised_that_would_keep_only_a_few_rows(read):
    rows = [f"2024-06-{13 + n // 4},block {n},{n}" for n in range(40)]
    with pytest.raises(InputError, match="ambiguous") as refusal:
        read("\n".join(["Date,Label,price", *rows]))
    assert "`where" not in str(refusal.value)


def test_the_commands_and_python_warn_of_a_trailing_day_of_zeros(read, cli):
    times = pd.date_range("2024-02-01", "2024-03-10 23:00", freq="h")
    read(pd.DataFrame({"price": (50 + times.hour) * (times < "2024-03-10")}, times).to_csv())
    days = [
        "--product",
        "day_ahead",
        "--model",
        "naive",
        "--start",
        "2024-03-09",
        "--end",
        "2024-03-09",
    ]
    for words in (["read", "market.yaml"], ["backtest", "market.yaml", *days]):
        assert "Warning: price ends in a day or more of zeros, from 2024-03-10" in cli(*words)[2]
    with pytest.warns(UserWarning, match="price ends in a day or more of zeros"):
        market = meritcast.read("market.yaml")
    with pytest.warns(UserWarning, match="price ends in a day or more of zeros"):
        meritcast.Market.from_frame(market.table, timezone="Europe/Berlin")
    assert market.file == Path("market.yaml")


def test_the_files_from_the_field_read_as_expected(cli):
    for case in pd.read_csv(real("field/expected.csv")).itertuples():
        prices = read_market(real(f"field/{case.market}")).table["price"].dropna()
        found = len(prices), prices[pd.Timestamp(case.time)], prices.mean()
        assert found == pytest.approx((case.prices, case.price, case.mean_price), abs=1e-3), case


def test_inspect_drafts_every_real_file(cli):
    files = [file for folder in ("field", "exports", "replies") for file in real(folder).iterdir()]
    for file in (f for f in files if f.suffix != ".yaml" and f.stat().st_size < 500_000):
        if file.stem != "expected" and not file.stem.endswith(("empty", "not_published")):
            assert cli("inspect", file)[0] == 0, file
