"""Small files written afresh in the operators' layouts."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.market.clock import iso
from meritcast.market.quality import assess
from meritcast.market.table import MarketData
from meritcast.sources import raw
from meritcast.sources.assemble import read_market
from meritcast.sources.formats import containers
from tests.support import counting_market

PLAIN = "time,price\n2024-06-01 00:00,1\n2024-06-01 01:00,2\n"
EST = {"timezone": "Etc/GMT+5"}


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def report(body):
    dated = f"<DeliveryDate>2026-02-03</DeliveryDate>{body}"
    return f'<Document xmlns="urn:x"><DocBody>{dated}</DocBody></Document>'


def test_a_workbook_with_a_sheet_per_month_and_a_repeat_flag(read):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "about this file"])
    for rows in (
        [("10/31/2025", "24:00", "N", 1)],
        [("11/02/2025", "02:00", "Y", 3.5), ("11/02/2025", "02:00", "N", 2)],
    ):
        sheet = book.create_sheet()
        for row in [("Delivery Date", "Hour Ending", "Repeated Hour Flag", "Price"), *rows]:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    table = read(
        zipped(**{"a.xlsx": buffer.getvalue()}),
        {"date_format": "MM/DD/YYYY"},
        timezone="America/Chicago",
    ).dropna()
    assert iso(table.index) == [
        "2025-10-31T23:00:00-05:00",
        "2025-11-02T01:00:00-05:00",
        "2025-11-02T01:00:00-06:00",
    ]
    assert list(table["price"]) == [1, 2, 3.5]


def test_hours_across_the_page(read):
    rows = [
        f"{node},{kind},{','.join(str(base + h) for h in range(24))}"
        for node, kind, base in (("A", "LMP", 0), ("B", "LMP", 100), ("B", "MCC", 900))
    ]
    text = "\n".join(
        [
            "Prices",
            "07/14/2026",
            "",
            f"Node,Value,{','.join(f'HE {h + 1}' for h in range(24))}",
            *rows,
        ]
    )
    table = read(text, {"columns": {"price": "LMP"}, "where": {"Node": "B"}}, **EST)
    assert (iso(table.index)[0], list(table["price"])) == (
        "2026-07-14T00:00:00-05:00",
        list(range(100, 124)),
    )


def test_xml_intervals_are_averaged_and_their_summary_left_out(read):
    intervals = "".join(f"<P><Interval>{k + 1}</Interval><Lmp>{k}</Lmp></P>" for k in range(12))
    table = read(
        report(f"<DeliveryHour>3</DeliveryHour>{intervals}<Mean><Lmp>99</Lmp></Mean>"),
        {"columns": {"price": "Lmp"}},
        **EST,
    )
    assert (iso(table.index), list(table["price"])) == (["2026-02-03T02:00:00-05:00"], [5.5])


def test_an_adequacy_report_gives_the_supply_cushion(read):
    def series(tag, value):
        return (
            f"<{tag}><Row><DeliveryHour>2</DeliveryHour><EnergyMW>{value}</EnergyMW></Row></{tag}>"
        )

    Path("a.xml").write_text(
        report(series("TotalSupplies", 150) + series("TotalRequirements", 120))
    )
    source = {
        "files": "a.xml",
        "columns": {"supply_cushion": "supply_cushion", "supply": "TotalSupplies"},
    }
    assert read("time,price\n2026-02-03 01:00,7\n", others=[source], **EST).to_numpy().tolist() == [
        [7, 25, 150]
    ]
    with pytest.raises(InputError, match=r"ambiguous.*TotalSupplies, TotalRequirements"):
        read(Path("a.xml").read_text(), {"columns": {"price": "EnergyMW"}})


def test_gridstatus_in_parquet_and_csv(read):
    starts = pd.date_range("2024-10-27 01:00", periods=3, freq="h", tz="Europe/Berlin")
    frame = pd.DataFrame(
        {
            "Time": starts,
            "Interval Start": starts,
            "Interval End": starts.shift(1),
            "Price": [1.234, 2, 3],
        }
    )
    for data in (
        frame.to_parquet(),
        frame.to_csv(),
        frame.set_index("Interval Start")[["Price"]].to_parquet(),
    ):
        assert read(data)["price"].to_dict() == dict(zip(starts, [1.234, 2, 3], strict=True))


def test_ranges_in_one_cell_with_a_blank_spring_hour(read):
    rows = [
        f'"27.03.2022 0{h}:00 - 27.03.2022 0{h + 1}:00","{p}"' for h, p in ((1, 5), (2, ""), (3, 6))
    ]
    table = read(
        "\n".join(['"MTU (CET/CEST)","Price","Currency"', *rows]), timezone="Europe/Helsinki"
    )
    assert iso(table.index) == ["2022-03-27T02:00:00+02:00", "2022-03-27T04:00:00+03:00"]


def test_the_date_order_comes_from_the_name_the_title_or_another_file(read):
    text = "time,price\n11/05/2017 01:00,1\n"
    assert read(text, name="20171105prices.csv").index[0].month == 11
    assert read(f'"May 11, 2017."\n{text}').index[0].month == 5
    Path("q2.csv").write_text("time,price\n13/05/2017 01:00,1\n")
    assert read(text, {"files": "q*.csv"}, name="q1.csv").index[0].month == 5


@pytest.mark.parametrize("stamps", ["start", "end"])
def test_a_change_of_resolution_is_read_and_reported(read, stamps):
    edges = pd.date_range("2024-06-01", periods=12, freq="h").append(
        pd.date_range("2024-06-01 12:00", periods=17, freq="15min")
    )
    times = edges[1:] if stamps == "end" else edges[:-1]
    text = "time,price\n" + "".join(f"{time},{n}\n" for n, time in enumerate(times))
    assert list(read(text, {"stamps": stamps}, resolution="15min")["price"]) == [
        *np.repeat(range(12), 4),
        *range(12, 28),
    ]
    assert "from 60 to 15 minutes at 2024-06-01T12:00" in read_market(Path("market.yaml")).notes[0]


def test_an_unmarked_repeated_hour_in_shuffled_rows_is_refused(read):
    times = pd.date_range("2024-10-27", periods=25, freq="h", tz="Europe/Berlin").tz_localize(None)
    rows = [f"{times[n]},{n}\n" for n in np.random.default_rng(0).permutation(25)]
    with pytest.raises(InputError, match="rows in order"):
        read("time,price\n" + "".join(rows))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"x" * 6000, "over the limit"),
        (gzip.compress(b"0" * 6000), "over the limit"),
        (zipped(a="0" * 3000, b="0" * 6000), "over the limit"),
        (gzip.compress(PLAIN.encode())[:-9], "damaged"),
        (b"PAR1 and no more", "damaged Parquet"),
        (
            b'<!DOCTYPE d [<!ENTITY a "1">]><d><Date>2024-06-01</Date><price>&a;</price></d>',
            "not a plain XML",
        ),
        (b"<html><body><p>Not found</p></body></html>", "error page"),
    ],
    ids=range(7),
)
def test_oversized_and_broken_files_are_refused(read, monkeypatch, data, message):
    for module in (containers, raw):
        monkeypatch.setattr(module, "MOST_BYTES", 5000)
    with pytest.raises(InputError, match=message):
        read(data)


def test_the_quality_report_finds_each_fault():
    market = counting_market(
        columns=("price", "operator_price", "load"), price_cap=800, currency="<b>"
    )
    table = market.table.copy()
    table.loc["2024-04-10", "price"] = table.loc["2024-03-05", "operator_price"] = 0
    table.loc["2024-03-07":"2024-03-08", "load"], table.loc["2024-03-12 05:00", "load"] = 5, np.nan
    quality = assess(MarketData(market.rules, table))
    found = " ".join(quality["findings"])
    for part in (
        "day or more of zeros",
        "operator_price has runs of zeros",
        "load is stuck",
        "missing in 1 ",
        "beyond price_floor",
    ):
        assert part in found
