"""A comparison of models or of batteries' sizes, kept for the market's report."""

from pathlib import Path

from meritcast.common.config import Stored
from meritcast.report.figures import Figure


class Analysis(Stored):
    """What one `meritcast compare` or `meritcast size` has found."""

    title: str = ""
    made: str = ""
    lines: tuple[str, ...] = ()  # Its verdicts and notes.
    figures: tuple[Figure, ...] = ()  # Its chart, and its table.


def analyses_in(folder: Path) -> list[Analysis]:
    """Return the analyses in a folder that can be read, the newest first."""
    found = map(Analysis.or_empty, folder.glob("*.json"))
    return sorted((each for each in found if each.title), key=lambda each: each.made, reverse=True)
