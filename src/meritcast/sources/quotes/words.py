"""What the headers and labels of a table of quotes say, in the languages of the larger markets."""

import re
from collections.abc import Iterable

from meritcast.common.errors import InputError
from meritcast.sources.sheet import Sheet
from meritcast.sources.times.words import spaced

# The words for each kind of contract. The first kind that fits counts.
_KINDS = {
    "off-peak": r"off.?peak|hors.?pointe|fuori.?picco|valle|2x16|7x8",
    "peak": r"(on.?)?peak(.?load)?|spitzen?(last)?|pointe|punta|picco|piek(last)?|[56]x16|pk",
    "base": r"base(.?load)?|grundlast|basis(last)?|7x24|atc|rtc|bl",
}
KIND = re.compile(rf"(?i)\b({'|'.join(_KINDS.values())})\b")
# The patterns below are for headers: PERIOD fits "Contract", PUBLISHED "Trade date", WHEN
# "Timestamp", END "Delivery end", and DELIVERY any date of the contract, such as "Expiry".
PERIOD = re.compile(r"period|produ[ck]t|prod[ou]|contra|kontrakt|deliver|liefer|month|matur|tenor")
PUBLISHED = re.compile(r"publish|trad(e|ing).?(date|day)|\bas.?of|handelstag|updated")
WHEN = re.compile(r"\b(date|day|datum|dato|data|fecha|time|timestamp|stand)\b")
END = re.compile(r"\b(end|ende|lieferende|to|until|bis|fin|fine)\b")
DELIVERY = re.compile(rf"deliver|liefer|expir|matur|last trad|\b(start|begin|from)|{END.pattern}")


def words_of(text: str) -> str:
    """Return a text such as TradeDate or trade_date as words in lower case."""
    return spaced(text).replace("_", " ")


def saying(sheet: Sheet, pattern: re.Pattern[str] | str) -> list[int]:
    """Return the indexes of the columns whose headers' words hold a pattern."""
    return [k for k, header in enumerate(sheet.headers) if re.search(pattern, words_of(header))]


def kinds_of(texts: Iterable[str]) -> list[str | None]:
    """Return base, peak, off-peak or None for every text. PL is peak beside BL, and else Poland."""
    said = [words_of(text) for text in texts]
    if any(re.search(r"\bbl\b", text) for text in said):
        said = [re.sub(r"\bpl\b", "peak", text) for text in said]
    return [_kind_of(text) for text in said]


def _kind_of(words: str) -> str | None:
    for kind, pattern in _KINDS.items():
        if re.search(rf"\b({pattern})\b", words):
            return kind
    return None


def no_header(sheet: Sheet) -> InputError:
    """Return the error for a table in which no periods or no prices can be found."""
    return InputError(f"{sheet.name} must start with the line `period,base,peak`. Add it.")
