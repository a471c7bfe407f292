"""``meritcast state`` and ``meritcast fills``."""

from argparse import Namespace
from pathlib import Path

from meritcast.api.fills import content_of, record_fills
from meritcast.api.state import record_state
from meritcast.cli.output import check_out, emit, say
from meritcast.project.backup import prepare_for_push
from meritcast.project.locks import project_lock
from meritcast.project.paths import ProjectPaths


def run(arguments: Namespace) -> None:
    """Record a battery's charge, and print the plan that follows from it."""
    check_out(arguments.out)
    project = ProjectPaths(Path())
    with project_lock(project):
        card, table = record_state(project, arguments.name, arguments.stored, arguments.at)
        emit(table.reset_index(), arguments.out)
        say(*card.notes, card.line)
        prepare_for_push(project)


def fills(arguments: Namespace) -> None:
    """Record what has really cleared, and print the plan that follows from it."""
    check_out(arguments.out)
    project = ProjectPaths(Path())
    with project_lock(project):
        card, table, notes = record_fills(project, arguments.name, *content_of(arguments.file))
        emit(table.reset_index(), arguments.out)
        say(*notes, *card.notes, card.line)
        prepare_for_push(project)
