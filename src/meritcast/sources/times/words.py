"""What a header's words say about a time, in the languages of the larger markets."""

import re

from meritcast.sources.sheet import plain

_JOINED = "interval|period|hour|time|date|delivery|trading|stamp|utc|gmt"


def _words(words: str) -> re.Pattern[str]:
    return re.compile(f"(?<![^\\W\\d_])({words})(?![^\\W\\d_])")


def _also_joined(words: str, joined: str) -> re.Pattern[str]:
    """Match ``words``, and ``joined`` inside a header such as INTERVALENDTIME."""
    return _words(f"{words}|({_JOINED})*({joined})({_JOINED})*")


END = _also_joined(
    "ende|he|bis|to|till|until|fin|fine|einde|eind|slut|hasta|settlementdate", "end|ending"
)
START = _also_joined(
    "anfang|beginn|hb|von|from|inicio|début|debut|desde", "start|starting|begin|beginning"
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
WHEN = re.compile("time|date|datum|epoch|unix|stamp|zeit|fecha|start|index|^(ts|dt|t|\\d+)$")
REPEAT = _words("repeated|dst|dstflag")
ABOUT_THE_FILE = re.compile(r"publish|created|updated|modified|issued|(?<![a-z])run(?![a-z])")
_UTC = re.compile(r"(?<!mg)gmt(?![+-]\d)|utc(?![+-]\d|h\b|ome)")  # not in mgmt, Dutch or outcome
_CLOCKS = {"cet/cest": "Europe/Brussels", "eet/eest": "Europe/Athens", "wet/west": "Europe/Lisbon"}


def spaced(header: object) -> str:
    """Return a header in lower case, with the words of GMTIntervalEnd parted."""
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", str(header)))


def clock_in(words: str) -> str | None:
    """Return the clock that some headers name, if they do."""
    if offset := re.search(r"(?:utc|gmt) ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?(?![\d:])", words):
        if int(offset[3] or 0) or (offset[1] == "-" and int(offset[2]) > 12):
            return f"UTC{offset[1]}{int(offset[2]):02}:{offset[3] or '00'}"
        return f"Etc/GMT{'-' if offset[1] == '+' else '+'}{int(offset[2])}"
    named = (zone for mark, zone in _CLOCKS.items() if mark in words)
    return "UTC" if _UTC.search(words) else next(named, None)
