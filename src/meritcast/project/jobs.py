"""A job is one step's work for one market or product. Its receipt says whether that is done.

There is one kind of key. It is a hash of all that a job reads and of what it has written: its
code and settings as `scan` has found them, its input files and its outputs. A job whose receipt
has today's key is skipped. Any other is done again, so a damaged file is simply rebuilt.

The receipt also holds what went wrong. DVC would stop at the first stage that fails, so a step
records a job's failure and goes on, and ``summary`` fails in its place.
"""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any, Literal

from meritcast.common.config import Stored, Strict
from meritcast.common.errors import InputError, ServiceError, describe, raise_if_general, redact
from meritcast.common.files import digest, digest_path
from meritcast.project.paths import MARKET_STEPS, PRODUCT_STEPS, MarketPaths, Paths

Kind = Literal["stopped", "blocked", "model", "trial"]

# What each step reads and writes, as attributes of its paths.
INPUTS = {
    "ingest": ("raw",),
    "features": ("snapshot",),
    "tune": ("features",),
    "backtest": ("features", "ranking"),
    "train": ("features", "ranking", "metrics"),
    "select": ("ranking", "backtest", "models"),
    "publish": ("table", "ranking", "backtest", "models", "params"),
    "report": ("table", "quality", "bulletin", "backtests", "published"),
}
OUTPUTS = {
    "fetch": ("raw",),
    "ingest": ("table", "snapshot", "quality"),
    "features": ("features",),
    "tune": ("ranking",),
    "backtest": ("metrics", "daily_loss", "results"),
    "train": ("models",),
    "select": ("leaderboard",),
    "publish": ("leaderboard", "ledger", "latest"),
    "report": ("report", "plots"),
}


class Failure(Strict):
    kind: Kind  # `blocked` by an earlier step that `stopped`; the others stop nothing
    message: str


class Receipt(Stored):
    key: str = ""
    script: str = ""  # a hash of the one in pipelines/ that did the job
    failures: tuple[Failure, ...] = ()


class Scanned(Stored):
    """For each of a step's jobs, by name: a hash of its code, settings and any source files."""

    jobs: dict[str, str] = {}
    retries: int = 0  # grows while any of them has failed, so that DVC runs the step again


@dataclass(frozen=True)
class Job:
    step: str
    paths: MarketPaths

    @property
    def product(self) -> str | None:
        has_one = self.step in (*PRODUCT_STEPS, "select", "publish")
        return self.paths.product if has_one and isinstance(self.paths, Paths) else None

    @property
    def name(self) -> str:
        return "/".join(filter(None, [self.paths.market, self.product]))

    @property
    def outputs(self) -> list[Path]:
        return [getattr(self.paths, name) for name in OUTPUTS[self.step]]

    def key(self, *more: Any) -> str:
        """``more`` is whatever else the job reads, such as MLflow's aliases."""
        files = [getattr(self.paths, name) for name in INPUTS.get(self.step, ())] + self.outputs
        scanned = Scanned.or_empty(self.paths.scanned(self.step.replace("select", "publish")))
        hashes = [file.exists() and digest_path(file) for file in files]
        return digest(scanned.jobs.get(self.name), hashes, self.upstream("stopped", "model"), *more)

    def is_done(self, *more: Any, script: str = "") -> bool:
        receipt = self._receipt
        is_sound = bool(receipt.key) and not receipt.failures and receipt.script == script
        return is_sound and receipt.key == self.key(*more)

    def start(self) -> None:
        self._path.unlink(missing_ok=True)

    def finish(self, *more: Any, script: str = "") -> None:
        Receipt(key=self.key(*more), script=script, failures=self.failures).save(self._path)

    @property
    def failures(self) -> tuple[Failure, ...]:
        return self._receipt.failures

    @property
    def stopped(self) -> bool:
        return any(failure.kind in ("stopped", "blocked") for failure in self.failures)

    def upstream(self, *kinds: Kind) -> list[str]:
        """Return the messages of these kinds, from the steps that lead up to this one."""
        steps = takewhile(self.step.__ne__, MARKET_STEPS + PRODUCT_STEPS * bool(self.product))
        jobs = (Job(step, self.paths) for step in steps)
        return [each.message for job in jobs for each in job.failures if each.kind in kinds]

    def record(self, kind: Kind, message: str) -> None:
        if (failure := Failure(kind=kind, message=message)) not in self.failures:
            Receipt(failures=(*self.failures, failure)).save(self._path)
            if kind in ("stopped", "model"):
                print(f"meritcast: {self.paths.market}: {message}", file=sys.stderr)

    @contextmanager
    def contained(self) -> Iterator[None]:
        """Record a failure of the job. One of the disk ends the run."""
        try:
            yield
        except Exception as error:
            if not isinstance(error, ServiceError):  # which stops only those who need it
                raise_if_general(error)
            if isinstance(error, InputError | OSError):
                return self.record("stopped", describe(error))
            print(redact(traceback.format_exc()), file=sys.stderr)
            work = "-".join(filter(None, [self.step, self.product]))
            self.record("stopped", f"{work} failed ({describe(error)}).")

    def model_failed(self, model: str, why: str) -> None:
        self.record("model", f"{self.product} goes on without {model}, which failed ({why}).")

    @property
    def _receipt(self) -> Receipt:
        return Receipt.or_empty(self._path)

    @property
    def _path(self) -> Path:
        if self.step in ("select", "publish"):  # so that this folder changes with each forecast
            return self.paths.published / f"{self.product}.{self.step}.json"
        return self.paths.outputs / "receipts" / self.step / f"{self.name}.json"
