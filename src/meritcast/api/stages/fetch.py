"""Keeping a market's files as they came."""

from os import PathLike
from pathlib import Path

from meritcast.project.failures import Job
from meritcast.project.paths import Paths
from meritcast.sources import raw
from meritcast.sources.spec import read_spec


def fetch(market_file: str | PathLike[str]) -> list[raw.RawFile]:
    """Return the files that a market file names, and the downloads in its archive."""
    return raw.collect(Path(market_file), read_spec(Path(market_file)))


def save(files: list[raw.RawFile], paths: Paths) -> None:
    raw.save_raw(paths.raw, files)


def load_raw(paths: Paths, job: Job) -> list[raw.RawFile]:
    return raw.load_raw(paths.raw)
