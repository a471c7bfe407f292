"""Forward prices: what has been traded for whole months, quarters and years.

Requests and stored tables carry quotes as text in one plain form, which is all that is read here::

    period,base,peak,published
    2027-01,91.5,110,2026-12-21
    Q2-27,60,,2026-12-21T18:00+01:00

``sources.quotes`` finds the quotes in any other layout, and writes them in this form.
"""

import csv
import math
import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, choices
from meritcast.market.clock import Clock, first_day_of
from meritcast.market.delivery import months_of

_PRICES = ("base", "peak")
_HEADERS = ("period", *_PRICES, "published")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)  # such as -5 or 4E+01
_BARE_DATE = re.compile(r"^(\d{4})-?(\d\d)-?(\d\d)$")  # 2026-12-21 or 20261221
_Rows = dict[int, list[str]]  # The cells of every line that has any, by line number.


@dataclass(frozen=True)
class Quote:
    """The mean price of one period.

    Attributes:
        period: The period as the user wrote it.
        first: The number of the period's first day.
        last: The number of the period's last day.
        is_peak: Whether the price is for the peak hours, as opposed to all hours.
        price: The mean price over those hours.
        published: When the quote became known, if the file says so.
        line: The quote's line in the user's file.
    """

    period: str
    first: int
    last: int
    is_peak: bool
    price: float
    published: pd.Timestamp | None
    line: int

    def __str__(self) -> str:
        kind = "peak" if self.is_peak else "base"
        return f"{self.period} {kind} {self.price:g} (line {self.line})"


@dataclass(frozen=True)
class Quotes:
    """The quotes of one file. ``each`` has them in the order of the file's lines."""

    each: tuple[Quote, ...]

    @classmethod
    def parse(cls, text: str, clock: Clock, origin: str = "`quotes`") -> Self:
        """Read quotes in the plain form.

        Args:
            text: CSV with the header `period`, and some of `base`, `peak` and `published`.
            clock: The market's clock, for times of publishing without an offset.
            origin: What an error calls the text.
        """
        rows = _rows(text, origin)
        headers = _headers(rows.pop(min(rows)) if rows else [], origin)
        quotes: list[Quote] = []
        for line, cells in rows.items():
            if any(cells[len(headers) :]):
                raise InputError(
                    f"{origin}, line {line} has more fields than the header. Write prices with a "
                    "decimal point."
                )
            row = dict.fromkeys(headers, "") | dict(zip(headers, cells, strict=False))
            quotes += _quotes(row, clock, origin, line)
        return cls(tuple(quotes))

    @property
    def is_dated(self) -> bool:
        """Whether every quote says when it was published."""
        return all(quote.published is not None for quote in self.each)

    def in_play(self, issued: pd.Timestamp, first: int, last: int) -> list[Quote]:
        """Return the newest quotes known at ``issued``, of the periods that touch some days.

        Args:
            issued: The issue time. A quote without a date counts as published then.
            first: The number of the first day.
            last: The number of the last day.
        """
        known = []
        newest: dict[tuple[int, int, bool], pd.Timestamp] = {}
        for quote in self.each:
            published = quote.published or issued
            if quote.last >= first and quote.first <= last and published <= issued:
                contract = (quote.first, quote.last, quote.is_peak)
                known.append((quote, contract, published))
                newest[contract] = max(published, newest.get(contract, published))
        return [quote for quote, contract, published in known if published == newest[contract]]


def _rows(text: str, origin: str) -> _Rows:
    reader = csv.reader(text.splitlines())
    try:
        rows = [[cell.strip() for cell in row] for row in reader]
    except csv.Error as error:
        raise InputError(f"{origin} is no CSV file ({error}). Save it as one.") from None
    return {line: cells for line, cells in enumerate(rows, 1) if any(cells)}


def _headers(row: list[str], origin: str) -> list[str]:
    headers = [header.lower() for header in row]
    while headers and not headers[-1]:
        headers.pop()
    if "period" not in headers or not any(name in headers for name in _PRICES):
        raise InputError(f"{origin} must start with the line `period,base,peak`. Add it.")
    for position, header in enumerate(headers):
        if header not in _HEADERS:
            raise InputError(f"{origin} has the column '{header}'. {choices(header, _HEADERS)}")
        if header in headers[:position]:
            raise InputError(f"{origin} has the column '{header}' twice. Remove one.")
    return headers


def _quotes(row: dict[str, str], clock: Clock, origin: str, line: int) -> list[Quote]:
    """Return the base quote and the peak quote of a row, where the row has them."""
    where = f"{origin}, line {line}"
    period = row["period"]
    months = months_of(period)
    if not months:
        raise InputError(f"{where}: {period!r} is no period. Write 2027-01, 2027-Q2 or 2028.")
    first_month, length = months
    first, after = first_day_of(np.array([first_month, first_month + length])).tolist()
    published = _published(row["published"], clock, where) if "published" in row else None
    return [
        Quote(period, first, after - 1, name == "peak", _price(row[name], where), published, line)
        for name in _PRICES
        if row.get(name)
    ]


def _price(text: str, where: str) -> float:
    if not (_NUMBER.fullmatch(text) and math.fabs(float(text)) < 1e12):
        raise InputError(f"{where}: {text!r} is no price. Write it like 104.2, or leave it empty.")
    return float(text)


def _published(text: str, clock: Clock, where: str) -> pd.Timestamp:
    """Read a time. A bare date means that day's end, as settlement prices come after trading."""
    text = _BARE_DATE.sub(r"\1-\2-\3T23:59:59", text)
    return clock.parse(text, f"{where}, published")
