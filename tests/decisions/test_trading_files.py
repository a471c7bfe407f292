"""The key `trade` of an asset file, and files of fills."""

import pytest

from meritcast.common.errors import InputError
from meritcast.decisions.trading.fills import read_fills
from meritcast.decisions.trading.orders import Commitment
from tests.decisions.trading import FCR, INTRADAY, PRICE, at, trader

BATTERY = {"power_mw": 4, "capacity_mwh": 8}
FIRST = "2024-06-03"
HEADER = "series,gate_closure,start,end,side,mw,limit,price\n"
ROW = "fcr,2024-06-02T08:00+02:00,2024-06-03T04:00+02:00,2024-06-03T08:00+02:00,sell,2,,12.5\n"


@pytest.fixture
def site():
    return trader([FCR, PRICE], battery=BATTERY)


def fills_of(site, text):
    spans = dict.fromkeys(site.venues, (at(FIRST), at("2024-06-04")))
    return read_fills(text if isinstance(text, bytes) else text.encode(), "f.csv", site, spans)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROW,
        (HEADER + ROW)
        .replace(",", ";")
        .replace("12.5", "12,5")
        .replace("\n", "\r\n")
        .encode("utf-16"),
        "\ufeffSeries, Start, Side, MW, Price\n FCR ,2024-06-03 04:00,Sell,2.0,12.5\n,,,,\n",
        HEADER + ROW.replace("2,,12.5", "1.5,,10") + ROW.replace("2,,12.5", "0.5,,20"),
        '[{"series": "fcr", "start": "2024-06-03T02:00Z", "side": "sell", "mw": 2, "price": 12.5}]',
        '{"name": "b", "orders": [{"series": "fcr", "start": "2024-06-03T02:00Z", "side": "sell",'
        ' "mw": 2, "limit": null, "price": 12.5}]}',
    ],
)
def test_fills_are_read_as_users_save_them(site, text):
    assert fills_of(site, text) == [
        Commitment("fcr", at(f"{FIRST} 04:00"), at(f"{FIRST} 08:00"), 2, 12.5)
    ]


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("fcr", "frc", "line 3: the asset has no orders in 'frc'"),
        ("T04:00", "T05:00", "line 3: .* is no interval of fcr"),
        ("03T08:00", "03T12:00", "line 3: .* is no interval of fcr"),
        ("06-03", "06-01", "line 3: .* is settled"),
        ("06-03", "06-09", "line 3: fcr has had no orders"),
        ("2024-06-03T04:00+02:00", "3/6/24", "line 3, `start`: '3/6/24' is not a time"),
        ("sell", "buy", "can only sell"),
        ("sell", "offer", "Write buy or sell"),
        (",2,", ",-2,", "must be 0 or more"),
        (",2,", ",2000,", "Give `mw` in MW"),
        ("12.5", "", "`price` is empty"),
        ("12.5", "high", "not a number"),
        ("12.5", "12,5", "line 3: has more fields"),
    ],
)
def test_a_bad_fill_is_refused_with_its_place(site, old, new, problem):
    good = ROW.replace("T04:00", "T00:00").replace("03T08:00", "03T04:00")
    with pytest.raises(InputError, match=problem):
        fills_of(site, HEADER + good + ROW.replace(old, new))


def test_a_file_of_fills_needs_its_columns_and_each_row_once(site):
    for text, problem in [
        (HEADER, "has no fill"),
        (HEADER + ROW + ROW, "repeats line 2"),
        (HEADER.replace(",price", "") + ROW[:-6], "no column `price`"),
        ("", "f.csv"),
    ]:
        with pytest.raises(InputError, match=problem):
            fills_of(site, text)


@pytest.mark.parametrize(
    ("trade", "keys", "problem"),
    [
        ([{"series": "frc", "reserve": "up"}], {}, "no series 'frc'"),
        ([{"series": "fcr"}], {}, "fcr is a reserve. Add `reserve`"),
        ([INTRADAY | {"reserve": "up"}], {}, "is a price of energy"),
        ([PRICE | {"hours": 1}], {}, "hours: is for a reserve"),
        ([{"series": "real_time"}], {}, "has no auction"),
        ([PRICE, PRICE], {}, "listed twice"),
        ([{"series": "battery"}], {}, "column battery_mw already"),
        ([INTRADAY], {"decide": "after_auction"}, "rules out"),
        ([PRICE], {"imbalance": "fcr"}, "is no price of energy"),
        (
            [PRICE],
            {"load": {"files": "m.csv", "column": "kw", "unit": "kW"}},
            "imbalance: real_time",
        ),
        ([FCR], {"battery": None, "load": {"power_mw": 1}}, "needs a battery"),
    ],
)
def test_a_trade_that_cannot_be_made_is_refused(trade, keys, problem):
    with pytest.raises(InputError, match=f"asset.yaml.*{problem}"):
        trader(trade, **{"battery": BATTERY} | keys)


def test_an_optional_trade_is_left_out_where_the_market_lacks_its_series():
    lacking = {"series": "mfrr", "reserve": "up", "optional": True}
    assert list(trader([lacking, FCR | {"optional": True}, PRICE], battery=BATTERY).venues) == [
        "fcr",
        "price",
    ]
    assert not trader([lacking, PRICE], battery=BATTERY).contract.is_trading
