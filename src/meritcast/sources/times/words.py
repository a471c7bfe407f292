"""What a header's words say about a time, in the languages of the larger markets."""

import re
from functools import cache
from zoneinfo import available_timezones

import pandas as pd

from meritcast.sources.sheet import plain

# Words that a header may join to another word without a space.
_JOINED = (
    "intervall?|period|perioden|hour|time|date|delivery|trading|stamp|utc|gmt"
    "|zeit|punkt|datum|dato|tids?|tijd|aika"
)


def _words(words: str) -> re.Pattern[str]:
    """Match ``words`` with no letter on either side, as "end" is in "interval_end"."""
    return re.compile(f"(?<![^\\W\\d_])({words})(?![^\\W\\d_])")


def _also_joined(words: str, joined: str) -> re.Pattern[str]:
    """Match ``words``, and ``joined`` inside a header such as INTERVALENDTIME."""
    return _words(f"{words}|({_JOINED})*({joined})({_JOINED})*")


END = _also_joined(
    "he|bis|to|till?|tot(?=$| [(]| datum| tijd)|until|fin|fine|fim|einde|hasta|até|koniec|konec"
    "|bitiş|終了\\w*|(hora|fecha|data) final|settlementdate",
    "end|ending|ende|eind|slutt?|loppu|päättymis",
)
END_BY_CUSTOM = _words("settlement[ _]?date|interval_datetime")  # At AEMO, these mark ends.
END_IN_TITLE = _words("(hour|interval|period)s?[ -]ending|end of (each|the) (hour|interval|period)")
START = _also_joined(
    "anfang|hb|von|from|fra|van(?=$| [(]| datum| tijd)|od|dalle|in[ií]cio|inicial|inizio|début"
    "|debut|desde|開始\\w*",
    "start|starting|begin|beginn|beginning|alku",
)
HOUR = _words(
    "hours?|hourending|he|hb|hr|time|stunde|uhrzeit|zeit|hora|ora|heure|uur|godzina|hodina|saat"
    "|timme|tunti|tijd|von|from|start|mtu"
)
MINUTE = _words("min|minutes?|minuto|minuut")
QUARTER = _words("quarter|quarterhour|qh|viertelstunde|cuarto|quarto|kwartier|kvart")
PART = _words(f"interval|{QUARTER.pattern}")
PERIOD = _words(
    "period[oea]?|période|período|(trading|settlement)period|sp|slot|block|isp|ptu|okres"
    f"|half.?hour|時刻コード|コマ|{QUARTER.pattern}"
)
YEAR = _words("year|yr|yyyy|jahr|año|ano|année|anno|jaar|rok|år|vuosi|yıl|年")  # noqa: RUF001
MONTH = _words("month|mo|mm|monat|mes|mês|mois|mese|maand|miesiąc|månad|måned|kuukausi|ay|月")
DAY = _words("day|dy|dd|tag|día|dia|jour|giorno|dag|dzień|päivä|gün|日")
# The header of times that may be numbers, such as "unix_seconds", "ts" or a bare position.
WHEN = re.compile("time|date|datum|epoch|unix|millis|stamp|zeit|fecha|start|index|^(ts|dt|t|\\d+)$")
ZONE = _words("time[ _-]?zone|zeitzone|tz|tijdzone|tidszone?|fuseau horaire|zona horaria")
OFFSET = _words("offset|zone|utc|gmt")
REPEAT = _words("repeated|dst|dstflag")
# The whole header of a column of units.
UNIT = re.compile(
    r"(.*/)?(units?([ _]of[ _]measure(ment)?)?|uom|(maß|mess)?einheit|eenheid|unit[eéà]|unidade?"
    r"|enhe[dt]|yksikkö|jednostka)"
)
# The label of a row or a column that sums up others, such as "Daily average" or "Peak (9-20)".
SUMMARY = (
    r"(?i)(.*[ (])?(min|max|minimum|maximum|avg|average|mean|median|sum|(sub)?total|summe|gesamt"
    r"|mittel(wert)?|durchschnitt|media|promedio|moyenne|totale?|toplam|ortalama|base(load)?"
    r"|(off.?)?peak(load)?|rtc)([ .:(\d].*)?"
)
# The header of a time at which the file was made, such as "Last updated" or "run_time".
ABOUT_THE_FILE = re.compile(r"publish|created|updated|modified|issued|(?<![a-z])run(?![a-z])")
# UTC or GMT without an offset, but not the letters in "mgmt", "Dutch" or "outcome".
_UTC = re.compile(r"(?<!mg)gmt(?![+-]\d|/bst)|utc(?![+-]\d|h\b|ome)")
# An offset such as "utc+1" or "gmt -03:30".
_WITH_OFFSET = re.compile(r"(?:utc|gmt) ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?(?![\d:])")
_ZONE_NAME = re.compile(r"[a-z]+/[\w/+-]+")  # such as europe/london
# The boundaries between the words of GMTIntervalEnd.
_BETWEEN_WORDS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
# A remark such as "All times are in UTC" or "Time zone: CET", but not "Created at 10:00 UTC".
_STATED = re.compile(
    rf"(?:\b(?:times|timestamps|hours|zeiten|zeitangaben)|{ZONE.pattern})"
    r"(?: (?:are|is|sind|given|shown|in))*[ :=,;]+(?P<clock>[a-z][\w/+:-]*(?: [+-][\d:]+)?)"
)
_PAIRS = {
    "cet/cest": "Europe/Brussels",
    "eet/eest": "Europe/Athens",
    "wet/west": "Europe/Lisbon",
    "gmt/bst": "Europe/London",
}
# Names that only a clock with summer time has.
_CHANGING = {
    "cest|mesz": "Europe/Brussels",
    "eest": "Europe/Athens",
    "bst": "Europe/London",
    "e[pd]t": "America/New_York",
    "c[pd]t": "America/Chicago",
    "m[pd]t": "America/Denver",
    "p[pd]t": "America/Los_Angeles",
    "aedt": "Australia/Sydney",
}
# Names of standard times, which files often use for the local time of the whole year.
_STANDARD = {
    "cet|mez": "Europe/Brussels",
    "eet": "Europe/Athens",
    "wet": "Europe/Lisbon",
    r"est(?!\.)": "Etc/GMT+5",
    "cst": "Etc/GMT+6",
    "mst": "Etc/GMT+7",
    "pst": "Etc/GMT+8",
    "aest": "Australia/Brisbane",
}


