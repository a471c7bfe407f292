"""The names of the months, in the languages of western Europe."""

import re
import unicodedata

_MONTHS = [  # English, German, French, Spanish, Italian, Dutch, Portuguese and Scandinavian
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février febrero febbraio februari fevereiro",
    "march märz maerz mrz mars marzo maart mrt março marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro desember",
]


def bare(text: str) -> str:
    """Return the words in lower case, without accents or marks."""
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    return " ".join(re.findall(r"[^\W_]+", letters))


_BARE = [f" {bare(names)}" for names in _MONTHS]


def month_named(name: str) -> int | None:
    """Return the month, from 1, whose name in some language starts with three letters or more."""
    start = f" {bare(name)}"
    found = [number for number, names in enumerate(_BARE, 1) if start in names]
    return found[0] if len(found) == 1 and len(start) > 3 else None


def _pattern() -> str:
    """Match each name, whole or cut to three or four letters, but no word such as "market"."""
    spelt = {name[:cut] for name in " ".join(_MONTHS + _BARE).split() for cut in (3, 4, None)}
    return "|".join(sorted(filter(month_named, spelt), key=lambda name: (-len(name), name)))


MONTH_NAME = f"(?:{_pattern()})"
