"""A file of forward prices, read like any other and turned into the plain text that models take."""

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import iso
from meritcast.market.quotes import Quotes
from meritcast.market.rules import Terms
from meritcast.sources.quotes.contracts import period_column, read_periods
from meritcast.sources.quotes.prices import read_prices
from meritcast.sources.quotes.tables import read_tables
from meritcast.sources.quotes.words import DELIVERY, PUBLISHED, WHEN, saying
from meritcast.sources.sheet import Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times.stamps import UnknownOrderError
from meritcast.sources.times.timeline import read_published, split_published

__all__ = ["read_quotes"]


def read_quotes(data: bytes, name: str, terms: Terms) -> str:
    """Return the file as `period,base,peak,published`, with each quote on the line that it was."""
    try:
        tables = [_quotes(sheet, terms) for sheet in read_tables(data, name)]
    except UnknownOrderError as error:  # whose remedy is a key that quotes do not have
        raise InputError(f"{error.problem} Write the dates like 2024-03-30.") from None
    table = pd.concat(tables).replace(r"\s+", " ", regex=True)
    header, *rows = table.to_csv(index=False).splitlines()
    lines = [header]
    for line, row in zip(table.index, rows, strict=True):
        lines += [*[""] * (line - 1 - len(lines)), row]
    Quotes.parse(text := "\n".join([*lines, ""]), terms.clock, name)
    return text


def _quotes(sheet: Sheet, terms: Terms) -> pd.DataFrame:
    column = period_column(sheet)
    prices = read_prices(sheet, column, terms.unit).dropna(how="all")
    periods = read_periods(sheet.keep(sheet.cells.index.isin(prices.index)), column)
    table = pd.concat([periods.rename("period"), prices.loc[periods.index]], axis=1)
    sheet = sheet.keep(sheet.cells.index.isin(table.index))
    if len(table) and (published := _published_column(sheet, column)) is not None:
        table["published"] = _published(sheet, published, terms)
    return table


def _published_column(sheet: Sheet, period: int) -> int | None:
    """Return the column that says so, or else one of dates that are not those of the contract."""
    dated = [k for k in saying(sheet, WHEN) if (split_published(sheet.at(k))[0] != "").any()]
    others = {period, *saying(sheet, DELIVERY)}
    return next((k for k in [*saying(sheet, PUBLISHED), *dated] if k not in others), None)


def _published(sheet: Sheet, column: int, terms: Terms) -> list[str]:
    """A date alone means that day's last second."""
    cells = sheet.at(column)
    for line in cells.index[cells == ""][:1]:
        raise sheet.fault(line, f"'{cells.name}' is empty, and no time. Fill it in.")
    source = Source(files=sheet.name, columns={"base": "base"}, published=str(cells.name))
    times = read_published(sheet, source, terms.clock)
    is_date = (split_published(cells)[1] == "").to_numpy()
    return iso(terms.clock.local(times - is_date * np.timedelta64(1, "s")))
