"""A first look at a file: what it holds, and a market file to start from.

The draft states each key that the file shows. A key that the file cannot show, and that the user
has not given, is left as ``UNFILLED``, and a market file with such a key is refused.
"""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import HOUR, Clock
from meritcast.sources import limits
from meritcast.sources.clashes import ClashError, series_in
from meritcast.sources.formats.containers import is_workbook, unpack
from meritcast.sources.formats.detect import read_files
from meritcast.sources.formats.parquet import MARK
from meritcast.sources.formats.text import encoding_of
from meritcast.sources.part import Part
from meritcast.sources.raw import RawFile, read_file
from meritcast.sources.reader import SheetsError, read_source
from meritcast.sources.sheet import Sheet, plain
from meritcast.sources.spec import UNFILLED, Source
from meritcast.sources.survey import (
    LOAD,
    first_table,
    is_word_for_price,
    likeliest_price,
    likeliest_price_label,
)
from meritcast.sources.times import words
from meritcast.sources.times.ends import UnknownStampsError
from meritcast.sources.units import (
    capacity_in,
    currency_in,
    energy_in,
    is_in_hundredths,
    is_per_hour,
)

_MOST_LISTED = 30
_COLUMNS_OF_A_DAY = 23  # This many columns of numbers beside a date may be the day's hours.
_SAMPLE = 50
# These clocks are tried in turn. They change at different moments, so one may explain the file.
_LIKELY_CLOCKS = ["UTC", "Europe/Berlin", "America/New_York", "Europe/London", "Europe/Athens"]
_RESERVE = re.compile(r"(?<![a-z])(fcr|[am]frr|negpos)(?![a-z])")
_KNOWN = (
    "after_auction for a day-ahead auction's price, after_delivery for a real-time price, or "
    "after_day if the file is renewed at midnight (--known)"
)


@dataclass(frozen=True)
class Given:
    """The keys that the user has given, which a file cannot or may not show."""

    timezone: str | None = None
    known: str | None = None
    unit: str | None = None
    stamps: str | None = None


@dataclass(frozen=True)
class _Trial:
    """The outcome of reading the file with guesses for the keys that were missing.

    It has either ``parts``, or the ``problem`` that no guess has solved.
    """

    source: Source
    parts: list[Part]
    problem: str = ""


def draft(path: Path, given: Given) -> str:
    """Return a market file for the file at ``path``, with the findings as its comments."""
    data = read_file(path)
    with limits.within_memory(str(path)):
        sheets = next(read_files(data, str(path), None), [])
    sheet, time_columns, numbers = first_table(path, sheets)
    price, is_sure = likeliest_price(numbers)
    # Beside a price of capacity, a demand is that for the reserve.
    loads = {} if capacity_in(price) else _loads([header for header in numbers if header != price])
    source = Source.model_validate(
        {"files": str(path), "columns": {"price": price, **loads}, "stamps": given.stamps}
    )
    stated_clock = words.clock_in(time_columns.words(sheet)) or ""
    trial = _best_trial(data, source, sheet, given, stated_clock)
    unit_text = _unit_text(sheet, price)

    notes = [
        f"Found in {path.name}: {len(sheets)} table(s), one of {len(sheet.cells):,} rows.",
        f"Time: {', '.join(sheet.headers[index] for index in time_columns.used)}",
        f"Numbers: {_listed(numbers)}",
        _outcome(trial),
    ]
    is_daily = bool(trial.parts) and trial.parts[-1].period == "day"
    if is_daily and len(numbers) >= _COLUMNS_OF_A_DAY:
        is_sure = False
        notes.append(
            "Only one column would be read, and held all day. If the columns are the day's hours, "
            "head them Hour 1, Hour 2 and so on."
        )

    source_keys = _reading_keys(trial, given, sheet, sheets, data)
    if is_in_hundredths(unit_text):
        source_keys.append("scale: {price: 0.01}   # from cents, or their like")
    sure_price = _quoted(price) if is_sure or len(numbers) == 1 else None
    source_keys += [
        "columns:",
        _line("  price", sure_price, f"one of the numbers above, such as {_quoted(price)}"),
        *(f"  {name}: {_quoted(header)}" for name, header in loads.items()),
    ]
    lines = [
        *map(_comment, notes),
        _line("timezone", given.timezone, "the market's clock, like Europe/Berlin (--timezone)"),
        *_terms(trial, given, unit_text),
        "sources:",
        f"  - files: {_quoted(str(path))}   # relative to where you save this file",
        *(f"    {key}" for key in source_keys),
        "known:",
        _line("  price", given.known, _KNOWN),
    ]
    if "load_forecast" in loads:
        hint = "day_ahead if it is out by the issue time, or else hour_ahead or after_delivery"
        lines.append(_line("  load_forecast", None, hint))
    return "\n".join([*lines, *_reserve(trial, path, sheet, unit_text)])


