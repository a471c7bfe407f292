"""Forward prices: what has been traded for whole months, quarters and years."""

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
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Quote:
    period: str  # as the user wrote it
    first: int  # day
    last: int
    is_peak: bool
    price: float
    published: pd.Timestamp | None
    line: int

    def __str__(self) -> str:
        return f"{self.period} {_PRICES[self.is_peak]} {self.price:g} (line {self.line})"


@dataclass(frozen=True)
class Quotes:
    each: tuple[Quote, ...]

    @classmethod
    def parse(cls, text: str, clock: Clock, origin: str = "`quotes`") -> Self:
        """Read plain CSV, as `sources.quotes` makes it of any file. ``origin`` names it."""
        lines = text.lstrip("\ufeff").splitlines()
        lines = ["" if line.lower().startswith(("#", "sep=")) else line for line in lines]
        delimiter = max(",;\t", key=next(filter(str.strip, lines), "").count)
        try:
            cells = enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1)
            rows = [(n, [c.strip() for c in row]) for n, row in cells if "".join(row).strip()]
        except csv.Error as error:
            raise InputError(f"{origin} is no CSV file ({error}). Save it as one.") from None
        headers = _headers(rows[0][1] if rows else [], origin)
        quotes: list[Quote] = []
        prices = [
            (n, c)
            for n, row in rows[1:]
            for h, c in zip(headers, row, strict=False)
            if h in _PRICES
        ]
        if len({mark for _, cell in prices for mark in ".," if mark in cell}) > 1:
            line = next(number for number, cell in prices if "," in cell)
            raise InputError(
                f"{origin}, line {line}: the prices have both points and commas. Write them all "
                "with a decimal point, and no mark for thousands."
            )
        for line, row in rows[1:]:
            if any(row[len(headers) :]):
                raise InputError(
                    f"{origin}, line {line} has more fields than the header. Write prices with a "
                    "decimal point."
                )
            quotes += _quotes(
                dict(zip(headers, row, strict=False)), "published" in headers, clock, origin, line
            )
        return cls(tuple(quotes))

    @property
    def is_dated(self) -> bool:
        return all(quote.published is not None for quote in self.each)

    def in_play(self, issued: pd.Timestamp, first: int, last: int) -> list[Quote]:
        """Return the newest quotes known at ``issued``, of the periods that touch these days."""
        touching = [q for q in self.each if q.last >= first and q.first <= last]
        known = [(q, when) for q in touching if (when := q.published or issued) <= issued]
        newest = {
            (q.first, q.last, q.is_peak): when for q, when in sorted(known, key=lambda k: k[1])
        }
        return [q for q, when in known if when == newest[q.first, q.last, q.is_peak]]


def _headers(row: list[str], origin: str) -> list[str]:
    headers = [header.lower() for header in row]
    while headers and not headers[-1]:
        headers.pop()
    if "period" not in headers or not {*headers} & {*_PRICES}:
        raise InputError(f"{origin} must start with the line `period,base,peak`. Add it.")
    for position, header in enumerate(headers):
        if header not in _HEADERS:
            raise InputError(f"{origin} has the column '{header}'. {choices(header, _HEADERS)}")
        if header in headers[:position]:
            raise InputError(f"{origin} has the column '{header}' twice. Remove one.")
    return headers


def _quotes(row: dict[str, str], dated: bool, clock: Clock, origin: str, line: int) -> list[Quote]:
    where, period = f"{origin}, line {line}", row.get("period", "")
    if not (months := months_of(period)):
        raise InputError(f"{where}: {period!r} is no period. Write 2027-01, 2027-Q2 or 2028.")
    first, after = first_day_of(np.cumsum(months)).tolist()
    published = _published(row.get("published", ""), clock, where) if dated else None
    return [
        Quote(period, first, after - 1, name == "peak", _price(row[name], where), published, line)
        for name in _PRICES
        if row.get(name)
    ]


def _price(text: str, where: str) -> float:
    plain = text if _THOUSANDS.fullmatch(text) else text.replace(",", ".").replace("\u2212", "-")
    if not (_NUMBER.fullmatch(plain) and math.fabs(float(plain)) < 1e12):
        raise InputError(f"{where}: {text!r} is no price. Write it like 104.2, or leave it empty.")
    return float(plain)


def _published(text: str, clock: Clock, where: str) -> pd.Timestamp:
    """A date alone means that day's end, as settlement prices come after trading."""
    text = re.sub(r"^(\d{4})-?(\d\d)-?(\d\d)$", r"\1-\2-\3T23:59:59", text)
    return clock.parse(text, f"{where}, published")
