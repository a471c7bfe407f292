"""What the headers and labels of a table of quotes say, in the languages of the larger markets."""

import re
from collections.abc import Iterable

from meritcast.common.errors import InputError
from meritcast.sources.sheet import Sheet
from meritcast.sources.times.words import spaced

_KINDS = {  # of which the first that fits counts
    "off-peak": r"off.?peak|hors.?pointe|fuori.?picco|valle|2x16|7x8",
    "peak": r"(on.?)?peak(.?load)?|spitzen?(last)?|pointe|punta|picco|piek(last)?|[56]x16|pk",
    "base": r"base(.?load)?|grundlast|basis(last)?|7x24|atc|rtc|bl",
}
KIND = re.compile(rf"(?i)\b({'|'.join(_KINDS.values())})\b")
PERIOD = re.compile(r"period|produ[ck]t|prod[ou]|contra|kontrakt|deliver|liefer|month|matur|tenor")
PUBLISHED = re.compile(r"publish|trad(e|ing).?(date|day)|\bas.?of|handelstag|updated")
WHEN = re.compile(r"\b(date|day|datum|dato|data|fecha|time|timestamp|stand)\b")
END = re.compile(r"\b(end|ende|lieferende|to|until|bis|fin|fine)\b")
DELIVERY = re.compile(rf"deliver|liefer|expir|matur|last trad|\b(start|begin|from)|{END.pattern}")


def words_of(text: str) -> str:
    return spaced(text).replace("_", " ")


def saying(sheet: Sheet, pattern: re.Pattern[str] | str) -> list[int]:
    return [k for k, header in enumerate(sheet.headers) if re.search(pattern, words_of(header))]


def kinds_of(texts: Iterable[str]) -> list[str | None]:
    """Return base, peak, off-peak or None for each. PL is peak beside BL, and else Poland."""
    said = [words_of(text) for text in texts]
    if any(re.search(r"\bbl\b", text) for text in said):
        said = [re.sub(r"\bpl\b", "peak", text) for text in said]
    return [
        next((kind for kind, own in _KINDS.items() if re.search(rf"\b({own})\b", text)), None)
        for text in said
    ]


def no_header(sheet: Sheet) -> InputError:
    return InputError(f"{sheet.name} must start with the line `period,base,peak`. Add it.")
