"""The names of the months, in the languages of western Europe."""

import re
import unicodedata

# The names are English, German, French, Spanish, Italian, Dutch, Portuguese and Scandinavian.
_MONTHS = [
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


# Each name follows a space, so that a search for a space and some letters finds only its start.
_BARE = [f" {bare(names)}" for names in _MONTHS]
_FEWEST_LETTERS = 3


def month_named(name: str) -> int | None:
    """Return the month, from 1, that has a name which starts with ``name`` in some language.

    The result is None for fewer than three letters, and for letters that fit several months.
    """
    letters = bare(name)
    if len(letters) < _FEWEST_LETTERS:
        return None
    months = [number for number, names in enumerate(_BARE, 1) if f" {letters}" in names]
    return months[0] if len(months) == 1 else None


def _pattern() -> str:
    """Match each name, whole or cut to three or four letters, but no word such as "market"."""
    spellings: set[str] = set()
    for name in " ".join(_MONTHS + _BARE).split():
        spellings |= {name, name[:3], name[:4]}
    unambiguous = filter(month_named, spellings)
    return "|".join(sorted(unambiguous, key=lambda name: (-len(name), name)))


# A regular expression for the name of any month, in lower case.
MONTH_NAME = f"(?:{_pattern()})"
