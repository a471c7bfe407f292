"""Running a stage by its name. The module of that name does the work."""

import importlib
from pathlib import Path

from meritcast.common.errors import InputError
from meritcast.common.files import write_text
from meritcast.pipeline.layout import PRODUCT_STAGES, MarketPaths, Paths
from meritcast.pipeline.locks import REGISTRY, locked
from meritcast.pipeline.troubles import Job

_SUBJECTS = {
    **dict.fromkeys(["fetch", "ingest"], ("MARKET", "FILE")),
    **dict.fromkeys(PRODUCT_STAGES, ("MARKET", "PRODUCT")),
    "report": ("MARKET",),
}


def run_stage(stage: str, *subjects: str) -> None:
    if len(wanted := _SUBJECTS.get(stage, ())) != len(subjects):
        raise InputError(f"stage {stage} takes: {' '.join(wanted) or 'nothing'}.")
    if not subjects:
        with locked(REGISTRY):
            return _run(stage)
    job = Job(stage, subjects[0], subjects[1] if stage in PRODUCT_STAGES else None)
    paths = Paths(job.market, job.product) if job.product else MarketPaths(job.market)
    with locked("market", job.market, job.product or ""):
        job.clear()
        if stage != "report" and (causes := job.earlier("stopped")):
            job.note("blocked", causes[0])
        else:
            with job.contained():
                _run(stage, *subjects)
        for path in paths.outputs(stage):
            if not path.exists():
                _blank(path)


def _blank(path: Path) -> None:
    """Write an output that holds nothing, since DVC insists on each."""
    empty = {".json": "{}\n", ".csv": "day,loss\n"}
    write_text(path if path.suffix else path / "empty", empty.get(path.suffix, ""))


def _run(stage: str, *subjects: str) -> None:
    importlib.import_module(f"{__package__}.{stage}").run(*subjects)
