"""Bytes to text. The encoding is given, marked in the file, or proved by the names it must hold."""

import codecs
import re
import unicodedata
from collections.abc import Sequence

from meritcast.common.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_LEGACY = ["cp1252", "cp932", "gb18030", "cp949", "cp950", "cp1250", "cp1251", "cp1253", "cp1254"]
_LEGACY += ["cp1257", "iso8859_2", "euc_jp", "koi8_r", "cp850", "mac_roman"]
_HEAD = 2**16
_KANA = re.compile("[\u3041-\u30ff]{2}")


def decode(data: bytes, name: str, encoding: str | None = None, names: Sequence[str] = ()) -> str:
    """``names`` are headers and labels that the text should hold."""
    encoding = _marked(data) or encoding or encoding_of(data, name, names)
    return data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a\0")


def encoding_of(data: bytes, name: str, names: Sequence[str] = ()) -> str:
    if marked := _marked(data):
        return marked
    if b"\0" in data[:4096].rstrip(b"\0"):
        raise InputError(f"{name} is not text, a workbook or Parquet. Export it as CSV.")
    if data.isascii() or _is_utf8(data):
        return "utf-8"
    telling = [_folded(each) for each in names if not each.isascii()]
    heads = {encoding: data[:_HEAD].decode(encoding, errors="replace") for encoding in _LEGACY}
    found = {e: sum(each in _folded(text) for each in telling) for e, text in heads.items()}
    if any(found.values()):
        return max(found, key=found.__getitem__)
    if _KANA.search(heads["cp932"]) and "\ufffd" not in heads["cp932"][:-1]:
        return "cp932"
    if lines := b"\n".join(re.findall(rb"[^\n]*[\x80-\xff]{4}[^\n]*", data[:_HEAD])):
        from charset_normalizer import from_bytes  # whole words are not in Latin letters

        if guess := from_bytes(lines, cp_isolation=_LEGACY).best():
            return guess.encoding
    return "cp1252"


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()
