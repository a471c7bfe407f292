"""Times of day, days and seasons, as an asset file writes them."""

import re
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator

from meritcast.common.config import Strict, mistake
from meritcast.market.rules import Rules

_TIME = r"\s*((?:[01]?\d|2[0-3]):[0-5]\d|24:00)\s*"
MINUTES_PER_DAY = 24 * 60
WHOLE_DAY = "00:00-24:00"
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_KINDS_OF_DAY = ("weekdays", "weekends", "workdays", "holidays")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)


def _time(text: Any) -> str:
    if not re.fullmatch(_TIME, str(text)):
        raise mistake(f'{text!r} is no time of day. Write it like "07:00".')
    return str(text).strip()


def _spans(given: Any) -> str:
    text = (
        ",".join(map(str, given)) if isinstance(given, list) else str(given).replace("\u2013", "-")
    )
    if not all(re.fullmatch(f"{_TIME}-{_TIME}", span) for span in text.split(",")):
        raise mistake(f'{given!r} is no span of the day. Write it like "06:00-22:00".')
    return text


def _words(given: Any) -> list[str]:
    items = given if isinstance(given, list | tuple) else [given]
    return [word.strip().lower() for item in items for word in str(item).split(",")]


def _in_cycle(word: str, names: Sequence[str], example: str) -> list[int]:
    """Return the positions in ``names`` that a name, or a range such as ``nov-mar``, stands for."""
    ends = []
    for end in map(str.strip, word.split("-", 1)):
        found = [k for k, name in enumerate(names) if len(end) >= 3 and name.startswith(end)]
        if names is _MONTHS and end.isdecimal() and 1 <= int(end) <= len(names):
            found = [int(end) - 1]
        if not found:
            raise mistake(f"'{word}' is not known. Write it like {example}.")
        ends.append(found[0])
    length = (ends[-1] - ends[0]) % len(names) + 1
    return [(ends[0] + k) % len(names) for k in range(length)]


def _days(given: Any) -> list[str]:
    days = []
    for word in _words(given):
        if word in _KINDS_OF_DAY:
            days.append(word)
        else:
            example = f"{', '.join(_KINDS_OF_DAY)}, sat or mon-thu"
            days += [_WEEKDAYS[k] for k in _in_cycle(word, _WEEKDAYS, example)]
    return days


def _months(given: Any) -> list[int]:
    return [k + 1 for word in _words(given) for k in _in_cycle(word, _MONTHS, "[6, 7] or nov-mar")]


TimeOfDay = Annotated[str, BeforeValidator(_time)]
Spans = Annotated[str, BeforeValidator(_spans)]


class When(Strict):
    """Some times of the year, on the market's clock. A key that is left out allows all.

    Attributes:
        days: Days of the week, or kinds of day. ``workdays`` are weekdays that are no holidays.
        hours: Spans of the day, with commas between them.
        months: Months, from 1 to 12.
    """

    days: Annotated[tuple[str, ...], BeforeValidator(_days)] = ()
    hours: Spans = WHOLE_DAY
    months: Annotated[tuple[int, ...], BeforeValidator(_months)] = ()

    def holds(self, times: pd.DatetimeIndex, rules: Rules) -> np.ndarray:
        """Say for each instant whether it lies within these times."""
        holds = minutes_in(self.hours)[minutes_of(times)]
        if self.months:
            holds &= np.isin(times.month, self.months)
        if self.days:
            weekday = times.day_of_week.to_numpy()
            is_holiday = rules.is_holiday(rules.clock.days(times))
            kinds = {name: weekday == number for number, name in enumerate(_WEEKDAYS)}
            kinds |= {"weekdays": weekday < 5, "weekends": weekday >= 5, "holidays": is_holiday}
            kinds["workdays"] = kinds["weekdays"] & ~is_holiday
            holds &= np.any([kinds[name] for name in self.days], axis=0)
        return holds


def minute_of(time: str) -> int:
    """Return how many minutes after midnight a ``TimeOfDay`` lies."""
    hours, minutes = time.split(":")
    return 60 * int(hours) + int(minutes)


def minutes_of(times: pd.DatetimeIndex) -> np.ndarray:
    """Return by the wall clock how many minutes after midnight each time lies."""
    return times.tz_localize(None).to_numpy().astype("datetime64[m]").astype(int) % MINUTES_PER_DAY


def minutes_in(spans: str) -> np.ndarray:
    """Say for each minute of the day whether it lies in one of some ``Spans``."""
    minutes = np.arange(MINUTES_PER_DAY)
    is_inside = np.zeros(MINUTES_PER_DAY, bool)
    for span in spans.split(","):
        start, end = map(minute_of, span.split("-"))
        if start < end:
            is_inside |= (start <= minutes) & (minutes < end)
        else:  # The span goes through midnight.
            is_inside |= (start <= minutes) | (minutes < end)
    return is_inside


def intervals(start: pd.Timestamp, end: pd.Timestamp, step: pd.Timedelta) -> pd.DatetimeIndex:
    """Return the starts of the intervals from ``start`` until ``end``, in the zone of ``end``."""
    count = max((end - start) // step, 0)
    first = start.tz_convert(end.tz)
    return pd.date_range(first, periods=count, freq=step, unit="us", name="time")


def finer(times: pd.DatetimeIndex, step: pd.Timedelta, fine: pd.Timedelta) -> pd.DatetimeIndex:
    """Return the parts of consecutive intervals of length ``step``, each of length ``fine``."""
    return intervals(times[0], times[-1] + step, fine)
