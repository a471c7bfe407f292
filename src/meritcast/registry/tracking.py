"""A run per candidate, with its trials as children."""

import hashlib
import json
import math
import subprocess
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param

from meritcast.common.files import digest
from meritcast.forecasting.chart import Chart
from meritcast.forecasting.recipe import Recipe
from meritcast.market.table import MarketData
from meritcast.registry.store import Store
from meritcast.registry.tuning_charts import tuning_charts
from meritcast.report.leaderboard import label, number
from meritcast.report.results import Scored
from meritcast.tuning.ranking import Candidate

Times = Mapping[int, tuple[float, float]]  # Each trial's start and end, by the trial's number.

_DESCRIPTION = "mlflow.note.content"
_SOURCE = {"mlflow.source.name": "dvc repro", "mlflow.source.type": "LOCAL"}


def git_tags(folder: Path) -> dict[str, str]:
    """Return the project's commit, and whether tracked files differ from it."""

    def git(*words: str) -> str:
        return subprocess.run(
            ["git", *words], cwd=folder, capture_output=True, text=True
        ).stdout.strip()

    commit = git("rev-parse", "--verify", "--quiet", "HEAD")
    if not commit:
        return {"git_commit": "none"}
    changed = git("status", "--porcelain", "-uno", "--", ".", ":!dvc.lock", ":!ledger")
    return {
        "git_commit": commit,
        "mlflow.source.git.commit": commit,
        "git_dirty": str(bool(changed)).lower(),
    }


def dataset(market: MarketData, file: Path, name: str, path: str) -> DatasetInput:
    """Describe a table for MLflow. Its digest is the hash that dvc.lock has for ``path``."""
    md5 = hashlib.md5(file.read_bytes(), usedforsecurity=False).hexdigest()
    schema = {"mlflow_colspec": [{"name": column, "type": "double"} for column in market.table]}
    profile = {"num_rows": len(market.table), "num_elements": market.table.size}
    described = Dataset(name, md5, "local", *map(json.dumps, ({"uri": path}, schema, profile)))
    return DatasetInput(described, [InputTag("mlflow.data.context", "training")])


