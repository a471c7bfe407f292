"""What a script in pipelines/ is given, and how it is run for each market and product."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from meritcast.api import stored
from meritcast.api.project import Project
from meritcast.common.command import as_command
from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError, choices
from meritcast.common.files import digest_path, remove
from meritcast.project.format import require_current_format
from meritcast.project.jobs import Job
from meritcast.project.locks import stage_lock
from meritcast.project.paths import PRODUCT_STEPS, ProjectPaths
from meritcast.project.roster import forecasts_of, roster

_WITH_JOBS = ("fetch", "ingest", *PRODUCT_STEPS, "report")
_OF_MARKET = ("raw", "table", "snapshot", "quality", "report", "plots")
# The names in `Stage.files` of a product's paths.
_OF_PRODUCT = {name: name for name in ("features", "ranking", "daily_loss")}
_OF_PRODUCT |= {"scores": "metrics", "model": "models", "forecast": "latest"}


class Stage:
    """A script's work for one market or product. ``meritcast.run_step`` and ``stage`` make it.

    Args:
        name: The name of the step or stage.
        market: The market's name, or "" where the stage has none.
        product: The product's name, or "" where the stage has none.

    Attributes:
        name: As given, and so are ``market`` and ``product``.
        project: The ``Project`` in the working folder.
    """

    def __init__(self, name: str, market: str = "", product: str = "") -> None:
        self.name = name
        self.market = market
        self.product = product
        self.project = Project()
        self._paths = ProjectPaths(Path()).of(market, product)
        self._loaded: dict[str, Any] = {}

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The content of params.yaml, with the market's own keys in place of the project's."""
        listed = (
            roster(self._paths, self.market, with_data=True).get(self.market)
            if self.market
            else None
        )
        return listed.settings if listed else read_yaml(self._paths.params)

    @cached_property
    def files(self) -> dict[str, Path]:
        """The paths of its market's and product's files, such as ``table`` and ``forecast``."""
        if not self.market:
            return {}
        names = {name: name for name in _OF_MARKET}
        if self.product:
            names |= _OF_PRODUCT
        files = {name: getattr(self._paths, key) for name, key in names.items()}
        listed = roster(self._paths, self.market, with_data=True).get(self.market)
        if listed:
            files["market"] = listed.file
        return files

    def load(self, name: str) -> Any:
        """Return what an earlier step saved.

        Args:
            name: ``raw``, ``table``, ``snapshot``, ``features``, ``ranking`` or ``scores``.
        """
        known = [result for result in stored.LOADED if result in self.files]
        if name not in known:
            raise InputError(f"stage {self.name} cannot load '{name}'. {choices(name, known)}")
        self._loaded[name] = stored.load(name, self._paths, Job(self.name, self._paths))
        return self._loaded[name]

    def save(self, result: Any) -> None:
        """Write a shipped step's outputs.

        Args:
            result: What the step's verb, such as ``meritcast.tune``, has returned.
        """
        if self.name not in _WITH_JOBS or self.name == "report":
            raise InputError(f"stage {self.name} has no outputs of ours. Write your own files.")
        stored.save(self.name, result, self._paths, self._loaded.get("features"))


def run_step(name: str, work: Callable[[Stage], None]) -> None:
    """Do a shipped step for each market, or each market and product, that is out of date.

    The jobs run side by side on ``jobs`` cores. A job's failure is recorded, and the others go on.

    Args:
        name: ``fetch``, ``ingest``, ``features``, ``tune``, ``backtest``, ``train`` or ``report``.
        work: The function that does one job. It is given that job's ``Stage``.

    Example::

        def tune(stage):
            stage.save(meritcast.tune(stage.load("features")))

        meritcast.run_step("tune", tune)
    """
    from meritcast.project.workers import work_through

    project = ProjectPaths(Path())
    with as_command(), stage_lock(project):
        require_current_format(project.root)
        if name not in _WITH_JOBS:
            raise InputError(f"There is no step '{name}'. {choices(name, _WITH_JOBS)}")
        file = Path(sys.argv[0])
        script = digest_path(file) if file.is_file() else ""
        job_paths = forecasts_of(project)
        if name not in PRODUCT_STEPS:
            markets = roster(project, with_data=name != "report")
            job_paths = [project.of(market, "") for market in markets]
        work_through(
            [Job(name, paths) for paths in job_paths],
            partial(_do, work, script),
            lambda job: not job.is_done(script=script),
            read_yaml(project.params).get("jobs", 0),
        )
        stored.close_step(name, job_paths)


def _do(work: Callable[[Stage], None], script: str, job: Job) -> None:
    if _start(job):
        with job.contained():
            work(Stage(job.step, job.paths.market, job.product or ""))
    job.finish(script=script)


def _start(job: Job) -> bool:
    """Forget the job's last run, and say whether it has work."""
    job.start()
    if job.step != "report":  # A report is written after a failure too, to show it.
        causes = job.upstream("stopped")
        if causes:
            job.record("blocked", causes[0])
            return False
    if job.step not in PRODUCT_STEPS[1:]:
        return True
    with job.contained():
        if not stored.is_skipped(job):
            return True
        for path in job.outputs:
            remove(path)
    return False


@contextmanager
def stage(name: str) -> Iterator[Stage]:
    """Run a stage, for the market and product on the script's command line, if any.

    On bad input the script ends with status 2 and one message.

    Args:
        name: The stage's name in dvc.yaml.

    Example::

        with meritcast.stage("cheapest") as stage:
            print(stage.files["forecast"].read_text())
    """
    with as_command():
        require_current_format(Path())
        if name in _WITH_JOBS:
            raise InputError(f"{name} is a shipped step. Run it with `meritcast.run_step`.")
        if len(sys.argv[1:]) > 2:
            raise InputError(f"stage {name} takes a market and a product at most.")
        yield Stage(name, *sys.argv[1:])
