"""The kinds of value that a market file's keys take, each with its check."""

import re
from datetime import timedelta
from difflib import get_close_matches
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator

from meritcast.common.config import mistake

# A time on the day before delivery, such as 11:00, or on a stated day, such as D-2 15:00.
_MOMENT = re.compile(
    r"(?:(?P<stated>D)(?P<days>-[1-7])? )?(?P<time>(?:[01]?\d|2[0-3]):[0-5]\d|24:00)"
)
_RESOLUTIONS = ("15min", "30min", "1h", "2h", "3h", "4h", "6h", "8h", "12h", "24h")


def offset_of(moment: str) -> timedelta:
    """Return by the wall clock how long after the start of the delivery day a ``Moment`` lies."""
    parts = _MOMENT.fullmatch(moment)
    assert parts
    days = int(parts["days"] or 0) if parts["stated"] else -1
    hours, minutes = map(int, parts["time"].split(":"))
    return timedelta(days=days, hours=hours, minutes=minutes)


def _moment(text: Any) -> str:
    if not _MOMENT.fullmatch(str(text)):
        raise mistake(
            f'{text!r} is no time of day. Write it like "11:00", up to "24:00", for the day before '
            'delivery, and like "D-2 15:00" or "D 10:00" for another day.'
        )
    return text


def _resolution(text: Any) -> str:
    spelt = {"60min": "1h", "1d": "24h"}.get(str(text), str(text))
    if spelt not in _RESOLUTIONS:
        raise mistake(
            f"a day cannot be cut into intervals of {text}. Choose from: {', '.join(_RESOLUTIONS)}."
        )
    return spelt


def _ascending(values: tuple[float, ...]) -> tuple[float, ...]:
    if not values or sorted(set(values)) != list(values):
        raise mistake("list one or more prices in ascending order, like [50, 100].")
    return values


def _timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise mistake(f"'{name}' is no time zone. {_timezone_hint(name)}") from None
    return name


def _timezone_hint(wrong: str) -> str:
    """Offer the nearest time zone, if any is near. There are too many to list them all."""
    zones = {zone.casefold(): zone for zone in sorted(available_timezones())}
    if near := get_close_matches(wrong.casefold(), zones, n=1, cutoff=0.7):
        return f"Did you mean '{zones[near[0]]}'?"
    return "Use an IANA name, such as Europe/Berlin."


def _duration(text: Any) -> str:
    if not re.fullmatch(r"\d{1,4} ?(s|min|h|d|D)", str(text)):
        raise mistake(f"{text!r} is no duration. Write it like 10min, 2h or 1d.")
    return text.replace("d", "D")


Timezone = Annotated[str, AfterValidator(_timezone)]
Duration = Annotated[str, BeforeValidator(_duration)]
Moment = Annotated[str, BeforeValidator(_moment)]
Resolution = Annotated[str, BeforeValidator(_resolution)]
Thresholds = Annotated[tuple[float, ...], AfterValidator(_ascending)]