@dataclass(frozen=True)
class Tracker:
    """Logs to one experiment, once per ``key``: a hash of the results being published."""

    store: Store
    experiment: str
    key: str
    tags: dict[str, str]
    subject: str
    metric: str
    data: DatasetInput
    settings: Mapping[str, Any]  # The keys of params.yaml that the results depend on.

    def log(
        self, result: Scored, candidate: Candidate | None, charts: Mapping[str, bytes], times: Times
    ) -> str:
        """Return the id of the run of a backtest, and of its tuning if it had any.

        The run lasts as long as its trials took.
        """
        recipe = result.recipe
        if found := self._finished(recipe):
            return found
        about = f"Recent {label(self.metric)} {number(result.scores[self.metric])}. "
        about += candidate.changes if candidate else "The champion, from an earlier tuning."
        metrics = [(name, value, 0) for name, value in result.scores.items() if value is not None]
        metrics += [("daily_loss", value, n) for n, value in enumerate(result.daily_loss.values())]
        tags = {"recipe": recipe.id, "kind": "candidate", _DESCRIPTION: about}
        files = result.artifacts | {f"{key}.png": png for key, png in charts.items()}
        with self._run(recipe, candidate, tags, metrics, times) as (run_id, folder):
            for name, data in files.items():
                (folder / name).write_bytes(data)
        return run_id

    def log_member(self, member: Candidate, times: Times) -> None:
        """Log the tuning of an ensemble's member that does not compete itself."""
        if len(member.trials) > 1 and not self._finished(member.recipe):
            tags = {"kind": "member", _DESCRIPTION: f"A member of an ensemble. {member.changes}"}
            with self._run(member.recipe, member, tags, [], times):
                pass

    def log_test(self, run_id: str, p: float | None, reference: str) -> None:
        """Give a run the p-value of its test against the ``reference``, unless it has that one."""
        client = self.store.client
        logged = client.get_run(run_id).data
        if logged.tags.get("p_against") == reference:
            return
        if p is not None or "p" in logged.metrics:  # MLflow cannot delete an outdated metric.
            client.log_metric(run_id, "p", math.nan if p is None else p)
        client.set_tag(run_id, "p_against", reference)

    def _finished(self, recipe: Recipe) -> str | None:
        """Return the id of the recipe's finished run for these results, if there is one."""
        query = f"tags.content_key = '{digest(self.key, recipe.id)}'"
        for run in self.store.client.search_runs([self.experiment], query):
            if run.info.status == "FINISHED":
                return run.info.run_id
            self.store.client.delete_run(run.info.run_id)  # This attempt was interrupted.
        return None

    @contextmanager
    def _run(
        self,
        recipe: Recipe,
        candidate: Candidate | None,
        tags: dict[str, str],
        metrics: list[tuple[str, float, int]],
        times: Times,
    ) -> Iterator[tuple[str, Path]]:
        """Log a run with its trials. Yield its id, and a folder for further artifacts.

        Only a champion from an earlier tuning is no ``candidate``. Its rival may be the same model.
        """
        client = self.store.client
        spans = {n: (int(1000 * start), int(1000 * end)) for n, (start, end) in times.items()}
        took = _covered(spans.values())
        began = int(1000 * time.time()) - took
        if candidate:
            scores = {"cv": candidate.score, "compared": candidate.compared}
            metrics = metrics + [
                (f"{kind}_{self.metric}", score, 0)
                for kind, score in scores.items()
                if score is not None
            ]
        run_id = self._start(
            recipe.model if candidate else f"{recipe.model} (standing champion)",
            {"content_key": digest(self.key, recipe.id), **tags},
            {**self.settings, "model": recipe.model, **dict(recipe.flat())},
            metrics,
            began,
        )
        if candidate and candidate.trials[0].params:
            self._log_trials(run_id, recipe.model, candidate, spans, began)
        with TemporaryDirectory() as name:
            (Path(name) / "recipe.json").write_text(recipe.model_dump_json(indent=2))
            yield run_id, Path(name)
            if candidate:
                for chart in tuning_charts(candidate, self.metric):
                    Path(name, f"{chart.key}.png").write_bytes(self._drawn(chart))
            client.log_artifacts(run_id, name)
        client.set_terminated(run_id, end_time=began + took)

    def _log_trials(
        self,
        run_id: str,
        model: str,
        candidate: Candidate,
        spans: Mapping[int, tuple[int, int]],
        began: int,
    ) -> None:
        """Log each trial as a child of a run. A trial without a span gets the time ``began``."""
        for trial in candidate.trials:
            start, end = spans.get(trial.number, (began, began))
            child = self._start(
                f"{model} trial {trial.number}",
                {"mlflow.parentRunId": run_id, "kind": "trial", "state": trial.state},
                {"model": model, **trial.params},
                [(f"cv_{self.metric}", trial.score or 0.0, 0)] if trial.state == "complete" else [],
                start,
            )
            status = {"complete": "FINISHED", "pruned": "KILLED", "fail": "FAILED"}[trial.state]
            self.store.client.set_terminated(child, status, end)

    def _start(
        self,
        name: str,
        tags: dict[str, str],
        params: Mapping[str, Any],
        metrics: Sequence[tuple[str, float, int]],
        began: int,
    ) -> str:
        client = self.store.client
        now = int(time.time() * 1000)
        run_id = client.create_run(
            self.experiment, began, self.tags | _SOURCE | tags, name
        ).info.run_id
        client.log_inputs(run_id, [self.data])
        client.log_batch(
            run_id,
            [Metric(key, value, now, step) for key, value, step in metrics if math.isfinite(value)],
            [Param(key, str(value)) for key, value in params.items()],
        )
        return run_id

    def _drawn(self, chart: Chart) -> bytes:
        from meritcast.report.plots import draw  # It is slow to import, and only a tuning needs it.

        return draw(chart, self.subject)


def _covered(spans: Iterable[tuple[int, int]]) -> int:
    """Return the time in which any of the spans ran. A resumed study has pauses."""
    total = reached = 0
    for start, end in sorted(spans):
        total += max(end - max(start, reached), 0)
        reached = max(reached, end)
    return total
