"""What the dvc.yaml of releases 0.1 and 0.2 needs, which has a stage for each market and product.

Each of those stages depends on a stamp of its own, and DVC insists on each of its outputs.
"""

from collections.abc import Mapping
from contextlib import suppress

from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError
from meritcast.common.files import digest, read_json, write_json, write_text
from meritcast.project.jobs import Job
from meritcast.project.paths import ProjectPaths


def is_older(project: ProjectPaths) -> bool:
    file = project.root / "dvc.yaml"
    return file.exists() and "outputs/stamps" in file.read_text(encoding="utf-8")


def require_plain_markets(project: ProjectPaths, markets: Mapping[str, object]) -> None:
    if is_older(project) and markets.keys() != read_yaml(project.params)["markets"].keys():
        raise InputError(
            "`zones` needs a dvc.yaml with one stage per step. Take dvc.yaml and pipelines/ from "
            "a new `meritcast init`."
        )


def write_stamps(project: ProjectPaths, scanned: Mapping[Job, str]) -> None:
    if not is_older(project):
        return
    folder = project.outputs / "stamps"
    for job, found in scanned.items():
        if job.step == "publish":
            continue
        name, before = "-".join(filter(None, [job.step, job.product])), {}
        with suppress(InputError):
            before = read_json(folder / job.paths.market / f"{name}.json", None)
        attempt = before.get("attempt", 0) + bool(job.failures)
        stamp = {"scanned": found or before.get("scanned", ""), "attempt": attempt}
        if stamp != before:
            write_json(folder / job.paths.market / f"{name}.json", stamp)
    write_json(folder / "publish.json", {"scanned": digest([*scanned.values()])})
    write_text(project.outputs / "troubles" / ".keep", "")


def fill_outputs(job: Job) -> None:
    """Leave an empty one for each that a failed or skipped job has not written."""
    for path in (path for path in job.outputs if not path.exists()):
        blank = {".json": "{}\n", ".csv": "day,loss\n"}.get(path.suffix, "")
        write_text(path if path.suffix else path / "empty", blank)
