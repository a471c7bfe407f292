"""Time and memory with many markets or a long history, on simulated data.

Run it as `python -m benchmarks.scale [CASE ...] [--folder FOLDER]`. Products run with little more
than their baselines. So the pipeline's own cost weighs as much as it can, and that is the part
which could grow faster than the job.
"""

import argparse
import re
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import show
from benchmarks.project import Project, release
from meritcast.products import product_names

_DAILY = ("day_ahead", "week_ahead")


@dataclass(frozen=True)
class Case:
    markets: int
    years: int = 2
    products: tuple[str, ...] = tuple(product_names())
    commit: str | None = None  # to run in place of this one


_CASES = {
    "one": Case(1),
    "one_released": Case(1, commit="f28fa68"),
    "ten": Case(10),
    "ten_released": Case(10, commit="f28fa68"),
    "ten_daily": Case(10, products=_DAILY),
    "forty_daily": Case(40, products=_DAILY),
    "twenty_years": Case(1, years=20),
}


def project_of(case: Case, folder: Path) -> Project:
    """Return the case's project. One that is already in the folder goes on where it stopped."""
    source = release(case.commit, folder / "release") if case.commit else None
    if (folder / "project").exists():
        return Project(folder / "project", source)
    folder.mkdir(parents=True, exist_ok=True)
    sections = {name: {"models": []} for name in product_names()}
    sections["day_ahead"] = {"models": ["lightgbm"]}
    files = {f"m{seed}": f"markets/m{seed}.yaml" for seed in range(case.markets)}
    project = Project.new(
        folder / "project", source, markets=files, **sections, products=list(case.products)
    )
    demo = (project.folder / "markets/demo.yaml").read_text()
    for seed, file in enumerate(files.values()):
        period = f"seed: {seed}, start: {2025 - case.years}-11-18, end: 2025-11-18"
        text = re.sub(r"simulate: \{.*\}", f"simulate: {{{period}}}", demo)
        (project.folder / file).write_text(text)
    return project


def measure(project: Project) -> dict[str, str]:
    cells = {}
    for label in ("First run", "Next day", "No change"):
        if label == "First run" and (project.folder / "dvc.lock").exists():
            continue
        if label == "Next day":
            project.add_a_day()
        run = project.run("dvc repro")
        cells[f"{label}, s (peak MB of a process)"] = f"{run.seconds:.1f} ({run.megabytes:.0f})"
    return cells


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*", default=[*_CASES])
    parser.add_argument("--folder", type=Path, help="keeps the projects, for another time")
    arguments, columns = parser.parse_args(), {}
    for name in arguments.cases:
        with TemporaryDirectory() as scratch:
            folder = (arguments.folder or Path(scratch)).resolve() / name
            columns[name] = measure(project_of(_CASES[name], folder))
        show("Scale", columns)
