"""What traders and meters send: ends of intervals, tables across the page, and quotes."""

from pathlib import Path

import pandas as pd
import pytest

import meritcast
from meritcast.market.clock import date_of
from meritcast.market.quotes import Quotes
from meritcast.market.terms import Terms
from meritcast.sources.assemble import read_market
from meritcast.sources.draft import Given, draft
from meritcast.sources.quotes import read_quotes
from tests.support import real

TERMS = Terms(timezone="Europe/Berlin").rules({"price": "60min"})
HOURS = range(24)


def read(text, zone="Europe/Berlin", resolution="1h", **keys):
    Path("f.csv").write_text(text)
    source = {"files": "f.csv", "columns": {"price": "price"}, **keys}
    Path("m.yaml").write_text(
        str({"timezone": zone, "resolution": resolution, "sources": [source]})
    )
    return read_market(Path("m.yaml"))


def rows(header, lines):
    return "\n".join([header, *lines])


def test_every_real_layout_is_read_and_drafted_right():
    for case in pd.read_csv(real("layouts/expected.csv")).itertuples():
        market = meritcast.read(path := real(f"layouts/{case.market}"))
        prices = market.table["price"].dropna()
        found = len(prices), prices[pd.Timestamp(case.time)], prices.mean()
        assert found == pytest.approx((case.prices, case.price, case.mean_price), abs=1e-4), path
        if case.market.startswith(("wide", "d")):
            file = next(f for f in path.parent.glob(f"{path.stem}.*") if f != path)
            assert f"a mean of {case.mean_price:.2f}" in draft(
                file, Given(market.rules.timezone)
            ), path


@pytest.mark.parametrize(
    "header",
    [
        *(
            lambda h, own=own: own.format(h + 1)
            for own in ("Hora {}", "{}h", "H{:02}", "{}. Stunde")
        ),
        lambda h: f"{h:02}-{h + 1:02}",
        lambda h: f"{h:02}:00 - {h + 1:02}:00",
        lambda h: f"{(h + 1) % 24:02}:00",
        lambda h: f"{h}:00",
    ],
)
@pytest.mark.parametrize("dates", [("2024-02-13", "2024-02-14"), (45335, 45336)])
def test_hours_across_the_page(header, dates):
    days = [
        ",".join(map(str, [date, *(24 * k + h + 0.5 for h in HOURS)]))
        for k, date in enumerate(dates)
    ]
    prices = read(rows(",".join(["Giorno", *map(header, HOURS)]), days)).table["price"]
    assert prices.index[0].isoformat() == "2024-02-13T00:00:00+01:00"
    assert list(prices) == [hour + 0.5 for hour in range(48)]


@pytest.mark.parametrize(
    "dates",
    ["2024-02-13,2024-02-14,2024-02-15", "13.02.2024,14.02.2024,15.02.2024", "45335,45336,45337"],
)
def test_days_across_the_page(dates):
    prices = read(rows(f"Hour,{dates}", (f"{h + 1},{h},{h + 24},{h + 48}" for h in HOURS))).table[
        "price"
    ]
    assert (prices.index[0].isoformat(), list(prices)) == (
        "2024-02-13T00:00:00+01:00",
        [*range(72)],
    )


