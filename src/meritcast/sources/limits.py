"""How much a file or a market may hold. Within these limits, reading needs under 2 GB of memory.

Each limit is checked before the memory that it guards is spent.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from meritcast.common.errors import InputError

MOST_YEARS = 50


class LimitError(InputError):
    """A file or a market is past a limit."""


@contextmanager
def within_memory(name: str) -> Iterator[None]:
    """Refuse a file that needs more memory than this process may have."""
    try:
        yield
    except MemoryError:
        raise LimitError(f"{name} does not fit in memory. Split it into several files.") from None


@dataclass(frozen=True)
class Limit:
    """The ``most`` that there may be of what is ``counted``, and what to do about more."""

    most: int
    counted: str
    remedy: str = "Split it into several files."

    def check(self, count: float, name: str) -> None:
        """Refuse the file ``name`` if its count is past the limit."""
        if count > self.most:
            raise self.error(name)

    def error(self, name: str) -> LimitError:
        """Return the error for the file ``name``, which is past the limit."""
        return LimitError(
            f"{name} is over the limit of {self.most:,} {self.counted}. {self.remedy}"
        )


@dataclass
class Tally:
    """A running count of what the file ``name`` has used of a limit."""

    limit: Limit
    name: str
    count: int = 0

    def add(self, count: int) -> None:
        """Count some more, and refuse the file if the total is past the limit."""
        self.count += count
        self.limit.check(self.count, self.name)


_NARROW = "Split it into several files, or keep one series with `where`."
_AS_CSV = "Split it, or save it as CSV."

UNPACKED_BYTES = Limit(2**30, "bytes in an archive", "Unpack it first.")
MEMBERS = Limit(10_000, "files in an archive", "Unpack it first.")
TABLES = Limit(1_000, "tables")
COLUMNS = Limit(10_000, "columns", "Delete those that are not used.")
LINE = Limit(2**20, "characters in a line", "Check that it is a table with a row to each line.")
LINES = Limit(25_000_000, "lines")
ROWS = Limit(2_500_000, "rows", _NARROW)
CELLS = Limit(15_000_000, "cells in the columns that are read", _NARROW)
TEXT = Limit(2**28, "characters in its cells", _NARROW)
WORKBOOK_CELLS = Limit(8_000_000, "cells in a workbook", _AS_CSV)
DOCUMENT_BYTES = Limit(2**26, "bytes for JSON, XML and HTML", _AS_CSV)
JSON_VALUES = Limit(4_000_000, "values for JSON", _AS_CSV)
TAGS = Limit(2_000_000, "tags and attributes", _AS_CSV)
MARKUP_CELLS = Limit(4_000_000, "cells for XML and HTML", _AS_CSV)
XML_PATHS = Limit(1_000, "kinds of element", _AS_CSV)
QUOTE_CELLS = Limit(500_000, "cells for quotes", "Keep only the contracts and days that you need.")
VALUES = Limit(
    15_000_000,
    "values at the market's resolution",
    "Look for a mistyped date, or read fewer years or columns.",
)
