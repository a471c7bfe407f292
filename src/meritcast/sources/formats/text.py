"""Bytes to text."""

import re
import unicodedata
from collections.abc import Sequence

from charset_normalizer import CharsetMatch, from_bytes

from meritcast.common.errors import InputError
from meritcast.market.month_names import MONTH_NAME

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "cp1250", "cp1251"]
_ENCODINGS += ["cp1253", "cp1254", "cp1257", "cp932", "gb18030", "cp949", "cp950", "iso8859_2"]
_ENCODINGS += ["euc_jp", "koi8_r", "cp850", "mac_roman"]
_HEAD = 2**16
_BEYOND_ASCII = re.compile(r"\w{0,9}[^\x00-\x7f] ?\w{0,9}")  # a word such as März
# What dates and numbers may hold beyond ASCII: a month's name, a currency, a space or a dash.
_IN_VALUES = re.compile(rf"(?i)\b{MONTH_NAME}\b|[€£]|zł|kč|\d[\xa0\u2019]\d|\u2013 ?\d")


def decode(data: bytes, name: str, encoding: str | None, names: Sequence[str] = ()) -> str:
    """Return a file's text, without a byte order mark or an old end-of-file mark.

    Args:
        data: The file's content.
        name: What an error calls the file.
        encoding: The encoding that the source states, if any. It wins over any guess.
        names: Headers and labels that the text should hold, which help to guess the encoding.
    """
    encoding = encoding or encoding_of(data, name, names)
    try:
        return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line}: this is not {encoding} text. Mend the line, or set `encoding` "
            "on this source."
        ) from None


def encoding_of(data: bytes, name: str, names: Sequence[str] = ()) -> str:
    """Return the likeliest encoding, of those in which the text holds the most known words."""

    def fit(match: CharsetMatch) -> tuple[bool, int, int]:
        head = data[:_HEAD].decode(match.encoding, errors="ignore")
        folded = _folded(head)
        named = sum(_folded(wanted) in folded for wanted in names)
        telling = " ".join(set(_BEYOND_ASCII.findall(head)))
        in_values = {found for found in _IN_VALUES.findall(telling) if not found.isascii()}
        return match.encoding == "utf_8", named, len(in_values)

    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=1)
    if not matches:
        raise InputError(f"{name} is not text, a workbook or Parquet. Export it as CSV.")
    return max(matches, key=fit).encoding if len(matches) > 1 else matches[0].encoding


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()
