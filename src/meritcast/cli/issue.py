"""``meritcast issue`` and ``meritcast rewind``."""

from argparse import Namespace
from pathlib import Path

from meritcast.api.project import Project
from meritcast.project.backup import prepare_for_push
from meritcast.project.locks import project_lock
from meritcast.project.paths import MarketPaths


def issue(arguments: Namespace) -> None:
    """Download, and issue forecasts and plans from the standing champions."""
    Project().issue()


def rewind(arguments: Namespace) -> None:
    """Set aside the forecasts that are ahead of a market's data."""
    from meritcast.api.hourly import go_back

    paths = MarketPaths(Path(), arguments.name)
    with project_lock(paths):
        print(go_back(paths))
        prepare_for_push(paths)
