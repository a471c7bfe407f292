"""Time and memory with many markets or a long history, on simulated data.

Run it as `python -m benchmarks.scale [CASE ...]`. Products run with little more than their
baselines. So the pipeline's own cost weighs as much as it can, and that is the part which could
grow faster than the job.
"""

import re
import sys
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
    "one_released": Case(1, commit="12ce647"),
    "ten": Case(10),
    "ten_released": Case(10, commit="12ce647"),
    "ten_daily": Case(10, products=_DAILY),
    "forty_daily": Case(40, products=_DAILY),
    "twenty_years": Case(1, years=20),
}


def measure(case: Case, scratch: Path) -> dict[str, str]:
    sections = {name: {"models": []} for name in product_names()}
    sections["day_ahead"] = {"models": ["lightgbm"]}
    files = {f"m{seed}": f"m{seed}.yaml" for seed in range(case.markets)}
    source = release(case.commit, scratch / "release") if case.commit else None
    project = Project.new(
        scratch / "project", source, markets=files, **sections, products=list(case.products)
    )
    demo, cells = (project.folder / "markets/demo.yaml").read_text(), {}
    for label, day in {"First run": 18, "Next day": 19, "No change": 19}.items():
        for seed, file in enumerate(files.values()):
            period = f"seed: {seed}, start: {2025 - case.years}-11-18, end: 2025-11-{day}"
            text = re.sub(r"simulate: \{.*\}", f"simulate: {{{period}}}", demo)
            (project.folder / file).write_text(text)
        run = project.run("dvc repro")
        cells[f"{label}, s (peak MB of a process)"] = f"{run.seconds:.1f} ({run.megabytes:.0f})"
    return cells


if __name__ == "__main__":
    columns = {}
    for name in sys.argv[1:] or _CASES:
        with TemporaryDirectory() as scratch:
            columns[name] = measure(_CASES[name], Path(scratch))
        show("Scale", columns)
