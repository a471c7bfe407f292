"""A file of forward prices, read like any other and turned into the plain text that models take."""

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import iso
from meritcast.market.quotes import Quotes
from meritcast.market.rules import Rules
from meritcast.sources.quotes.contracts import has_date, period_column, read_periods
from meritcast.sources.quotes.prices import read_prices
from meritcast.sources.quotes.tables import read_tables
from meritcast.sources.quotes.words import DELIVERY, PUBLISHED, WHEN, saying
from meritcast.sources.sheet import Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times.published import read_published, split_published
from meritcast.sources.times.stamps import UnknownOrderError

__all__ = ["read_quotes"]


def read_quotes(data: bytes, name: str, rules: Rules) -> str:
    """Return a file of quotes in the plain form that ``Quotes.parse`` reads.

    Blank lines keep every quote on the line that it had in the file, so that later messages can
    name the line.

    Args:
        data: The file's content, in any supported format.
        name: What messages call the file.
        rules: The market's clock and unit.
    """
    try:
        tables = [_quotes(sheet, rules) for sheet in read_tables(data, name)]
    except UnknownOrderError as error:  # Its remedy is a key, and quotes have no keys.
        raise InputError(f"{error.problem} Write the dates like 2024-03-30.") from None
    table = pd.concat(tables).replace(r"\s+", " ", regex=True)
    header, *rows = table.to_csv(index=False).splitlines()
    lines = [header]
    for line, row in zip(table.index, rows, strict=True):
        lines += [""] * (line - 1 - len(lines))
        lines.append(row)
    text = "\n".join(lines) + "\n"
    Quotes.parse(text, rules.clock, name)  # This refuses a bad period under the file's name.
    return text


def _quotes(sheet: Sheet, rules: Rules) -> pd.DataFrame:
    """Return a table's quotes under the plain form's headers, with line numbers as the index."""
    column = period_column(sheet)
    prices = read_prices(sheet, column, rules.unit).dropna(how="all")
    periods = read_periods(sheet.keep(sheet.cells.index.isin(prices.index)), column)
    table = pd.concat([periods.rename("period"), prices.loc[periods.index]], axis=1)
    sheet = sheet.keep(sheet.cells.index.isin(table.index))
    published = _published_column(sheet, column) if len(table) else None
    if published is not None:
        table["published"] = _published(sheet, published, rules)
    return table


def _published_column(sheet: Sheet, period: int) -> int | None:
    """Return the column that is headed as published, or else one of dates but not of delivery."""
    dated = [k for k in saying(sheet, WHEN) if has_date(sheet.at(k)).any()]
    of_the_contract = {period, *saying(sheet, DELIVERY)}
    candidates = [k for k in saying(sheet, PUBLISHED) + dated if k not in of_the_contract]
    return candidates[0] if candidates else None


def _published(sheet: Sheet, column: int, rules: Rules) -> list[str]:
    """Return the times of publishing in ISO 8601. A bare date means that day's last second."""
    cells = sheet.at(column)
    empty = cells.index[cells == ""]
    if len(empty):
        raise sheet.fault(empty[0], f"'{cells.name}' is empty, and no time. Fill it in.")
    source = Source(files=sheet.name, columns={"base": "base"}, published=str(cells.name))
    times = read_published(sheet, source, rules.clock)
    _, times_of_day = split_published(cells)
    times[(times_of_day == "").to_numpy()] -= np.timedelta64(1, "s")
    return iso(rules.clock.local(times))
