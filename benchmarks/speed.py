"""The demo's everyday commands and its disk, beside those of the last release.

Run it as `python -m benchmarks.speed [FOLDER]`. FOLDER keeps the two projects, for another time.
"""

import sys
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import show
from benchmarks.project import Project, release

_RELEASE, _REPEATS = "f28fa68", 4  # a network trains on every fourth day


def _projects(folder: Path) -> dict[str, Project]:
    projects = {}
    for name, source in {_RELEASE: release(_RELEASE, folder / "release"), "now": None}.items():
        make = Project if (folder / name).exists() else Project.new
        projects[name] = make(folder / name, source)
        projects[name].run("dvc repro")
    return projects


def _next_day(project: Project) -> float:
    project.add_a_day()
    return project.run("dvc repro").seconds


def _megabytes(folder: Path) -> float:
    """Count a file once, however many hard links it has, as `du` does."""
    found = (file.stat() for file in folder.rglob("*") if file.is_file())
    return sum({status.st_ino: status.st_size for status in found}.values()) / 1e6


def main(folder: Path) -> None:
    projects, figures = _projects(folder), defaultdict(lambda: defaultdict(list))
    timed: dict[str, Callable[[Project], float]] = {
        "`forecast`, s": lambda p: p.run("meritcast forecast demo --product day_ahead").seconds,
        "`status`, s": lambda p: p.run("meritcast status", check=False).seconds,
        "A run with no change, s": lambda p: p.run("dvc repro").seconds,
        "The next day's run, s": _next_day,
    }
    sizes = {"The project grows a day, MB": "", "Of that in `mlruns/`": "mlruns"}
    before = {(n, s): _megabytes(p.folder / sizes[s]) for n, p in projects.items() for s in sizes}
    for row, measure in timed.items():
        for _ in range(_REPEATS):
            for name, project in projects.items():
                figures[name][row].append(measure(project))
    for name, project in projects.items():
        for row, part in sizes.items():
            grown = _megabytes(project.folder / part) - before[name, row]
            figures[name][row].append(grown / _REPEATS)
    means = {name: {row: np.mean(v) for row, v in own.items()} for name, own in figures.items()}
    means["Ratio"] = {row: now / means[_RELEASE][row] for row, now in means["now"].items()}
    show("The demo", {n: {row: f"{v:.2f}" for row, v in own.items()} for n, own in means.items()})


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch).resolve())
