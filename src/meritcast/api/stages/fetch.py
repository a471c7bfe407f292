"""Keeping a market's files as they came."""

from os import PathLike
from pathlib import Path

from meritcast.project.paths import ProjectPaths
from meritcast.project.roster import series_of_file
from meritcast.sources import raw
from meritcast.sources.collect import Kept, collect
from meritcast.sources.spec import read_spec


def fetch(
    market_file: str | PathLike[str], kept: str | PathLike[str] | None = None
) -> list[raw.RawFile]:
    """Return the files that a market file names, and the downloads in its archive.

    Args:
        market_file: The path of the market file.
        kept: The folder of an earlier run's files, which stand in for any that a clone lacks.

    Example::

        files = meritcast.fetch("markets/demo.yaml")
    """
    path = Path(market_file)
    spec = read_spec(path, series_of_file(ProjectPaths(Path()), path))
    copies = Kept(Path(kept)) if kept else None
    if copies:
        copies.restore_archives(path, spec)
    return collect(path, spec, copies)
