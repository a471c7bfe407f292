"""An asset file's units. The code has MW, MWh and money per MWh, and a file may have kW."""

import re
from collections.abc import Iterator
from typing import Any

from meritcast.decisions.tariff import RATE_KEYS

Place = tuple[str | int, ...]

_IN_KILO = re.compile(r"(?P<stem>\w+_|)k(?P<unit>wh?)")
_MONEY_KEYS = ("wear", "cost", "rate", "value", *RATE_KEYS)  # Money per MWh, or per MW.
# Python cannot have a field named `from`.
_RENAMED = {"from": "since"}
# The values of these keys hold a user's own words, such as the headers of a file.
_OF_FILES = ("where", "unless", "scale")


def in_megawatts(content: Any, money_factor: float) -> Any:
    """Return an asset file's content with MW and MWh, and with its money times a factor."""
    if isinstance(content, list):
        return [in_megawatts(item, money_factor) for item in content]
    if not isinstance(content, dict):
        return content
    converted = {}
    for key, value in content.items():
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if key in RATE_KEYS and isinstance(value, dict):
            value = {"file": value, "scale": money_factor}
        elif is_number and key in _MONEY_KEYS:
            value = value * money_factor
        elif is_number and _IN_KILO.fullmatch(str(key)):
            value = value / 1000
        elif key not in _OF_FILES:
            value = in_megawatts(value, money_factor)
        converted[field_of(key)] = value
    return converted


def field_of(key: Any) -> Any:
    """Return the name that a key of an asset file has in the code."""
    found = _IN_KILO.fullmatch(str(key))
    return f"{found['stem']}m{found['unit']}" if found else _RENAMED.get(key, key)


def keys_of(content: Any, place: Place = ()) -> Iterator[Place]:
    """Yield the place of every key of an asset file."""
    if isinstance(content, list | dict):
        for key, value in content.items() if isinstance(content, dict) else enumerate(content):
            yield (*place, key)
            if key not in _OF_FILES:
                yield from keys_of(value, (*place, key))


def is_in_kilo(key: str | int) -> bool:
    """Say whether a key is in kW or kWh."""
    return bool(_IN_KILO.fullmatch(str(key)))


def place_as_written(content: Any, place: Place) -> Place:
    """Return the place in an asset file that has become a place in the validated content."""
    written: list[str | int] = []
    for key in place:
        if isinstance(content, dict) and isinstance(key, str) and key not in ("rules", "file"):
            usual = "from" if key == "since" else key
            key = next((given for given in content if field_of(given) == key), usual)
            content = content.get(key)
        elif isinstance(content, list) and isinstance(key, int):
            content = content[key]
        else:  # Validation has made a list of one entry, or a rate of a number.
            continue
        written.append(key)
    return tuple(written)


def in_kilo_words(text: str) -> str:
    """Return a message with each ``power_mw (0.005)`` in it as ``power_kw (5)``, and so on."""

    def converted(found: re.Match[str]) -> str:
        return f"{found[1]}k{found[2]} ({1000 * float(found[3]):g})"

    return re.sub(r"([_.])m(wh?) \(([\d.e+-]+)\)", converted, text)