def _reserve(trial: _Trial, path: Path, sheet: Sheet, unit_text: str) -> list[str]:
    """Return comments that draft a series, if the file has prices of capacity by the block."""
    steps = trial.parts[-1].steps if trial.parts else ()
    hours = steps[-1][1] // 3600 if steps else 0
    if hours < 2 or not capacity_in(unit_text):
        return []
    first_cells = [cell for column in sheet.columns(1) for cell in column]
    found = _RESERVE.search(plain(" ".join([*first_cells, path.name, sheet.title])))
    name = found[0].replace("negpos", "fcr") if found else "reserve"  # Only FCR goes both ways.
    per = "" if is_per_hour(unit_text) else "per: block, "
    return [
        "# These are prices of reserve capacity. To forecast them by the block, rename `price` to",
        f"# `{name}` under `columns`, remove `price` from `known`, and add:",
        "# series:",
        f"#   {name}: {{kind: reserve, resolution: {hours}h, {per}gate_closure: {UNFILLED}}}",
    ]


def _loads(headers: list[str]) -> dict[str, str]:
    """Return the first header of a load and the first of a load forecast, by column."""
    loads: dict[str, str] = {}
    for header in headers:
        if LOAD.search(plain(header)):
            loads.setdefault("load_forecast" if "forecast" in plain(header) else "load", header)
    return loads


def _comment(text: str) -> str:
    """Return a YAML comment of one line. A header that the text quotes may span several lines."""
    return f"# {' '.join(text.split())}"


def _line(key: str, value: str | None, hint: str) -> str:
    """Return a key with its value, or else unfilled and with a hint."""
    return f"{key}: {value}" if value else f"{key}: {UNFILLED}   {_comment(hint)}"


def _terms(trial: _Trial, given: Given, unit_text: str) -> list[str]:
    """Return the lines for the market's resolution, unit and currency."""
    resolution = None
    if trial.parts:
        seconds = min((part.steps[-1][1] for part in trial.parts if part.steps), default=3600)
        fitting = [minutes for minutes in (15, 30) if 60 * minutes % seconds == 0]
        resolution = f"{fitting[0]}min" if fitting else "1h"
    lines = [_line("resolution", resolution, "1h, 30min or 15min")]
    hint = "MWh or kWh: what the prices are per (--unit)"
    capacity = capacity_in(unit_text)
    unit = given.unit or energy_in(unit_text) or (f"{capacity}h" if capacity else None)
    lines.append(_line("unit", unit, hint))
    if currency := currency_in(unit_text):
        lines.append(f"currency: {currency}")
    return lines


def _reading_keys(
    trial: _Trial, given: Given, sheet: Sheet, sheets: list[Sheet], data: bytes
) -> list[str]:
    """Return the lines of the source that say how to read its file, and which series in it."""
    source = trial.source
    lines = []
    if source.sheet:
        titles = [table.part for table in sheets]
        lines.append(_line("sheet", None, f"one of {_listed(titles)}"))
    content, _ = next(unpack(data, sheet.name))
    is_text = not (is_workbook(content) or content.startswith(MARK))
    if is_text and not "".join(sheet.headers).isascii():
        encoding = encoding_of(content, sheet.name)
        if not encoding.startswith("utf"):
            lines.append(f"encoding: {encoding}   # If the headers look garbled, mend both.")
    if source.stamps:
        lines.append(_line("stamps", given.stamps, "start or end: which a time marks (--stamps)"))
    elif any(part.shown == "likely end" for part in trial.parts):
        lines.append("stamps: end")
    if source.where:
        lines.append("where:")
    for header, (label,) in source.where.items():
        labels = _labels(sheet, header)
        is_the_price = list(filter(is_word_for_price, labels)) == [label]
        value = _quoted(label) if is_the_price else None
        lines.append(_line(f"  {_quoted(header)}", value, f"one of {_listed(labels)}"))
    return lines