def spaced(header: object) -> str:
    """Return a header in lower case, with the words of GMTIntervalEnd parted."""
    return plain(_BETWEEN_WORDS.sub(" ", str(header)))


def clock_in(words: str, market: str = "UTC") -> str | None:
    """Return the time zone that some words name, unless the name may mean the market's zone.

    Args:
        words: Headers or a remark, in lower case.
        market: The market's time zone.
    """
    for name in _ZONE_NAME.findall(words):
        if name in _zones():
            return _zones()[name]
    if offset := _WITH_OFFSET.search(words):
        return _zone_at(sign=offset[1], hours=int(offset[2]), minutes=int(offset[3] or 0))
    if _UTC.search(words):
        return "UTC"
    for pair, zone in _PAIRS.items():
        if pair in words:
            return zone
    for name, zone in (_CHANGING | _STANDARD).items():
        if found := _words(name).search(words):
            standard, summer = _seasons(market)
            has_summer_time = standard.utcoffset() != summer.utcoffset()
            has_same_offset = standard.utcoffset() == _seasons(zone)[0].utcoffset()
            has_same_name = plain(standard.tzname() or "") == found[0]  # China has a CST too.
            if has_same_name or (has_same_offset and (name in _STANDARD or has_summer_time)):
                return None
            return zone
    return None


def _zone_at(sign: str, hours: int, minutes: int) -> str:
    """Return the name of a fixed offset. The names under Etc have the opposite sign."""
    if minutes or (sign == "-" and hours > 12):
        return f"UTC{sign}{hours:02}:{minutes:02}"
    return f"Etc/GMT-{hours}" if sign == "+" else f"Etc/GMT+{hours}"


def clock_by_custom(words: str, market: str) -> str | None:
    """Return AEMO's clock, if the headers are AEMO's and the market is one of its regions.

    AEMO stamps its files in eastern standard time, all year and in every region.
    """
    is_nem = 9.5 <= standard_hours(market) <= 10 and market.startswith(("Australia/", "Etc/"))
    return "Australia/Brisbane" if is_nem and END_BY_CUSTOM.search(words) else None


def standard_hours(zone: str) -> float:
    """Return how far east of UTC a clock is in its winter."""
    return float(_seasons(zone)[0].utcoffset() / pd.Timedelta(hours=1))


def clock_of_all(names: list[str], market: str) -> str | None:
    """Return the clock that some names agree on. EST beside EDT is the clock that has both."""
    names = [plain(name) for name in names if name]
    names = [f"utc{name}" if name.startswith(("+", "-")) else name for name in names]
    changing = list(filter(_words("|".join(_CHANGING)).search, names))
    zones = {clock_in(name, market) for name in changing or names}
    return zones.pop() if len(zones) == 1 else None


def clock_in_title(title: str, market: str) -> str | None:
    """Return the clock of a remark such as "All times in UTC"."""
    named = (clock_in(found["clock"], market) for found in _STATED.finditer(plain(title)))
    return next(filter(None, named), None)


def _seasons(zone: str) -> list[pd.Timestamp]:
    """Return a moment of a clock's standard time, and one of any summer time."""
    moments = (pd.Timestamp(day, tz=zone) for day in ("2025-01-15", "2025-07-15"))
    return sorted(moments, key=lambda moment: moment.utcoffset())


@cache
def _zones() -> dict[str, str]:
    return {plain(zone): zone for zone in available_timezones() if zone != "Etc/UTC"}
