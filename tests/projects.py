"""Small projects whose commands run in processes of their own, which a test may harm.

The processes are forked from one that has imported the slow libraries, so each starts at once.
"""

import itertools
import json
import multiprocessing
import os
import runpy
import shutil
import signal
import sys
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pytest
from mlflow import MlflowClient

from meritcast.cli.main import main
from meritcast.registry.store import Store
from tests.support import ROOT, simulated_file

OUTSIDE_SETTINGS = ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_ID", "MERITCAST_OPTUNA_STORAGE")
OUTSIDE_SETTINGS += ("DVC_EXP_NAME", "DVC_ROOT")
TUNING = ("features", "tune", "backtest", "train")
STAGES = ("scan", "fetch", "ingest", *TUNING, "publish", "report", "summary")
DAILY = ("scan", "fetch", "ingest", "publish")  # all that DVC runs between tunings, but the report
NAME, ASKED = "small-day_ahead", ("small", "--product", "day_ahead")
START, END = "2024-01-01", "2024-04-25"
PARAMS = """
markets: {small: small.yaml}
products: [day_ahead]
effort: quick
seed: 0
day_ahead:
  models: [lightgbm]
  settings: {lightgbm: {trees: 30}}
  tuning: {trials: 2, folds: 2, fold_days: 7}
  holdout_days: 14
  calibration_days: 7
"""

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.warm"])


@dataclass
class Running:
    process: multiprocessing.Process
    output: object

    def wait(self):
        """Return the exit status and all that was printed."""
        with open(self.output.fileno(), closefd=False) as pipe:
            text = pipe.read()
        self.process.join()
        return self.process.exitcode, text


def run_script(stage):
    """Run a stage's shipped script in this process."""
    (script,) = ROOT.glob(f"pipelines/*_{stage}.py")
    sys.argv[:] = [str(script)]
    runpy.run_path(str(script), run_name="__main__")


def kill_before(step):
    """Die as by `kill -9`, before the step that would finish a file or change the registry."""
    steps = itertools.count()

    def doomed(original):
        def call(*arguments, **more):
            if next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
            return original(*arguments, **more)

        return call

    Path.replace = doomed(Path.replace)
    for name in ("create_model_version", "set_registered_model_alias", "set_terminated"):
        setattr(MlflowClient, name, doomed(getattr(MlflowClient, name)))


def _child(folder, env, commands, fault, output):
    for stream in (sys.stdout, sys.stderr):
        os.dup2(output.fileno(), stream.fileno())
    os.chdir(folder)
    os.environ.update(env)
    for name in set(OUTSIDE_SETTINGS) - env.keys():
        os.environ.pop(name, None)
    if fault:
        fault()
    for words in commands:
        if status := words() if callable(words) else main([str(word) for word in words]):
            sys.exit(status)


@dataclass
class Project:
    folder: Path
    env: dict = field(default_factory=dict)

    @classmethod
    def new(cls, folder, params=PARAMS, start=START):
        folder.mkdir(exist_ok=True)
        simulated_file(folder, start, END)
        (folder / "params.yaml").write_text(params)
        return cls(folder)

    def copy(self, folder):
        return Project(shutil.copytree(self.folder, folder))

    def reach(self, end):
        """Give the market its data up to a day."""
        simulated_file(self.folder, START, end)
        return self

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))
        return self

    def start(self, *commands, fault=None):
        """Start commands or functions in one process, which first calls ``fault``."""
        ours, theirs = _FORKS.Pipe(duplex=False)
        arguments = (self.folder, self.env, commands, fault, theirs)
        with pytest.MonkeyPatch.context() as patch:  # for the first, which starts their parent
            patch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
            (process := _FORKS.Process(target=_child, args=arguments)).start()
        theirs.close()
        return Running(process, ours)

    def cli(self, *words):
        return self.start(words).wait()

    def commands(self, *stages):
        """Return the commands of these stages, as dvc.yaml has them."""
        return [partial(run_script, stage) for stage in stages or STAGES]

    def run(self, *stages, fault=None):
        return self.start(*self.commands(*stages), fault=fault).wait()

    def ran(self, *stages):
        """Run stages, which must go without failure."""
        status, text = self.run(*stages)
        assert (status, "meritcast:" in text) == (0, False), text
        return self

    def read(self, name):
        return (self.folder / name).read_text()

    def files(self, pattern):
        found = filter(Path.is_file, self.folder.glob(pattern))
        return {file.relative_to(self.folder): file.read_bytes() for file in found}

    @property
    def scanned(self):
        """What `scan` has found for each step and job."""
        files = self.files("outputs/scanned/*.json").items()
        return {
            (f.stem, job): found
            for f, text in files
            for job, found in json.loads(text)["jobs"].items()
        }

    @property
    def latest(self):
        return self.read("forecasts/small/day_ahead/latest.csv")

    @property
    def ledger(self):
        return json.loads(self.read(f"ledger/{NAME}.json"))

    @property
    def client(self):
        return Store(self.folder).client

    @property
    def champion(self):
        return self.client.get_model_version_by_alias(NAME, "champion")

    @property
    def runs(self):
        client = self.client
        return client.search_runs([client.get_experiment_by_name(NAME).experiment_id])

    def forecast(self, *more):
        """Return the champion's table."""
        status, text = self.cli("forecast", *ASKED, *more)
        assert status == 0, text
        return text[text.index("time,") :]
