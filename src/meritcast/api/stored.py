"""Saving and loading each step's result. A step imports only its own code, as imports are slow."""

import shutil
from collections.abc import Sequence
from typing import Any

from meritcast.common.files import replacing
from meritcast.project.jobs import Job
from meritcast.project.paths import Paths

LOADED = ("raw", "table", "snapshot", "features", "ranking", "scores")


def load(name: str, paths: Paths, job: Job) -> Any:
    """Return the saved result that has one of the names in ``LOADED``."""
    match name:
        case "raw":
            from meritcast.sources.raw import load_raw

            return load_raw(paths.raw)
        case "table" | "snapshot":
            from meritcast.api.market import Market
            from meritcast.project.tables import load_market

            return Market(**vars(load_market(paths, "table" if name == "table" else "snapshot")))
        case "features":
            from meritcast.api.stages.features import load_features

            return load_features(paths, job)
        case "ranking":
            from meritcast.tuning.ranking import Ranking

            return Ranking.load(paths.ranking)
        case _:
            from meritcast.api.stages.backtest import load_scores

            return load_scores(paths)


def save(step: str, result: Any, paths: Paths, features: Any) -> None:
    """Write a step's result. ``features`` are those that the step has loaded, if any."""
    match step:
        case "fetch":
            from meritcast.sources.raw import save_raw

            save_raw(paths.raw, result)
        case "ingest":
            from meritcast.api.stages.ingest import save_market

            save_market(result, paths)
        case "features":
            from meritcast.project.outputs import save_features

            save_features(paths, result.rules, result.rows_or_reason)
        case "tune":
            result.save(paths.ranking)
        case "backtest":
            from meritcast.api.stages.backtest import save_scores

            save_scores(result, paths, features)
        case _:
            from meritcast.api.stages.train import save_model

            save_model(result, paths)


def is_skipped(job: Job) -> bool:
    """Say whether the step `features` found that the job's product is to be skipped."""
    from meritcast.project.outputs import features_header

    assert isinstance(job.paths, Paths)
    return bool(features_header(job.paths)[1])


_FOLDERS = {  # The folders in outputs/ that dvc.yaml names as each step's outputs.
    "fetch": ["raw"],
    "ingest": ["tables", "snapshots"],
    "features": ["features"],
    "tune": ["tuning"],
    "backtest": ["backtests"],
    "train": ["models"],
}


def close_step(step: str, job_paths: Sequence[Paths]) -> None:
    """Make the folders that DVC insists on, and gather what `dvc metrics` and `dvc plots` show."""
    from meritcast.report.figures import pngs
    from meritcast.report.results import Results

    outputs = job_paths[0].outputs
    for name in _FOLDERS.get(step, ()):
        (outputs / name).mkdir(exist_ok=True)
    # If `summary` were the first to write the index, it would change this step's output.
    if step == "report":
        from meritcast.project.report import write_index

        write_index(job_paths[0], [paths.market for paths in job_paths])
    if step == "backtest":
        with replacing(outputs / "metrics") as metrics, replacing(outputs / "plots") as plots:
            metrics.mkdir()
            plots.mkdir()
            for paths in job_paths:
                if not paths.results.exists() or Job(step, paths).stopped:
                    continue
                shutil.copyfile(paths.metrics, metrics / f"{paths.name}.json")
                shutil.copyfile(paths.daily_loss, plots / f"{paths.name}.csv")
                for key, png in pngs(Results.load(paths.results).figures).items():
                    (plots / f"{paths.name}-{key}.png").write_bytes(png)
