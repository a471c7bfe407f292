"""A file of forward prices, read like any other and turned into the plain text that models take."""

import re

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, choices
from meritcast.market.clock import iso
from meritcast.market.delivery import months_of
from meritcast.market.quotes import Quotes
from meritcast.market.rules import Terms
from meritcast.sources.formats.detect import read_files
from meritcast.sources.formats.numbers import read_numbers
from meritcast.sources.sheet import Sheet, plain
from meritcast.sources.spec import Source
from meritcast.sources.times.timeline import read_published, split_published

_KINDS = {"base": r"\b(base|grundlast)", "peak": r"(?<!off.)\b(peak|spitzenlast)"}
_NO_PRICE = re.compile(r"change|chg|%|vol|interest|prev|bid|ask|high|low|open|delta|diff")
_PRICE = re.compile(r"price|settle|preis|close|last|mid")
_PERIOD = re.compile(r"period|product|contract|delivery|month|maturity|tenor")
_NO_NUMBER = "Write a price like 1180.5, or leave it empty."
_NO_QUOTE = r"(?i)#|(grand |sub)?total\b|(sum|average|mean)\W*$"
_PUBLISHED = re.compile(r"publish|trad(e|ing).?(date|day)|as.of|handelstag|updated|^(date|datum)$")


def read_quotes(data: bytes, name: str, terms: Terms) -> str:
    """Return the file as `period,base,peak,published`, with each quote on the line that it was."""
    sheet = _table(data, name, ["period", *_KINDS])
    if any(map(months_of, sheet.headers)):  # a row that says Base or Peak was taken for the header
        sheet = _table(data, name, ["period"])
    for line in sheet.overlong[:1]:
        raise sheet.fault(line, "more fields than the header. Write prices with a decimal point.")
    published = next(iter(_saying(sheet, _PUBLISHED)), None)
    column = _period_column(sheet, published)
    # A spreadsheet turns Jan-27 into the date of that month's first day.
    period = sheet.at(column).str.replace(r"^(\d{4}-\d\d)-01( 00:00:00)?$", r"\1", regex=True)
    period = period.str.replace(r"(?i)\b(base|peak)(load)?\b", "", regex=True).str.strip(" -_")
    sheet = sheet.keep((period != "period") & ~sheet.at(0).str.match(_NO_QUOTE))
    table = pd.DataFrame({"period": period[sheet.cells.index], **_prices(sheet, column, terms)})
    is_priced = table.drop(columns="period").notna().any(axis=1)
    table, sheet = table[is_priced], sheet.keep(is_priced)
    if published is not None:
        table["published"] = _published(sheet, published, terms)
    header, *rows = table.replace(r"\s+", " ", regex=True).to_csv(index=False).splitlines()
    lines = [header]
    for line, row in zip(table.index, rows, strict=True):
        lines += [*[""] * (line - 1 - len(lines)), row]
    Quotes.parse(text := "\n".join([*lines, ""]), terms.clock, name)
    return text


def _table(data: bytes, name: str, headers: list[str]) -> Sheet:
    source = Source(files=name, columns={header: header for header in headers})
    try:
        sheets = [sheet for each in read_files(data, name, source) for sheet in each]
    except InputError as error:
        raise InputError(f"{error} Quotes must start with the line `period,base,peak`.") from None
    if len(sheets) != 1:
        raise InputError(f"{name} holds {len(sheets)} tables of quotes. Keep one.")
    return sheets[0].keep((sheets[0].cells.apply(lambda own: own.str.strip()) != "").any(axis=1))


def _saying(sheet: Sheet, pattern: re.Pattern[str] | str) -> list[int]:
    headers = (plain(header).replace("_", " ") for header in sheet.headers)
    return [k for k, header in enumerate(headers) if re.search(pattern, header)]


def _period_column(sheet: Sheet, published: int | None) -> int:
    def fit(k: int) -> tuple[bool, float]:
        cells = sheet.at(k).str.replace(r"(?i)\b(base|peak)(load)?\b", "", regex=True)
        share = np.mean([bool(months_of(cell)) for cell in cells] or [False])
        return plain(sheet.headers[k]) == "period", share + (k in _saying(sheet, _PERIOD)) / 2

    priced = _saying(sheet, "|".join([*_KINDS.values(), _PRICE.pattern]))
    others = [k for k in range(len(sheet.headers)) if k not in (published, *priced)]
    if not (others and any(fit(best := max(others, key=fit)))):
        raise InputError(f"{sheet.name} must start with the line `period,base,peak`. Add it.")
    return best


def _prices(sheet: Sheet, period: int, terms: Terms) -> dict[str, np.ndarray]:
    """They have a column for each kind, or one for both beside a column that tells the kind."""
    ignored = {period, *_saying(sheet, _NO_PRICE), *_saying(sheet, _PUBLISHED)}
    found = {
        kind: [k for k in _saying(sheet, own) if k not in ignored] for kind, own in _KINDS.items()
    }
    is_long = not any(found.values())
    if is_long:
        found = {"base": [k for k in _saying(sheet, _PRICE) if k not in ignored]}
    for position, header in enumerate(sheet.headers):
        hint = choices(header, [name for name in (*_KINDS, "published") if not found.get(name)])
        if hint.startswith("Did") and not any(
            position in own for own in (ignored, *found.values())
        ):
            raise InputError(f"{sheet.name} has the column '{header}'. {hint}")
    if not any(found.values()):
        raise InputError(f"{sheet.name} must start with the line `period,base,peak`. Add it.")
    prices = {}
    for kind, columns in ((kind, columns) for kind, columns in found.items() if columns):
        if len(columns) > 1:
            names = " and ".join(f"'{sheet.headers[k]}'" for k in columns)
            raise InputError(f"{sheet.name} has the column '{kind}' twice: {names}. Remove one.")
        header = sheet.headers[columns[0]]
        if (unit := re.search(r"[km]wh", plain(header))) and unit[0] != terms.unit.lower():
            raise InputError(f"{sheet.name}: '{header}' is not per {terms.unit}. Convert it.")
        prices[kind] = read_numbers(sheet, sheet.at(columns[0]), None, _NO_NUMBER)
    if is_long:
        rows = sheet.cells.apply(lambda row: " ".join(row).casefold(), axis=1).astype("str")
        is_peak, both = rows.str.contains(r"\bpeak").to_numpy(), prices["base"]
        is_other = rows.str.contains(r"off.?peak").to_numpy()
        prices = {
            "base": np.where(is_peak | is_other, np.nan, both),
            "peak": np.where(is_peak & ~is_other, both, np.nan),
        }
    return prices


def _published(sheet: Sheet, column: int, terms: Terms) -> list[str]:
    """A date alone means that day's last second."""
    cells = sheet.at(column)
    for line in cells.index[cells == ""][:1]:
        raise sheet.fault(line, f"'{cells.name}' is empty, and no time. Fill it in.")
    source = Source(files=sheet.name, columns={"base": "base"}, published=str(cells.name))
    times = read_published(sheet, source, terms.clock)
    is_date = (split_published(cells)[1] == "").to_numpy()
    return iso(terms.clock.local(times - is_date * np.timedelta64(1, "s")))
