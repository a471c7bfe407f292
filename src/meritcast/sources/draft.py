"""A first look at a file: what it holds, and a market file to start from."""

import json
import re
from contextlib import suppress
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import HOUR, Clock
from meritcast.sources.formats.containers import unpack
from meritcast.sources.formats.detect import read_files
from meritcast.sources.formats.numbers import is_number
from meritcast.sources.formats.text import encoding_of
from meritcast.sources.raw import RawFile, read_file
from meritcast.sources.reader import SheetsError, doubts, read_source
from meritcast.sources.rows import ClashError
from meritcast.sources.sheet import VALUE, Sheet, plain
from meritcast.sources.spec import Source
from meritcast.sources.times import numeric, words
from meritcast.sources.times.columns import TimeColumns, with_time_columns

_PRICE = re.compile(
    r"price|preis|prix|precio|prezzo|preço|prijs|pris|cena|hinta|fiyat|プライス|価格|lb?mp|hoep|rrp"
    r"|auction|spot|wholesale|(?<![a-z])(ptf|mcp|smp|pun|sys)(?![a-z])|[€$£円]|/ ?[mk]wh|eur\b|"
    + VALUE
)
_NOT_THE_PRICE = re.compile(
    r"forecast|predispatch|loss|cong|intraday|avg|system|area|\brt|gas|gaz|co2|coal|oil|carbon"
)
_NO_MEASUREMENT = re.compile(r"(?<![a-z])(id|ptid|pos|group|index|version|position)(?![a-z])")
_LOAD = re.compile(r"load|demand|\bail\b")
_SHOWN, _UNSETTLED = 8, "Still to settle:"
_COLUMNS_OF_A_DAY = 23
# Tried in turn: each changes its clock at other moments, so one of them may explain the file.
_LIKELY_CLOCKS = ["UTC", "Europe/Berlin", "America/New_York", "Europe/London", "Europe/Athens"]


def draft(path: Path, timezone: str | None) -> str:
    """Return a market file for the file at ``path``, with the findings as its comments."""
    data = read_file(path)
    sheets = [sheet for own in read_files(data, str(path), None) for sheet in own]
    sheet, found, numbers = _first_table(path, sheets)
    price, is_sure = _price(numbers)
    columns = {"price": price}
    for header in (h for h in numbers if _LOAD.search(plain(h)) and h != price):
        columns.setdefault("load_forecast" if "forecast" in plain(header) else "load", header)
    source = Source(files=str(path), columns=columns)
    stated = words.clock_in(found.words(sheet)) or ""
    zones = [timezone] if timezone else [stated] * ("/" in stated) + _LIKELY_CLOCKS
    tried = []
    for zone in zones:
        tried.append((zone, *_try(data, source, sheet, Clock(zone, HOUR))))
        if not tried[-1][2].startswith(_UNSETTLED):
            tried = tried[-1:]
            break
    zone, source, outcome = tried[0]

    notes = [f"Found in {path.name}: {len(sheets)} table(s), one of {len(sheet.cells):,} rows."]
    notes += [f"Time: {', '.join(sheet.headers[index] for index in found.used)}"]
    notes += [f"Numbers: {', '.join(numbers)}"]
    series = {header: list(sheet.column(header, "where").unique()) for header in source.where}
    series |= {"Sheets": [each.part for each in sheets]} if source.sheet else {}
    for header, labels in series.items():
        shown = ", ".join(labels[:_SHOWN]) + ", ..." * (len(labels) > _SHOWN)
        notes.append(f"{header}: {shown}. Check the one that is chosen below.")
    if not is_sure:
        notes.append(f"Not sure which column is the price: '{price}' is a guess. Check it.")
    if len(numbers) >= _COLUMNS_OF_A_DAY and "a row per day" in outcome:
        notes.append(
            "Warning: only one column is read, and held all day. If the columns are the day's "
            "hours, head them Hour 1, Hour 2 and so on."
        )
    lines = [f"# {' '.join(note.split())}" for note in [*notes, outcome]]
    lines += [f"timezone: {zone}" + ("" if timezone else "   # check: the market's own clock")]
    lines += [
        "sources:",
        f"  - files: {_quoted(str(path))}   # relative to where you save this file",
    ]
    lines += [f"    sheet: {_quoted(title)}" for title in source.sheet]
    if not "".join(sheet.headers).isascii() and not sheet.part:
        with suppress(InputError):  # it is no text
            encoding = encoding_of(unpack(data, str(path))[0][0], str(path))
            lines += [f"    encoding: {encoding}   # a guess"] * (not encoding.startswith("utf"))
    lines += ["    where:"] * bool(source.where)
    lines += [f"      {_quoted(header)}: {_quoted(v[0])}" for header, v in source.where.items()]
    lines += ["    columns:", *(f"      {k}: {_quoted(v)}" for k, v in source.columns.items())]
    lines += [
        "known:",
        "  price: after_delivery   # or after_auction, for a day-ahead auction's price",
    ]
    if "load_forecast" in source.columns:
        lines.append("  # load_forecast: day_ahead   # if it is out by the issue time")
    return "\n".join(lines)


