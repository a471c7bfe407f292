"""``meritcast issue`` and ``meritcast rewind``."""

from argparse import Namespace
from pathlib import Path

from meritcast.api.project import Project
from meritcast.project.backup import prepare_for_push
from meritcast.project.locks import project_lock
from meritcast.project.paths import MarketPaths


def issue(arguments: Namespace) -> None:
    Project().issue()


def rewind(arguments: Namespace) -> None:
    from meritcast.api.hourly import go_back

    with project_lock(paths := MarketPaths(Path(), arguments.name)):
        print(go_back(paths))
        prepare_for_push(paths)
