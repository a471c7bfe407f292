"""Green Button's XML, in which North American utilities export a meter."""

from xml.etree.ElementTree import Element

import pandas as pd

from meritcast.sources.sheet import Sheet, sheet_of

_UNITS = {"72": "Wh", "38": "W", "169": "therms", "42": "m3", "119": "ft3", "73": "varh"}


def is_green_button(root: Element) -> bool:
    """Say whether a document has Green Button's readings."""
    return root.find(".//{*}IntervalReading/{*}timePeriod/{*}start") is not None


def read_green_button(root: Element, name: str) -> Sheet:
    """Return a row per reading, with the unit and the flow of the type of reading above it."""
    rows = []
    reading_type = root.find(".//{*}ReadingType")
    for element in root.iter():
        tag = element.tag.rpartition("}")[2]
        if tag == "ReadingType":
            reading_type = element
        elif tag == "IntervalReading":
            value = _text(element, "{*}value")
            exponent = _text(reading_type, "{*}powerOfTenMultiplier")
            if value and exponent not in ("", "0"):
                value = f"{value}e{exponent}"
            row = {
                "start": _text(element, "{*}timePeriod/{*}start"),
                "value": value,
                "unit": _UNITS.get(_text(reading_type, "{*}uom"), ""),
                "flowDirection": _text(reading_type, "{*}flowDirection"),
            }
            rows.append(row)
    return sheet_of(name, pd.DataFrame(rows, index=range(1, len(rows) + 1)))


def _text(element: Element | None, path: str) -> str:
    return "" if element is None else element.findtext(path, "").strip()
