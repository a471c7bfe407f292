"""``meritcast upgrade``."""

from argparse import Namespace
from datetime import UTC, datetime
from pathlib import Path

from meritcast.common.errors import InputError
from meritcast.project.backup import require_pulled
from meritcast.project.housekeeping import require_space, sweep
from meritcast.project.locks import project_lock
from meritcast.project.paths import ProjectPaths
from meritcast.registry.store import store_errors
from meritcast.upgrade.steps import changes
from meritcast.upgrade.verify import load_everything


@store_errors()
def run(arguments: Namespace) -> int:
    """Upgrade the project, and return 1 if anything that it has stored does not load."""
    project = ProjectPaths(Path())
    if not (project.params.exists() and (project.root / "dvc.yaml").exists()):
        raise InputError("There is no params.yaml and dvc.yaml here. Go to a project's folder.")
    require_pulled(project)
    if arguments.dry_run:
        lines = [f"{change.path}: {change.why}" for change in changes(project)]
        print(*lines, "Nothing was changed." if lines else "The project is up to date.", sep="\n")
        return 0
    require_space(project.root)
    copies = project.scratch / "before-upgrade" / f"{datetime.now(UTC):%Y-%m-%dT%H%M%SZ}"
    with project_lock(project):
        sweep(project)  # A killed upgrade may have left a folder half replaced.
        # All changes are worked out first, so that a mistake in one file changes no other.
        needed = list(changes(project))
        for change in needed:
            change.make(project.root, copies)
            print(f"{change.path}: {change.why}", flush=True)
        loaded, faults = load_everything(project)
    if loaded:
        print(f"Loaded: {', '.join(f'{kind} {count:,}' for kind, count in loaded.items())}.")
    if needed:
        print(f"The earlier files are in {copies}. Next: run `dvc repro`, and commit the changes.")
    else:
        print("The project is up to date.")
    if faults:
        print("These did not load, and were left as they are:", *faults, sep="\n  ")
    return 1 if faults else 0