def test_a_column_for_each_of_24_nodes_is_no_day_across_the_page():
    header = ",".join(["time", *(f"node_{n + 1}" for n in HOURS)])
    lines = [",".join([f"2024-02-13 {h:02}:00", *map(str, range(h, h + 24))]) for h in HOURS]
    assert list(read(rows(header, lines), columns={"price": "node_3"}).table["price"]) == [
        *range(2, 26)
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_a_closing_midnight_with_its_own_days_date_marks_ends(order):
    lines = [f"2024-02-{13 + k // 24} {(k + 1) % 24:02}:00,{k}" for k in range(48)]
    prices = read(rows("time,price", lines[::order])).table["price"]
    assert (prices.index[0].isoformat(), list(prices)) == (
        "2024-02-13T00:00:00+01:00",
        [*range(48)],
    )


@pytest.mark.parametrize("count", [48, 30, 5])
def test_hours_from_one_oclock_are_refused_until_stamps_is_set(count):
    times = pd.date_range("2024-02-13 01:00", periods=count, freq="h")
    text = rows("time,price", (f"{time},1" for time in times))
    with pytest.raises(meritcast.InputError, match=r"f.csv.*start at 01:00.*`stamps: end`"):
        read(text)
    assert [read(text, stamps=side).table.index[0].hour for side in ("start", "end")] == [1, 0]


@pytest.mark.parametrize(
    ("other", "first_hour"),
    [("2024-02-12 00:00,1\n2024-02-12 01:00,1", 1), ("2024-02-12 23:00,1\n2024-02-12 24:00,1", 0)],
)
def test_another_file_of_the_source_may_show_what_its_times_mark(other, first_hour):
    Path("e.csv").write_text(f"time,price\n{other}")
    table = read("time,price\n2024-02-13 01:00,7\n2024-02-13 02:00,8", files="?.csv").table
    assert table["price"].eq(7).idxmax().hour == first_hour


@pytest.mark.parametrize("hours", [[0, 1, 25, *range(2, 24)], [*range(25)]])
def test_hours_from_zero_with_a_spare_one(hours):
    lines = [f"2024-11-03,{hour},{k}" for k, hour in enumerate(hours)]
    market = read(rows("Date,Hour Beginning,price", lines), "America/Chicago")
    assert (market.table.index[0].hour, list(market.table["price"])) == (0, [*range(25)])


def test_a_column_of_zones_gives_each_row_its_offset():
    times = pd.date_range("2024-10-26", periods=49, freq="h", tz="Europe/Berlin")
    lines = [f"{t:%F %H:%M},UTC+{t.utcoffset().seconds // 3600},{k}" for k, t in enumerate(times)]
    prices = read(rows("time,Time zone,price", lines), "Europe/London").table["price"]
    assert (prices.index[0], list(prices)) == (times[0], [*range(49)])


def test_a_bare_publishing_time_beside_utc_stamps_is_in_utc():
    text = rows("time,at,price", (f"2024-02-13T{h:02}:00Z,2024-02-15 10:00,{h}" for h in HOURS))
    assert set(read(text, published="at").vintages["price"].published.astype(str)) == {
        "2024-02-15T10:00:00.000000"
    }


@pytest.mark.parametrize(
    "row",
    [
        "<r><Datum>2024-02-13</Datum><Stunde>{}</Stunde><price>{}</price></r>",
        "<r><Date>2024-02-13</Date><Period>{}</Period><price>{}</price></r>",
        '<r day="2024-02-13" hour="{}" price="{}"/>',
    ],
)
def test_xml_with_any_tags(row):
    text = f"<all>{''.join(row.format(h + 1, h) for h in HOURS)}</all>"
    assert list(read(text).table["price"]) == [*HOURS]


def test_a_web_table_with_a_date_that_spans_its_rows():
    cells = "".join(
        f"<tr>{'<td rowspan=24>2024-02-13' * (not h)}<td>{h + 1}<td><b>{h}</b>" for h in HOURS
    )
    page = f"<html><script>x<y</script><table><tr><th>Day<th>Hour<th>price{cells}</table>"
    assert list(read(page).table["price"]) == [*HOURS]


def quotes(text):
    each = Quotes.parse(read_quotes(text.encode(), "q.csv", TERMS), TERMS.clock).each
    return [(str(date_of(q.first)), str(date_of(q.last)), q.is_peak, q.price) for q in each]


@pytest.mark.parametrize(
    ("spellings", "first", "last"),
    [
        ("Cal-27|CAL27|Cal 2027|CY27|YR-27|2027", "2027-01-01", "2027-12-31"),
        ("Q2 27|Q2-2027|Q2/27|2Q27|Q227|27Q2|2027-Q2", "2027-04-01", "2027-06-30"),
        (
            "Mar-27|March 2027|MAR27|Mär 27|Mar '27|03/2027|2027M03|202703|2027-03-01",
            "2027-03-01",
            "2027-03-31",
        ),
        ("Win-27", "2027-10-01", "2028-03-31"),
    ],
)
def test_periods_as_traders_spell_them(spellings, first, last):
    for spelling in spellings.split("|"):
        assert quotes(f"period,base\n{spelling},50\n") == [(first, last, False, 50)], spelling


def test_quotes_in_real_layouts():
    january = "2027-01-01", "2027-01-31"
    expected = {
        "extra_columns": 91.5,
        "local_marks": 1061.5,
        "thousands_point": 1180,
        "trader_periods": 91.5,
    }
    for name, price in expected.items():
        assert quotes(real(f"layouts/quotes_{name}.csv").read_text())[0] == (*january, False, price)
    text = read_quotes(b"period,base,published\n2027-01,90,20270101", "q.csv", TERMS)
    assert "2027-01-01T23:59:59+01:00" in text
    long = "Contract,Load,Settlement price\nJan-27,Base,50\nJan-27,Peak,n/a\nFeb-27,Peak,70"
    assert quotes(long) == [(*january, False, 50), ("2027-02-01", "2027-02-28", True, 70)]
    with pytest.raises(meritcast.InputError, match="not per MWh"):
        quotes("period,Base (ct/kWh)\n2027,9.1")
    with pytest.raises(meritcast.InputError, match="must start with the line"):
        Quotes.parse("period;base\n2027-01;1.180\n2027-02;987,5", TERMS.clock)


def test_a_spreadsheets_day_number_is_published_at_that_days_end():
    text = read_quotes(b"period,base,published\n2027-01,90,46370\nTotal,90,", "q.csv", TERMS)
    assert text.splitlines()[1:] == ["2027-01,90.0,2026-12-14T23:59:59+01:00"]


def test_hours_across_the_page_from_right_to_left():
    header = ",".join([*(f"Hora {24 - h}" for h in HOURS), "Date"])
    line = ",".join([*(str(23.5 - h) for h in HOURS), "2024-02-13"])
    assert list(read(rows(header, [line])).table["price"]) == [h + 0.5 for h in HOURS]
