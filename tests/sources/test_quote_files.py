"""Forward prices as brokers and exchanges send them."""

import io
from datetime import date

import openpyxl
import pytest

from meritcast import InputError
from meritcast.market.clock import date_of
from meritcast.market.delivery import months_of
from meritcast.market.quotes import Quotes
from meritcast.market.terms import Terms
from meritcast.sources.quotes import read_quotes

TERMS = Terms(timezone="Europe/Berlin").rules({"price": "60min"})
BASE, PEAK = ("2027-01-01", "2027-01-31", False, 91.5), ("2027-01-01", "2027-01-31", True, 110)
SPRING = "2027-04-01", "2027-06-30", False, 60


def parsed(text):
    data = text if isinstance(text, bytes) else text.encode()
    return Quotes.parse(read_quotes(data, "q.csv", TERMS), TERMS.clock).each


def quotes(text):
    return {(str(date_of(q.first)), str(date_of(q.last)), q.is_peak, q.price) for q in parsed(text)}


@pytest.mark.parametrize(
    "text",
    [
        "Produit;Base;Pointe\njanv.-27;91,5;110",
        "Periodo;Base;Punta\nene-27;91,5;110",
        "Contract,ATC,OnPeak,OffPeak\nJan-27,91.5,110,80",
        "Contract,BL,PL\nJan-27,91.5,110",
        "Contract,Base Bid,Base Ask,Peak Bid,Peak Offer\nJan-27,91,92,109,111",
        "Contract,Base (EUR/MWh),Base (MW),Peak,Peak hours\nJan-27,91.5,5,110,252",
        "Produkt;Lastart;Preis\nJan-27;Grundlast;91,5\nJan-27;Spitzenlast;110",
        "Contract,Type,Price\nJan-27,BL,91.5\nJan-27,PK,110\nJan-27,Off-peak,80",
        "Contract,Price\nDE Base Jan-27,91.5\nDE Peak Jan-27,110",
        "Contract,Price,Comment\nJan-27,91.5,high peak demand\nJan-27 Peak,110,",
        "Contract,Type,Open,Last,Settlement\nJan-27,Base,1,90,91.5\nJan-27,Peak,2,100,110",
        "Peak futures\nContract,Price\nJan-27,110\n\nBase\nContract,Price\nJan-27,91.5",
        "Contract,Base,Peak\nDA,95,99\nWk02-27,99,120\nWeekend,80,\nJan-27,91.5,110",
        "Contract,Base,Peak\nJan-27,91.5,110\nFeb-27,0.00,0",
        ",Jan-27,Feb-27\nBase,91.5,\nPeak,110,n/a",
    ],
)
def test_base_and_peak_are_told_apart(text):
    assert quotes(text) == {BASE, PEAK}


@pytest.mark.parametrize(
    "text",
    [
        "Delivery start,Delivery end,Base\n2027-01-01,2027-01-31,91.5\n2027-04-01,2027-06-30,60",
        "From;To;Base\n01.01.2027;01.02.2027;91,5\n01.04.2027;01.07.2027;60",
        "Product,Delivery start,Base\nMonth,2027-01-01,91.5\nQuarter,2027-04-01,60",
        "Delivery start,Contract,Base\n2027-01-01,Jan-27,91.5\n2027-04-01,Q2-27,60",
        "Year,Period,Base\n2027,Jan,91.5\n2027,Q2,60",
        "Trade date,Jan-27,Q2-27\n2026-12-21,91.5,60",
    ],
)
def test_a_period_may_be_spread_over_columns(text):
    assert quotes(text) == {BASE, SPRING}


def test_a_worksheet_for_each_kind():
    book = openpyxl.Workbook()
    for title, price in (("Baseload", 91.5), ("Peakload", 110)):
        sheet = book.create_sheet(title)
        sheet.append(["Product", "Price"])
        sheet.append([date(2027, 1, 1), price])
    book.save(file := io.BytesIO())
    assert quotes(file.getvalue()) == {BASE, PEAK}


@pytest.mark.parametrize("header", ["Quote date", "Timestamp", "Stand", "Fecha", "Settlement Date"])
def test_the_date_of_a_quote_is_when_it_was_published(header):
    (quote,) = parsed(f"Contract,Expiry date,{header},Price\nJan-27,2026-12-30,2026-12-21,91.5")
    assert quote.published.isoformat() == "2026-12-21T23:59:59+01:00"


def test_the_last_trading_day_is_not():
    assert parsed("Contract,Last trading day,Base\nJan-27,2026-12-30,91.5")[0].published is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period,base\n2027-01-01,91.5\n2028-01-01,60", "line 2: .* a quarter or a year"),
        ("period,base\n2026-01-27,91.5", "line 2: .* no whole month"),
        ("period,base\n,91.5", "line 2: '' is no period"),
        ("Contract,Base bid\nJan-27,91", "one bid and one ask"),
        ("Contract,Off-peak price\nJan-27,80", "period,base,peak"),
        ("Prices in ct/kWh\nContract,Base\nJan-27,9.15", "not per MWh"),
        ("Contract,Base,Unit\nJan-27,9.15,ct/kWh", "not per MWh"),
        ("period,base,published\nJan-27,91.5,01/12/2026", r"first\. Write the dates like"),
    ],
)
def test_doubts_are_refused_with_a_remedy(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


@pytest.mark.parametrize(
    ("spellings", "plain"),
    [
        ("Mrz 27|Mrt-27|marzo 2027|März 27", "2027-03"),
        ("juil. 27|Juli 2027|lug-27", "2027-07"),
        ("1. Quartal 2027|T1 2027|Quarter 1 2027", "2027-Q1"),
        ("Winter 2027/28|Win27-28", "Win-27"),
        ("Marketing 27|Window 27|Win 27/29|jui 27|FY27", "none"),
    ],
)
def test_periods_in_other_words(spellings, plain):
    assert {months_of(text) for text in spellings.split("|")} == {months_of(plain)}
