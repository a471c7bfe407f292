"""The unit that a meter's file states for its values."""

import re

import pandas as pd

from meritcast.sources.sheet import Sheet
from meritcast.sources.times.words import UNIT, spaced

# How many MW or MWh a unit is.
IN_MEGA = {"W": 1e-6, "Wh": 1e-6, "kW": 1e-3, "kWh": 1e-3, "MW": 1.0, "MWh": 1.0}
_OTHERS = ["GWh", "GW", "kVAh", "kVA", "kvarh", "kvar", "varh", "therms", "therm", "m3", "m³"]
_OTHERS += ["ft3", "ccf", "%"]
_SPELLINGS = {unit.lower(): unit for unit in [*IN_MEGA, *_OTHERS]}
_SPELLINGS |= {"watt": "W", "watts": "W", "kilowatts": "kW", "kwh/h": "kW", "mwh/h": "MW"}
# A word of a header. A slash joins, so that a ratio such as W/m2 or EUR/kWh is no unit of a meter.
_WORD = re.compile(r"%|[^\W_]+(?:/[^\W_]+)?")
# These words are units only in brackets or at the end, unlike the W in "Roof W 2".
_SHORT = ("w", "m3", "%")
_IN_A_TITLE = re.compile(r"(?im)^\W*(?:units?|uom|einheit)\W+(\S+?)\W*$")
_JOINED = re.compile(r"(?<=[a-z]{2})(kWh|KWh|MWh|Wh|kW|KW|MW)$")  # the end of EnergyWh


def stated_units(sheet: Sheet, header: str, lines: pd.Index) -> tuple[str, ...]:
    """Return the units in a column's header, or else in a unit column, a row of units or a title.

    Args:
        sheet: The table.
        header: The header of the column of values, as the user names it.
        lines: The lines that have the meter's values.
    """
    place = sheet.find(header, "column")
    if unit := _in_header(sheet.headers[place]):
        return (unit,)
    texts = []
    for index, name in enumerate(sheet.headers):
        if index != place and UNIT.fullmatch(spaced(name)):
            texts += sheet.at(index)[sheet.cells.index.isin(lines)].unique().tolist()
    texts += [sheet.at(place, 1).iloc[0].strip("()[]")]
    units = _known(texts) or _known(_IN_A_TITLE.findall(sheet.title))
    return tuple(dict.fromkeys(units))


def _known(texts: list[str]) -> list[str]:
    return [_SPELLINGS[text.lower()] for text in texts if text.lower() in _SPELLINGS]


def _in_header(header: str) -> str | None:
    """Return the one unit that a header names. A unit in brackets outweighs any other."""
    units = _known(re.findall(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]", header))
    if not units:
        words = _WORD.findall(_JOINED.sub(r" \1", header))
        # In "Roof 10 kW", the unit belongs to the number and says nothing about the values.
        words = [
            word for before, word in zip(["", *words], words, strict=False) if not before.isdigit()
        ]
        units = _known([word for word in words[:-1] if word.lower() not in _SHORT] + words[-1:])
    return units[0] if len(set(units)) == 1 else None
