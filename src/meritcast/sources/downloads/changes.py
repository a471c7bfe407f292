"""Keeping only the changed lines of a long reply that differs little from an earlier one."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, partial

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import Clock
from meritcast.sources.formats.detect import read_files
from meritcast.sources.reader import read_parts
from meritcast.sources.spec import Source

_SHORTEST, _LONGEST = 2**16, 2**25  # bytes. A shorter or a longer reply is kept whole.
_MOST_SHARE = 1 / 8  # of the reply that its changes may take, before it is kept whole again
_MARGINS = (*range(60, 72), 400)  # unchanged lines to either side. Some cut through an interval.
_DATA_LINE = re.compile(rb"\d{4}\D?\d\d|\d\D\d\d?\D\d{4}")  # it holds a date

Tables = list[pd.DataFrame]


def changes_since(
    whole: bytes, earlier: bytes, data: bytes, sources: Sequence[Source], clock: Clock
) -> bytes | None:
    """Return the header of ``data`` and the stretch of its rows that differs from ``whole``.

    That is a CSV file like any other, and a later file's values win. It covers the ``earlier``
    changes too. It is returned only if it reads, on top of ``whole``, just as ``data`` does.
    """
    if not _SHORTEST <= len(data) <= _LONGEST:
        return None
    read = cache(partial(_tables, sources, clock))
    with suppress(InputError):
        for shorter in _stretches(_lines(whole, sources[0]), earlier, _lines(data, sources[0])):
            with suppress(InputError):
                if _stands_for(read(shorter), read(data), read(whole), read(earlier or shorter)):
                    return shorter
    return None


def _lines(data: bytes, source: Source) -> bytes:
    """Return a reply with a line for each row: as it is, or else its table as CSV."""
    if not data[:99].lstrip().startswith((b"{", b"[", b"<", b"PK", b"\x1f\x8b")):
        return data
    sheets = [
        sheet for each in read_files(data, "the reply", source, any_column=True) for sheet in each
    ]
    return "".join(s.cells.to_csv(header=s.headers, index=False) for s in sheets).encode()


def _tables(sources: Sequence[Source], clock: Clock, data: bytes) -> Tables:
    """Return what each source reads in a reply: its values, or their vintages if it has them."""
    tables = []
    for part in (p for source in sources for p in read_parts(data, "the reply", source, clock)):
        dated = {n: pd.Series(v.value, [v.time, v.published]) for n, v in part.vintages.items()}
        tables.append(pd.DataFrame(dated) if dated else part.frame)
    return tables


def _stretches(whole: bytes, earlier: bytes, data: bytes) -> Iterator[bytes]:
    lines, known = data.splitlines(keepends=True), set(whole.splitlines(keepends=True))
    head = next((k for k, line in enumerate(lines) if _DATA_LINE.search(line)), 0)
    if not (new := [k for k in range(head, len(lines)) if lines[k] not in known]):
        return
    kept = set(earlier.splitlines(keepends=True))
    again = [k for k in range(head, len(lines)) if lines[k] in kept]
    for margin in _MARGINS:
        first, last = min([new[0] - margin, *again[:1]]), max([new[-1] + margin, *again[-1:]])
        shorter = b"".join(lines[:head] + lines[max(first, head) : last + 1])
        if len(shorter) <= _MOST_SHARE * len(data):
            yield shorter


def _stands_for(own: Tables, wanted: Tables, whole: Tables, earlier: Tables) -> bool:
    return len(own) == len(wanted) == len(whole) == len(earlier) and all(
        before.index.isin(short.index).all()
        and short.equals(table.reindex(short.index))
        and ((short.combine_first(first).reindex_like(table) == table) | table.isna()).all(
            axis=None
        )
        for short, table, first, before in zip(own, wanted, whole, earlier, strict=True)
    )
