"""Random markets in random layouts read back, and damaged files never end in a traceback."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from meritcast.common.errors import InputError
from meritcast.sources.assemble import assemble
from meritcast.sources.draft import Given, draft
from meritcast.sources.raw import RawFile
from meritcast.sources.spec import MarketSpec
from tests.sources.test_field import entsoe, workbook

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
DAYS = {
    "Europe/Berlin": ["2024-03-30", "2024-10-26", "2025-09-30"],
    "America/Chicago": ["2024-03-09", "2024-11-02"],
    "Australia/Adelaide": ["2024-04-06", "2024-10-05"],
    "Asia/Tokyo": ["2023-12-31"],
}


def read(data, source, **terms):
    spec = MarketSpec(**terms, sources=[{"files": "f", "columns": {"price": "price"}, **source}])
    return assemble(Path("m.yaml"), spec, [RawFile(0, "f", data)]).table["price"]


def time_layouts(times, step):
    """Return ways to write these interval starts, each as columns of text."""
    number = pd.Series(1, times).groupby(times.date).cumsum().to_numpy()
    seconds, utc = times.as_unit("s").asi8, times.tz_convert("UTC")
    serial = (times.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    date = {"Year": times.year, "Month": times.month, "Day": times.day}
    return [
        {"time": [time.isoformat() for time in times]},
        {"time": (utc + pd.Timedelta("1.25s")).strftime("%Y-%m-%dT%H:%M:%S.%fZ")},
        {"GMTIntervalEnd": (utc + step).strftime("%Y-%m-%d %H:%M")},
        {"timestamp": seconds},
        {"start_ms_epoch": 1000 * seconds},
        {"Date": [f"{value:.6f}" for value in serial]},
        {"Fecha": times.strftime("%d.%m.%Y"), "Periodo": number},
        {"Date": times.strftime("%Y/%m/%d"), "N": number},
        date | {"Period": number},
        date | {"Hour": times.hour, "Minute": times.minute},
    ]


@st.composite
def files(draw):
    """Return a file's bytes, its source's keys, its market's, and the prices that it holds."""
    zone = draw(st.sampled_from(list(DAYS)))
    resolution = draw(st.sampled_from(["1h", "30min", "15min"]))
    first = pd.Timestamp(draw(st.sampled_from(DAYS[zone])), tz=zone)
    times = pd.date_range(first, first + pd.DateOffset(days=3), freq=resolution, inclusive="left")
    random = np.random.default_rng(draw(st.integers(0, 99)))
    prices = pd.Series(
        random.normal(50, draw(st.sampled_from([5, 900])), len(times)).round(2), times
    )
    prices[1:-1] = prices[1:-1].mask(
        random.random(len(times) - 2) < draw(st.sampled_from([0, 0.1]))
    )
    layouts = time_layouts(times, pd.Timedelta(resolution))
    columns = layouts[draw(st.integers(0, len(layouts) - 1))]
    frame = pd.DataFrame({name: list(cells) for name, cells in columns.items()})
    frame["price"], source = prices.to_numpy(), {}
    if draw(st.booleans()):
        frame["zone"], source["where"] = "A", {"zone": "A"}
        frame = pd.concat([frame, frame.assign(zone="B", price=1.5)]).sort_index(kind="stable")
    missing, mark = (
        draw(st.sampled_from(["", "n/a", "#DIV/0!", "unavailable"])),
        draw(st.sampled_from(".,")),
    )
    text = frame.to_csv(
        index=False, na_rep=missing, sep=draw(st.sampled_from(",;\t")), decimal=mark
    )
    cells = frame.astype(object).where(frame.notna(), None)
    forms = {
        "text": lambda: text.encode(draw(st.sampled_from(["utf-8", "utf-16", "cp932"]))),
        "quoted": lambda: "\n".join(
            '"' + line.replace('"', '""') + '"' for line in text.splitlines()
        ).encode(),
        "records": lambda: json.dumps({"data": {"rows": cells.to_dict("records")}}).encode(),
        "arrays": lambda: json.dumps({"unit": "EUR", "all": cells.to_dict("list")}).encode(),
        "workbook": lambda: workbook(Prices=[list(cells), *cells.to_numpy().tolist()]),
        "parquet": lambda: frame.reset_index(drop=True).to_parquet(),
    }
    data = forms[draw(st.sampled_from(list(forms)))]()
    return data, source, {"timezone": zone, "resolution": resolution}, prices


@seeded
@given(files())
def test_a_random_market_in_a_random_layout_reads_back(file):
    data, source, terms, prices = file
    found = read(data, source, **terms)
    assert list(found.index) == list(prices.index)
    np.testing.assert_allclose(found, prices)


def assert_a_table_or_one_error(data, source, **terms):
    try:
        assert np.isfinite(read(data, source, **terms).dropna()).all()
    except InputError as error:
        assert 0 < len(str(error)) < 2000
    Path("f").write_bytes(data)
    with suppress(InputError):
        assert "sources:" in draft(Path("f"), Given(terms["timezone"]))


PIECES = [
    b"",
    b'"',
    b",",
    b"\n",
    b"\0",
    b"\xff",
    b"-",
    b"9",
    b"99999",
    b"{",
    b"]",
    b"<",
    b":",
    b"e9",
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES)), min_size=1, max_size=4
)


def damaged(data, edits):
    for share, length, piece in edits:
        at = int(share**2 * len(data))  # more often near the start, where the layout is
        data = data[:at] + piece + data[at + length :]
    return data


@seeded
@given(files(), EDITS)
def test_a_damaged_file_gives_a_table_or_one_error(file, edits):
    assert_a_table_or_one_error(damaged(file[0], edits), file[1], **file[2])


@seeded
@given(EDITS)
def test_so_does_a_damaged_entsoe_document(edits):
    text = entsoe(("<curveType>A03</curveType>", "PT60M", {1: 5, 3: 6}))
    source = {"columns": {"price": "price.amount"}}
    assert_a_table_or_one_error(damaged(text.encode(), edits), source, timezone="UTC")


CELLS = st.sampled_from(
    [None, True, 0, 25, 1.5, 1717200000, "", "x", "2024-06-01", "2024-06-01T01:00Z"]
)
KEYS = st.sampled_from(["time", "price", "hour", "data", "columns", "", "1", "2024-06-01"])
DOCUMENTS = st.recursive(
    CELLS, lambda inner: st.lists(inner, max_size=4) | st.dictionaries(KEYS, inner, max_size=4)
)


@seeded
@given(DOCUMENTS)
def test_so_does_any_json(document):
    assert_a_table_or_one_error(json.dumps(document).encode(), {}, timezone="UTC")