def _first_table(path: Path, sheets: list[Sheet]) -> tuple[Sheet, TimeColumns, list[str]]:
    """Return the first sheet with times and measurements, with the columns of both."""
    problems = []
    for sheet in sheets:
        try:
            sheet, found = with_time_columns(sheet, None)
        except InputError as error:
            problems.append(error)
            continue
        others = [c[c != ""] for k, c in enumerate(sheet.columns(1000)) if k not in found.used]
        others = [c for c in others if len(c) and is_number(c).mean() > 0.5]
        if numbers := [str(c.name) for c in [c for c in others if _is_measured(c)] or others]:
            return sheet, found, numbers
        headers = ", ".join(sheet.headers)
        problems.append(InputError(f"{path} has no column of numbers. Its headers: {headers}."))
    raise next(iter(problems), InputError(f"{path} is an archive without a data file. Check it."))


def _is_measured(column: pd.Series) -> bool:
    """Tell a measurement from a code, or from a count of hours or periods."""
    name = words.spaced(column.name)
    if _PRICE.search(name) or not column.str.fullmatch(r"\d+").mean() > 0.9:
        return True
    times = (words.HOUR, words.PART, words.PERIOD, words.YEAR, words.MONTH, words.DAY)
    is_epoch = words.WHEN.search(name) and not name.isdecimal() and numeric.kind_of(column.tolist())
    return not (is_epoch or any(p.search(name) for p in (*times, _NO_MEASUREMENT)))


def _price(headers: list[str]) -> tuple[str, bool]:
    """Return the likeliest header of the price, and whether its name singles it out."""
    fits = {
        h: (
            bool(_PRICE.search(plain(h))),
            not _NOT_THE_PRICE.search(plain(h)),
            not _LOAD.search(plain(h)),
        )
        for h in headers
    }
    best = max(headers, key=fits.__getitem__)
    return best, all(fits[best][:2]) and list(fits.values()).count(fits[best]) == 1


def _names_a_price(label: str) -> tuple[bool, bool]:
    return bool(_PRICE.fullmatch(plain(label))), _price([label])[1]


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _try(data: bytes, source: Source, sheet: Sheet, clock: Clock) -> tuple[Source, str]:
    """Read the file. Each time that series clash, choose one by its sheet or by one label more."""
    while True:
        try:
            parts = read_source([RawFile(0, source.files[0], data)], source, clock)
        except InputError as error:
            label = error.label if isinstance(error, ClashError) else None
            if isinstance(error, SheetsError) and not source.sheet:
                source = source.model_copy(update={"sheet": (sheet.part,)})
            elif label and label not in source.where and sheet.headers.count(label) == 1:
                values = [text for text in sheet.column(label, "where").unique() if text]
                value = max(values, key=_names_a_price)
                source = source.model_copy(update={"where": source.where | {label: (value,)}})
            else:
                return source, f"{_UNSETTLED} {error}"
            continue
        if not parts or (prices := pd.concat([p.frame["price"] for p in parts]).dropna()).empty:
            return source, f"{_UNSETTLED} it holds no whole hour of prices."
        step = f"{parts[-1].steps[-1][1] // 60} minutes" if parts[-1].steps else parts[-1].period
        return source, (
            f"Read as below: a row per {step}; {len(prices):,} hours of prices from "
            f"{prices.index.min().isoformat()} "
            f"to {prices.index.max().isoformat()}, with a mean of {prices.mean():.2f}. "
            + " ".join(doubts(parts))
        )
