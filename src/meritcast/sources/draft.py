"""A first look at a file: what it holds, and a market file to start from.

The draft states each key that the file shows. A key that the file cannot show, and that the user
has not given, is left as ``UNFILLED``, and a market file with such a key is refused.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import HOUR, Clock
from meritcast.sources import limits
from meritcast.sources.formats.containers import is_workbook, unpack
from meritcast.sources.formats.detect import read_files
from meritcast.sources.formats.parquet import MARK
from meritcast.sources.formats.text import encoding_of
from meritcast.sources.part import Part
from meritcast.sources.raw import RawFile, read_file
from meritcast.sources.reader import SheetsError, read_source
from meritcast.sources.rows import ClashError
from meritcast.sources.sheet import Sheet, plain
from meritcast.sources.spec import UNFILLED, Source
from meritcast.sources.survey import LOAD, first_table, likeliest_price, names_a_price
from meritcast.sources.times import words
from meritcast.sources.times.ends import UnknownStampsError
from meritcast.sources.units import currency_in, energy_in, is_in_hundredths

_SHOWN, _COLUMNS_OF_A_DAY, _SAMPLE = 30, 23, 50
# Tried in turn: each changes its clock at other moments, so one of them may explain the file.
_LIKELY_CLOCKS = ["UTC", "Europe/Berlin", "America/New_York", "Europe/London", "Europe/Athens"]
_KNOWN = (
    "after_auction for a day-ahead auction's price, after_delivery for a real-time price, or "
    "after_day if the file is renewed at midnight (--known)"
)


@dataclass(frozen=True)
class Given:
    """What the user has said of the file."""

    timezone: str | None = None
    known: str | None = None
    unit: str | None = None
    stamps: str | None = None


@dataclass(frozen=True)
class _Trial:
    """The outcome of reading the file with guesses for the keys that were missing."""

    source: Source
    parts: list[Part]
    problem: InputError | None = None


def draft(path: Path, given: Given) -> str:
    """Return a market file for the file at ``path``, with the findings as its comments."""
    data = read_file(path)
    with limits.within_memory(str(path)):
        sheets = next(read_files(data, str(path), None), [])
    sheet, found, numbers = first_table(path, sheets)
    price, is_sure = likeliest_price(numbers)
    columns = {"price": price}
    for header in (h for h in numbers if LOAD.search(plain(h)) and h != price):
        columns.setdefault("load_forecast" if "forecast" in plain(header) else "load", header)
    source = Source.model_validate({"files": str(path), "columns": columns, "stamps": given.stamps})
    trial = _best_trial(data, source, sheet, given, words.clock_in(found.words(sheet)) or "")
    unit_text = _unit_text(sheet, price)

    notes = [f"Found in {path.name}: {len(sheets)} table(s), one of {len(sheet.cells):,} rows."]
    notes.append(f"Time: {', '.join(sheet.headers[index] for index in found.used)}")
    notes.append(f"Numbers: {_listed(numbers)}")
    notes.append(_outcome(trial))
    is_daily = bool(trial.parts) and trial.parts[-1].period == "day"
    if is_daily and len(numbers) >= _COLUMNS_OF_A_DAY:
        is_sure = False
        notes.append(
            "Only one column would be read, and held all day. If the columns are the day's hours, "
            "head them Hour 1, Hour 2 and so on."
        )
    lines = [f"# {' '.join(note.split())}" for note in notes]
    lines.append(
        _line("timezone", given.timezone, "the market's clock, like Europe/Berlin (--timezone)")
    )
    lines += _terms(trial, given, unit_text)
    lines.append("sources:")
    lines.append(f"  - files: {_quoted(str(path))}   # relative to where you save this file")
    keys = _reading_keys(trial, given, sheet, sheets, data)
    if is_in_hundredths(unit_text):
        keys.append("scale: {price: 0.01}   # from cents, or their like")
    keys.append("columns:")
    keys.append(
        _line(
            "  price",
            _quoted(price) if is_sure or len(numbers) == 1 else None,
            f"one of the numbers above, such as {_quoted(price)}",
        )
    )
    keys += [f"  {name}: {_quoted(header)}" for name, header in list(columns.items())[1:]]
    lines += [f"    {key}" for key in keys]
    lines += ["known:", _line("  price", given.known, _KNOWN)]
    if "load_forecast" in columns:
        hint = "day_ahead if it is out by the issue time, or else hour_ahead or after_delivery"
        lines.append(_line("  load_forecast", None, hint))
    return "\n".join(lines)


def _line(key: str, value: str | None, hint: str) -> str:
    return f"{key}: {value}" if value else f"{key}: {UNFILLED}   # {' '.join(hint.split())}"


def _terms(trial: _Trial, given: Given, unit_text: str) -> list[str]:
    """Return the lines for the market's resolution, unit and currency."""
    resolution = None
    if trial.parts:
        seconds = min((part.steps[-1][1] for part in trial.parts if part.steps), default=3600)
        fitting = [minutes for minutes in (15, 30) if 60 * minutes % seconds == 0]
        resolution = f"{fitting[0]}min" if fitting else "1h"
    lines = [_line("resolution", resolution, "1h, 30min or 15min")]
    hint = "MWh or kWh: what the prices are per (--unit)"
    lines.append(_line("unit", given.unit or energy_in(unit_text), hint))
    if currency := currency_in(unit_text):
        lines.append(f"currency: {currency}")
    return lines


