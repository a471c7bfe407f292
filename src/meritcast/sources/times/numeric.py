"""Times that are written as numbers, turned into the usual text."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

# A date and a time without marks, such as 202403301400.
_RUN_TOGETHER = r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)([0-2]\d)([0-5]\d)?([0-5]\d)?"
# The time since 1970, from seconds down to nanoseconds, such as 1711807200 or 1.7118072e+12.
_EPOCH = r"(\d{9,10}|\d{12,13}|\d{15,16}|\d{18,19})(\.\d*)?|\d\.\d+[eE]\+?(0?9|12)"
# An epoch as .NET writes it, such as /Date(1711807200000+0100)/.
_WRAPPED = r"/Date\((\d{12,13})(?:[+-]\d{4})?\)/"
# A spreadsheet's days since 1899-12-30, such as 45381.25, for the years from 1954 to 2119.
SERIAL = r"[2-7]\d{4}([.,]\d+)?"
_SERIAL_OF_1970 = 25_569
_MINUTES_PER_DAY = 1440


def kind_of(sample: list[str]) -> str | None:
    """Return the pattern of the numeric time that most of these cells are, if any."""
    for pattern in (_RUN_TOGETHER, _EPOCH, _WRAPPED, SERIAL):
        if 2 * sum(bool(re.fullmatch(pattern, cell, re.ASCII)) for cell in sample) > len(sample):
            return pattern
    return None


def as_text(cells: pd.Series, kind: str) -> pd.Series:
    """Return ISO 8601 times for the cells of this ``kind``, and the others as they are."""
    if kind == _WRAPPED:
        return as_text(cells.str.replace(f"^{kind}$", r"\1", regex=True), _EPOCH)
    if kind == _RUN_TOGETHER:
        parts = cells.str.extract(f"^{kind}$").fillna({4: "00", 5: "00"})
        text = parts[0] + "-" + parts[1] + "-" + parts[2] + " " + parts[3] + ":" + parts[4]
        return text.fillna(cells).rename(cells.name)
    valid = cells.str.fullmatch(kind)
    numbers = pc.cast(pa.array(cells.where(valid, "1").str.replace(",", ".")), pa.float64())
    values = numbers.to_numpy()
    if kind == SERIAL:
        seconds = 60 * np.round((values - _SERIAL_OF_1970) * _MINUTES_PER_DAY)
    else:  # An epoch's size shows if it is in seconds, milliseconds, microseconds or nanoseconds.
        per_second = 1000.0 ** np.searchsorted([1e11, 1e14, 1e17], values)
        seconds = np.ceil(values / per_second - 1e-6)
    stamps = pc.cast(pa.array(seconds.astype("datetime64[s]")), pa.large_string()).to_pandas()
    text = stamps.set_axis(cells.index) + ("" if kind == SERIAL else "Z")
    return text.where(valid, cells).rename(cells.name)


def are_fractions_of_a_day(sample: list[str]) -> bool:
    """Say whether cells are times of day as a spreadsheet keeps them: 0.041667 is 01:00."""
    if not all(re.fullmatch(r"0([.,]\d+)?|1([.,]0*)?", cell, re.ASCII) for cell in sample):
        return False
    if max(map(len, sample), default=0) <= 5:  # Short numbers such as 0.25 may be anything.
        return False
    five_minutes = np.array([288 * float(cell.replace(",", ".")) for cell in sample])
    return bool((abs(five_minutes - five_minutes.round()) < 0.05).all())


def as_times_of_day(cells: pd.Series) -> pd.Series:
    """Return fractions of a day as times such as 01:00, and other cells as they are."""
    fractions = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
    minutes = (_MINUTES_PER_DAY * fractions).round()
    texts = minutes.map(lambda count: f"{count // 60:02.0f}:{count % 60:02.0f}")
    return cells.mask(minutes.between(0, _MINUTES_PER_DAY), texts)


def dates_of(year: pd.Series, month: pd.Series, day: pd.Series) -> pd.Series:
    """Join three columns of text into dates such as 2024-3-30."""
    year, month, day = (part.str.removesuffix(".0") for part in (year, month, day))
    return year + "-" + month + "-" + day
