"""Files and downloads that give one column different values, or different headers."""

from pathlib import Path

import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.sources.assemble import assemble, read_market
from meritcast.sources.raw import RawFile
from meritcast.sources.spec import MarketSpec


def prices(value, header="price", day="2024-06-01"):
    return f"time,{header}\n{day} 00:00,1\n{day} 01:00,{value}\n"


@pytest.mark.parametrize(
    ("older", "newer"),
    [
        ("p_v9.csv", "p_v10.csv"),
        ("p_2023-12-31.csv", "p_2024-01-01.txt"),
        ("p_20231231.csv", "p_20240101.csv"),
        ("p_31.01.2024.csv", "p_01.02.2024.csv"),
        ("p_31012024.csv", "p_01022024.csv"),
        ("p_12-31-2023.csv", "p_01-02-2024.csv"),
        ("p_Q4_2023.csv", "p_Q1_2024.csv"),
    ],
)
def test_dates_and_numbers_in_the_names_prove_which_file_is_newer(read, older, newer):
    Path(older).write_text(prices(2))
    assert list(read(prices(7), {"files": "p_*"}, newer)["price"]) == [1, 7]
    assert f"1 values of price in {older} were revised" in read_market(Path("market.yaml")).notes[0]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("p_prelim.csv", "p_final.csv"),
        ("p_2024_prelim.csv", "p_2024_final.csv"),
        ("p_.csv", "p_ (1).csv"),
        ("p_1.csv", "p_1.txt"),
        ("p_01-02-2024.csv", "p_02-01-2024.csv"),
    ],
)
def test_files_that_disagree_in_no_proved_order_are_refused(read, one, other):
    Path(one).write_text(prices(2))
    assert list(read(prices("2.00"), {"files": "p_*"}, other)["price"]) == [1, 2]
    with pytest.raises(InputError, match=r"values of price for 2024-06-01T01:00.*`sources`"):
        read(prices(7), {"files": "p_*"}, other)
    later = {"files": one, "columns": {"price": "price"}}
    assert list(read(prices(7), name=other, others=[later])["price"]) == [1, 2]


def test_times_of_publishing_prove_the_order_too(read):
    text = "time,at,price\n2024-06-01 05:00,{},{}\n"
    Path("p_final.csv").write_text(text.format("2024-06-03 10:00", 7))
    keys = {"files": "p_*", "time": "time", "published": "at"}
    assert list(read(text.format("2024-06-02 10:00", 2), keys, "p_prelim.csv")["price"]) == [7]


def test_a_price_under_another_header_needs_continues(read):
    Path("new.csv").write_text(prices(9, "Zonal", "2024-06-02"))
    later = {"files": "new.csv", "columns": {"price": "Zonal"}}
    with pytest.raises(InputError, match=r"sources.1.*'Zonal' in .*new.csv.*`continues: true`"):
        read(prices(2), others=[later])
    assert read(prices(2), others=[later | {"continues": True}])["price"].count() == 4


@pytest.mark.parametrize("unit", ["ct/kWh", "GBP/MWh"])
def test_so_does_a_price_in_another_unit(read, unit):
    Path("p2.csv").write_text(prices(9, "price [€/MWh]", "2024-06-02"), encoding="utf-8")
    assert read(prices(2, "price (EUR/MWh)"), {"files": "p?.csv"}, "p1.csv")["price"].count() == 4
    with pytest.raises(InputError, match="`continues: true`"):
        read(prices(2, f"price ({unit})"), {"files": "p?.csv"}, "p1.csv")


@pytest.mark.parametrize(("keys", "unit"), [({}, "kWh"), ({"scale": {"price": 1000}}, "MWh")])
def test_a_header_gives_the_unit_that_the_market_file_leaves_out(read, keys, unit):
    read(prices(2, "price (EUR/kWh)"), keys)
    assert read_market(Path("market.yaml")).rules.unit == unit


def downloaded(replies, known="after_delivery", **keys):
    """Return the market of some replies, each with a price and a load for noon on 10 June."""
    files = []
    for moment, value in replies.items():
        name = f"archive/m-0/20240610T00-1-r{pd.Timestamp(f'2024-06-{moment}').value // 10**6}.csv"
        files.append(
            RawFile(0, name, f"time,price,load\n2024-06-10 12:00,{value},{value}".encode())
        )
    source = {"url": "https://example.org", "columns": {"price": "price", "load": "load"}, **keys}
    spec = MarketSpec(timezone="UTC", sources=[source], known={"load": known})
    return assemble(Path("m.yaml"), spec, files)


@pytest.mark.parametrize(
    ("known", "replies", "kept"),
    [
        ("after_delivery", {"10 14:00": 1, "11 14:00": 2, "12 14:00": 3}, 1),
        ("after_delivery", {"10 08:00": 0, "11 14:00": 2, "12 14:00": 3}, 2),  # 0 held its place
        ("day_ahead", {"09 11:05": 1, "10 11:05": 2}, 1),
        ("day_ahead", {"08 10:00": 1, "09 10:00": 2, "10 10:00": 3}, 2),  # due at 11:00 on the 9th
    ],
)
def test_a_downloaded_input_stays_as_it_was_known_and_the_price_is_corrected(known, replies, kept):
    market = downloaded(replies, known)
    assert market.table.iloc[0].to_dict() == {"price": [*replies.values()][-1], "load": kept}


def test_a_forecast_counts_from_its_download_at_the_latest_and_is_not_restated():
    replies = {"09 08:00": 1, "10 08:00": 2, "11 08:00": 3}
    own = downloaded(replies, published_before="1d", release_delay="2h").vintages["load"]
    assert list(own.published.astype("datetime64[h]").astype(str)) == [
        "2024-06-09T08",
        "2024-06-09T14",
    ]
    assert list(own.value) == [1, 2]


def test_a_run_of_a_weather_model_is_out_eight_hours_after_its_start(read):
    Path("w.csv").write_text("time,wind_previous_day2\n2024-06-01 00:00,5\n")
    wind = {"files": "w.csv", "columns": {"wind": "wind_previous_day2"}, "published_before": "2d"}
    read(prices(2), others=[wind], timezone="UTC")
    (published,) = read_market(Path("market.yaml")).vintages["wind"].published
    assert pd.Timestamp(published) == pd.Timestamp("2024-05-30 08:00")
