"""A first look at a file: what it holds, and a market file to start from."""

import json
import re
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import HOUR, Clock
from meritcast.sources.formats.detect import read_sheets
from meritcast.sources.formats.numbers import is_number
from meritcast.sources.formats.wide import VALUE
from meritcast.sources.raw import read_file
from meritcast.sources.reader import ClashError, read_parts
from meritcast.sources.sheet import plain
from meritcast.sources.spec import Source
from meritcast.sources.times.columns import find_time_columns

_PRICE = re.compile(r"price|preis|prix|precio|lmp|lbmp|hoep|rrp|[€$£]|eur\b|" + VALUE)
_NOT_THE_PRICE = re.compile(r"forecast|predispatch|loss|cong|intraday|avg|system")
_LOAD = re.compile(r"load|demand|\bail\b")
_SHOWN, _UNSETTLED = 8, "Still to settle:"
# Tried in turn: each changes its clock at other moments, so one of them may explain the file.
_LIKELY_CLOCKS = ["UTC", "Europe/Berlin", "America/New_York", "Europe/London", "Europe/Athens"]


def draft(path: Path, timezone: str | None) -> str:
    """Return a market file for the file at ``path``, with the findings as its comments."""
    data = read_file(path)
    if not (sheets := list(read_sheets(data, str(path), []))):
        raise InputError(f"{path} is an archive without a data file. Check it.")
    sheet = sheets[0]
    found = find_time_columns(sheet, Source(files=str(path), columns={"price": ""}))
    times = [header for header in vars(found).values() if header]
    columns = [c[c != ""] for c in sheet.columns() if c.name and c.name not in times]
    numeric = [str(c.name) for c in columns if len(c) and is_number(c.head(1000)).mean() > 0.5]
    if not numeric:
        raise InputError(
            f"{path} has no column of numbers. Its headers: {', '.join(sheet.headers)}."
        )
    labels = {str(c.name): list(c.unique()) for c in columns if c.name not in numeric}
    source = Source(files=str(path), columns=_guess(numeric))
    zones = [timezone] if timezone else [found.timezone] if found.timezone else _LIKELY_CLOCKS
    tried = []
    for zone in zones:
        tried.append((zone, *_try(data, source, labels, Clock(zone, HOUR))))
        if not tried[-1][2].startswith(_UNSETTLED):
            tried = tried[-1:]
            break
    zone, source, outcome = tried[0]

    notes = [
        f"Found in {path.name}: {len(sheets)} table(s), the first of {len(sheet.cells):,} rows."
    ]
    notes += [f"Time: {', '.join(times)}", f"Numbers: {', '.join(numeric)}"]
    notes += [
        f"{header}: {', '.join(labels[header][:_SHOWN])}" + ", ..." * (len(labels[header]) > _SHOWN)
        for header in source.where
    ]
    lines = [f"# {' '.join(note.split())}" for note in [*notes, outcome]]
    lines += [f"timezone: {zone}" + ("" if timezone else "   # check: the market's own clock")]
    lines += [
        "sources:",
        f"  - files: {_quoted(str(path))}   # relative to where you save this file",
    ]
    for key, pairs in (
        ("where", {k: v[0] for k, v in source.where.items()}),
        ("columns", source.columns),
    ):
        lines += [f"    {key}:"] * bool(pairs)
        lines += [
            f"      {_quoted(k) if key == 'where' else k}: {_quoted(v)}" for k, v in pairs.items()
        ]
    lines += [
        "known:",
        "  price: after_delivery   # or after_auction, for a day-ahead auction's price",
    ]
    if "load_forecast" in source.columns:
        lines.append("  # load_forecast: day_ahead   # if it is out by the issue time")
    return "\n".join(lines)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _guess(headers: list[str]) -> dict[str, str]:
    def fit(header: str) -> tuple[bool, bool]:
        return bool(_PRICE.search(plain(header))), not _NOT_THE_PRICE.search(plain(header))

    columns = {"price": max(headers, key=fit)}
    for header in (h for h in headers if _LOAD.search(plain(h)) and h != columns["price"]):
        columns.setdefault("load_forecast" if "forecast" in plain(header) else "load", header)
    return columns


def _try(
    data: bytes, source: Source, labels: dict[str, list[str]], clock: Clock
) -> tuple[Source, str]:
    """Read the file, keeping the first value of one label more each time that series clash."""
    while True:
        try:
            parts = [p for p in read_parts(data, source.files[0], source, clock) if len(p.frame)]
        except InputError as error:
            label = error.label if isinstance(error, ClashError) else None
            if label is None or label in source.where or label not in labels:
                return source, f"{_UNSETTLED} {error}"
            source = source.model_copy(
                update={"where": source.where | {label: (labels[label][0],)}}
            )
            continue
        if not parts or (prices := pd.concat([p.frame["price"] for p in parts]).dropna()).empty:
            return source, f"{_UNSETTLED} it holds no whole hour of prices."
        step = f"{parts[-1].steps[-1][1] // 60} minutes" if parts[-1].steps else parts[-1].period
        return source, (
            f"Read as below: a row per {step}; {len(prices):,} hours of prices from "
            f"{prices.index.min().isoformat()} "
            f"to {prices.index.max().isoformat()}, with a mean of {prices.mean():.2f}."
        )
