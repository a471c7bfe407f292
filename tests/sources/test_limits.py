"""Input past a limit is refused, and what a source does not use is never held."""

import io
import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.market.terms import Terms
from meritcast.sources import limits
from meritcast.sources.formats import delimited
from meritcast.sources.formats.detect import read_files
from meritcast.sources.quotes import read_quotes
from meritcast.sources.spec import Source
from tests.sources.test_field import workbook
from tests.sources.test_layouts import zipped

TIMES = pd.date_range("2024-06-01", periods=48, freq="h", name="time")
TABLE = pd.DataFrame({"price": range(48)}, TIMES).reset_index().astype({"time": "str"})
WRITERS = {
    "csv": lambda table: table.to_csv(index=False).encode(),
    "json": lambda table: table.to_json(orient="records").encode(),
    "parquet": lambda table: table.to_parquet(),
    "workbook": lambda table: workbook(Prices=[list(table), *table.to_numpy().tolist()]),
    "html": lambda table: table.to_html(index=False).encode(),
    "xml": lambda table: table.to_xml(index=False, parser="etree").encode(),
}


def sheet(data, **keys):
    return next(read_files(data, "f", Source(files="f", columns={"price": "price"}, **keys)))[0]


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_unused_columns_and_rows_are_not_held(read, write):
    unused = pd.DataFrame({f"node{k}x": 1.25 for k in range(60)}, TABLE.index)
    table = pd.concat([unused, TABLE], axis=1)
    data = write(
        pd.concat([table.assign(zone="A"), table.assign(zone="B", price=-1)], ignore_index=True)
    )
    rows, columns = sheet(data, where={"zone": "A"}).cells.shape
    assert rows == 48 and columns < 8
    assert list(read(data, {"where": {"zone": "A"}})["price"]) == [*range(48)]


def test_positions_and_hints_count_the_columns_that_are_left_out(read):
    text = "a,b,c,d,time,prise\n1.5,1.5,1.5,1.5,2024-06-01 00:00,7.5\n"
    assert list(read(text, {"columns": {"price": 6}})["price"]) == [7.5]
    with pytest.raises(InputError, match="Did you mean 'prise'"):
        read(text)


def test_blocks_of_text_are_cut_between_rows_and_keep_their_line_numbers(read, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK", 100)
    table = TABLE.assign(note=["two\nlines" if k % 3 else "" for k in range(48)])
    assert list(read(table.to_csv(index=False))["price"]) == [*range(48)]
    with pytest.raises(InputError, match="line 50: 'dear'"):
        read(TABLE.to_csv(index=False) + "2024-06-03 00:00:00,dear\n")


@pytest.mark.parametrize("place", ["Z1048576", "XFD1048576", "XFD1", "B900000"])
def test_a_stray_cell_costs_a_workbook_nothing(read, place):
    book = openpyxl.load_workbook(io.BytesIO(WRITERS["workbook"](TABLE)))
    book.active[place] = "x"
    book.save(data := io.BytesIO())
    assert sheet(data.getvalue()).cells.size < 1000
    assert list(read(data.getvalue())["price"]) == [*range(48)]


@pytest.mark.parametrize(
    ("limit", "kinds"),
    [
        ("ROWS", list(WRITERS)),
        ("CELLS", list(WRITERS)),
        ("TEXT", list(WRITERS)),
        ("VALUES", ["csv"]),
        ("WORKBOOK_CELLS", ["workbook"]),
        ("DOCUMENT_BYTES", ["json", "html", "xml"]),
        ("JSON_VALUES", ["json"]),
        ("TAGS", ["html", "xml"]),
        ("MARKUP_CELLS", ["html", "xml"]),
    ],
)
def test_each_limit_holds_for_each_format(read, monkeypatch, limit, kinds):
    monkeypatch.setattr(limits, limit, limits.Limit(40, "things"))
    for kind in kinds:
        with pytest.raises(InputError, match=r"prices.csv.* is over the limit of 40 things"):
            read(WRITERS[kind](TABLE))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (lambda: "time,price" + ",x" * 10_000, "10,000 columns"),
        (lambda: "time,price\n" + "x" * 2**21, "characters in a line"),
        (lambda: zipped(**{f"{k}.csv": "" for k in range(10_001)}), "10,000 files"),
        (lambda: json.dumps({f"t{k}": {"a": [1]} for k in range(1001)}), "1,000 tables"),
        (lambda: "<a>" + "".join(f"<t{k}>1</t{k}>" for k in range(1001)) + "</a>", "1,000 kinds"),
    ],
)
def test_small_files_that_are_past_a_limit(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data())


def test_quotes_have_a_limit():
    with pytest.raises(InputError, match=r"q.csv is over the limit of 500,000 cells"):
        read_quotes(
            b"period,base\n" + b"2027,1\n" * 250_001,
            "q.csv",
            Terms(timezone="UTC").rules({"price": "60min"}),
        )


def test_a_date_far_away_in_another_file_makes_no_long_table(read):
    times = pd.date_range("2024-06-01", periods=24 * 40, freq="h", name="time")
    text = pd.DataFrame({"price": 1, "wind": 2}, times).to_csv()
    Path("far.csv").write_text("time,wind,price\n2064-06-01 00:00,3,\n")
    wind = {"files": ["prices.csv", "far.csv"], "columns": {"wind": "wind"}}
    assert len(read(text, others=[wind], known={"wind": "day_ahead"})) == len(times)
    Path("far.csv").write_text("time,price\n1984-06-01 00:00,3\n")
    with pytest.raises(InputError, match=r"far.csv has prices for 1984-06-01.*Mend the date"):
        read(text, {"files": ["prices.csv", "far.csv"]})