def _labels(sheet: Sheet, header: str) -> list[str]:
    return [text for text in series_in(sheet.column(header, "where")).unique() if text]


def _unit_text(sheet: Sheet, price: str) -> str:
    """Return the first text that names a unit: the price's header, a row, a column or the title."""
    first_cells = " ".join(sheet.at(sheet.headers.index(price), 2))
    units = []
    for column in sheet.columns(_SAMPLE):
        if column.nunique() == 1 and ("/" in column.iloc[0] or "unit" in plain(column.name)):
            units.append(column.iloc[0])
    for text in (price, first_cells, " ".join(["", *units]), sheet.title):
        # With a space before it, a bare "MWh" counts too.
        if energy_in(f" {text}") or capacity_in(text):
            return text
    return price


def _outcome(trial: _Trial) -> str:
    if trial.problem:
        return f"Still to settle: {trial.problem}"
    last = trial.parts[-1]
    prices = pd.concat([part.frame["price"] for part in trial.parts]).dropna()
    step = f"{last.steps[-1][1] // 60} minutes" if last.steps else last.period
    return (
        f"Read with the first choice for each key: a row per {step}; {len(prices):,} hours of "
        f"prices from {prices.index.min().isoformat()} to {prices.index.max().isoformat()}, with "
        f"a mean of {prices.mean():.2f}."
    )


def _listed(texts: list[str]) -> str:
    shown = ", ".join(text[:80] for text in texts[:_MOST_LISTED])
    left_out = len(texts) - _MOST_LISTED
    return f"{shown} and {left_out:,} more" if left_out > 0 else shown


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _best_trial(data: bytes, source: Source, sheet: Sheet, given: Given, stated: str) -> _Trial:
    """Read the file on the given clock, or else on the first likely clock that explains it."""
    if given.timezone:
        zones = [given.timezone]
    elif "/" in stated:  # The headers name a zone such as Europe/London, and no mere offset.
        zones = [stated, *_LIKELY_CLOCKS]
    else:
        zones = _LIKELY_CLOCKS
    failed = []
    for zone in zones:
        trial = _try(data, source, sheet, Clock(zone, HOUR))
        if not trial.problem:
            return trial
        failed.append(trial)
    return failed[0]


def _try(data: bytes, source: Source, sheet: Sheet, clock: Clock) -> _Trial:
    """Read the file. Whenever an error asks for a choice, take the first option and read again."""
    while True:
        try:
            parts = read_source([RawFile(0, source.files[0], data)], source, clock)
        except limits.LimitError:
            raise
        except InputError as error:
            choice = _first_choice(error, source, sheet)
            if not choice:
                return _Trial(source, [], str(error))
            source = source.model_copy(update=choice)
            continue
        if not any(part.has_values_of("price") for part in parts):
            return _Trial(source, [], "it holds no whole hour of prices.")
        return _Trial(source, parts)


def _first_choice(error: InputError, source: Source, sheet: Sheet) -> dict[str, object]:
    """Return a key that settles an error: the first sheet, starts, or one more label."""
    if isinstance(error, SheetsError) and not source.sheet:
        return {"sheet": (sheet.part,)}
    if isinstance(error, UnknownStampsError) and not source.stamps:
        return {"stamps": "start"}
    header = error.label if isinstance(error, ClashError) else None
    if header and header not in source.where and sheet.headers.count(header) == 1:
        label = likeliest_price_label(_labels(sheet, header))
        return {"where": source.where | {header: (label,)}}
    return {}
