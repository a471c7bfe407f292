"""What a script in pipelines/ is given, and what happens when it fails."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from meritcast.api.project import Project
from meritcast.common.command import as_command
from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError, choices
from meritcast.common.files import remove, write_text
from meritcast.project.failures import Job
from meritcast.project.paths import PRODUCT_STAGES, ProjectPaths

_ARGUMENTS = {
    **dict.fromkeys(["scan", "publish", "summary"], ()),
    **dict.fromkeys(["fetch", "ingest"], ("MARKET", "FILE")),
    **dict.fromkeys(PRODUCT_STAGES, ("MARKET", "PRODUCT")),
    "report": ("MARKET",),
}
# Each stage's outputs, by their names in `Stage.files`, with the attribute that has their path.
_OUTPUTS = {
    "fetch": {"raw": "raw"},
    "ingest": {"table": "table", "snapshot": "snapshot", "quality": "quality"},
    "features": {"features": "features"},
    "tune": {"ranking": "ranking"},
    "backtest": {"scores": "metrics", "daily_loss": "daily_loss"},
    "train": {"model": "models"},
    "report": {"report": "report", "plots": "plots"},
}
_LOADED = ("raw", "table", "snapshot", "features", "ranking", "scores")


class Stage:
    """One run of a script. ``market`` and ``product`` are names, or empty where it has none."""

    def __init__(self, name: str, arguments: list[str]) -> None:
        """Private: use ``meritcast.stage``."""
        wanted = _ARGUMENTS.get(name, ("MARKET", "PRODUCT")[: len(arguments)])
        if len(wanted) != len(arguments):
            raise InputError(f"stage {name} takes: {' '.join(wanted) or 'nothing'}.")
        self._given = dict(zip(wanted, arguments, strict=True))
        self.name, self.project = name, Project()
        self.market, self.product = self._given.get("MARKET", ""), self._given.get("PRODUCT", "")
        self._paths = ProjectPaths(Path()).of(self.market, self.product)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The content of params.yaml."""
        return read_yaml(self._paths.params)

    @cached_property
    def files(self) -> dict[str, Path]:
        """The paths of its market's and product's files, such as ``table`` and ``forecast``."""
        if not self.market:
            return {}
        stages = (s for s in _OUTPUTS if self.product or s not in PRODUCT_STAGES)
        files = {name: path for stage in stages for name, path in self._outputs(stage).items()}
        if file := self._given.get("FILE") or self.settings["markets"].get(self.market):
            files["market"] = Path(file)
        return files | ({"forecast": self._paths.latest} if self.product else {})

    def load(self, name: str) -> Any:
        """Return what an earlier stage saved: see docs/python.md for the names."""
        if name not in (known := [each for each in _LOADED if each in self.files]):
            raise InputError(f"stage {self.name} cannot load '{name}'. {choices(name, known)}")
        writer = next(stage for stage, outputs in _OUTPUTS.items() if name in outputs)
        load = getattr(import_module(f"{__package__}.stages.{writer}"), f"load_{name}")
        return load(self._paths, Job(self.name, self._paths))

    def save(self, result: Any) -> None:
        """Write the result of this stage's verb to the outputs that dvc.yaml names for it."""
        if self.name not in _OUTPUTS or self.name == "report":
            raise InputError(f"stage {self.name} has no outputs of ours. Write your own files.")
        import_module(f"{__package__}.stages.{self.name}").save(result, self._paths)

    def _outputs(self, stage: str) -> dict[str, Path]:
        return {name: getattr(self._paths, key) for name, key in _OUTPUTS[stage].items()}

    def _has_work(self, job: Job) -> bool:
        if self.name != "report" and (causes := job.upstream("stopped")):
            job.record("blocked", causes[0])
            return False
        if self.name not in PRODUCT_STAGES[1:]:
            return True
        with job.contained():
            if not import_module(f"{__package__}.stages.features").is_skipped(self._paths):
                return True
            for path in self._outputs(self.name).values():
                remove(path)
        return False


@contextmanager
def stage(name: str) -> Iterator[Stage]:
    """Run a stage, for the market and product on the script's command line.

    If one of the shipped stages fails for a market or product, that is recorded and the script
    ends well, so that DVC goes on with the others. It also ends, before the block, where there is
    nothing to do. A stage of your own fails as any script does: on bad input, with one message.
    """
    with as_command():
        current = Stage(name, sys.argv[1:])
        if name not in _OUTPUTS:
            yield current
            return
        (job := Job(name, current._paths)).clear()
        if has_work := current._has_work(job):
            with job.contained():
                yield current
        for path in current._outputs(name).values():
            if not path.exists():  # DVC insists on each output
                blank = {".json": "{}\n", ".csv": "day,loss\n"}.get(path.suffix, "")
                write_text(path if path.suffix else path / "empty", blank)
    if not has_work:
        raise SystemExit