def _reading_keys(
    trial: _Trial, given: Given, sheet: Sheet, sheets: list[Sheet], data: bytes
) -> list[str]:
    """Return the lines of the source that say how to read its file, and which series in it."""
    lines, source = [], trial.source
    if source.sheet:
        lines.append(_line("sheet", None, f"one of {_listed([each.part for each in sheets])}"))
    content, _ = next(unpack(data, sheet.name))
    if not ("".join(sheet.headers).isascii() or is_workbook(content) or content.startswith(MARK)):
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
        labels = [text for text in sheet.column(header, "where").unique() if text]
        is_the_price = [text for text in labels if names_a_price(text)[0]] == [label]
        value = _quoted(label) if is_the_price else None
        lines.append(_line(f"  {_quoted(header)}", value, f"one of {_listed(labels)}"))
    return lines


def _unit_text(sheet: Sheet, price: str) -> str:
    """Return the price's header, or else a row or a column of units, or else the title."""
    place = sheet.headers.index(price)
    labels = [own for own in sheet.columns(_SAMPLE) if own.nunique() == 1]
    of_units = [own.iloc[0] for own in labels if "/" in own.iloc[0] or "unit" in plain(own.name)]
    texts = [price, " ".join(sheet.at(place, 2)), " ".join(["", *of_units]), sheet.title]
    return next((text for text in texts if energy_in(f" {text}")), price)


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
    shown = ", ".join(text[:80] for text in texts[:_SHOWN])
    return f"{shown} and {len(texts) - _SHOWN:,} more" if len(texts) > _SHOWN else shown


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _best_trial(data: bytes, source: Source, sheet: Sheet, given: Given, stated: str) -> _Trial:
    """Read the file on the given clock, or else on the first likely clock that explains it."""
    zones = [stated, *_LIKELY_CLOCKS] if "/" in stated else _LIKELY_CLOCKS
    failed = []
    for zone in [given.timezone] if given.timezone else zones:
        trial = _try(data, source, sheet, Clock(zone, HOUR))
        if not trial.problem:
            return trial
        failed.append(trial)
    return failed[0]


def _try(data: bytes, source: Source, sheet: Sheet, clock: Clock) -> _Trial:
    """Read the file. Each time that a choice is asked for, make the first one and read again."""
    while True:
        try:
            parts = read_source([RawFile(0, source.files[0], data)], source, clock)
        except limits.LimitError:
            raise
        except InputError as error:
            if not (choice := _first_choice(error, source, sheet)):
                return _Trial(source, [], InputError(str(error)))
            source = source.model_copy(update=choice)
            continue
        if not any(part.frame["price"].notna().any() for part in parts):
            return _Trial(source, [], InputError("it holds no whole hour of prices."))
        return _Trial(source, parts)


def _first_choice(error: InputError, source: Source, sheet: Sheet) -> dict[str, object]:
    """Return a key that settles an error: the first sheet, starts, or one more label."""
    if isinstance(error, SheetsError) and not source.sheet:
        return {"sheet": (sheet.part,)}
    if isinstance(error, UnknownStampsError) and not source.stamps:
        return {"stamps": "start"}
    label = error.label if isinstance(error, ClashError) else None
    if label and label not in source.where and sheet.headers.count(label) == 1:
        values = [text for text in sheet.column(label, "where").unique() if text]
        return {"where": source.where | {label: (max(values, key=names_a_price),)}}
    return {}
