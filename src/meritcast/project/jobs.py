"""A job is one step's work for one market, product or asset. Its receipt says whether it is done.

A job has one key. The key is a hash of the job's code and settings, as `scan` has found them, and
of all that `project/steps.py` declares its step to read and to write. A job whose receipt has
today's key is skipped. Any other job is done again, so a damaged file is simply rebuilt.

The receipt also holds what went wrong. DVC would stop at the first stage that fails, so a step
records a job's failure and goes on, and ``summary`` fails in its place.
"""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import takewhile
from pathlib import Path
from typing import Literal

from meritcast.common.config import Stored, Strict
from meritcast.common.errors import InputError, ServiceError, describe, raise_if_general, redact
from meritcast.common.files import digest, digest_path
from meritcast.project.paths import (
    ASSET_STEPS,
    DAILY_STEPS,
    MARKET_STEPS,
    PRODUCT_STEPS,
    AssetPaths,
    MarketPaths,
    Paths,
)
from meritcast.project.steps import STEPS
from meritcast.report.alerts import Alert

Kind = Literal["stopped", "blocked", "model", "trial"]


class Failure(Strict):
    """A job ``stopped``, or was ``blocked`` by one that did. Other kinds stop nothing."""

    kind: Kind
    message: str


class Receipt(Stored):
    """The proof that a job was done, with its key at that moment."""

    key: str = ""
    script: str = ""  # A hash of the script in pipelines/ that did the job.
    failures: tuple[Failure, ...] = ()
    expires: datetime | None = None  # When the wall clock alone makes the job due again.


class Scanned(Stored):
    """For each of a step's jobs, by name: a hash of its code, settings and any source files."""

    jobs: dict[str, str] = {}
    retries: int = 0  # Grows while any job has failed, so that DVC runs the step again.


@dataclass(frozen=True)
class Job:
    """The work of the step named ``step`` on ``paths``."""

    step: str
    paths: MarketPaths

    @property
    def product(self) -> str | None:
        """The job's product, if its step works on each product."""
        is_per_product = self.step in (*PRODUCT_STEPS, *DAILY_STEPS)
        return self.paths.product if is_per_product and isinstance(self.paths, Paths) else None

    @property
    def name(self) -> str:
        """What tells this job from the others of its step: its market and product, or its asset."""
        if isinstance(self.paths, AssetPaths):
            return self.paths.asset
        return f"{self.paths.market}/{self.product}" if self.product else self.paths.market

    @property
    def outputs(self) -> list[Path]:
        """The files and folders that the job writes."""
        return [getattr(self.paths, name) for name in STEPS[self.step].writes]

    def key(self) -> str:
        """Return the hash of all that the job depends on, as things stand now."""
        step = STEPS[self.step]
        files = [getattr(self.paths, name) for name in step.reads] + self.outputs
        return digest(
            Scanned.or_empty(self.paths.scanned(self.step)).jobs.get(self.name),
            [file.exists() and digest_path(file) for file in files],
            [observe(self.paths) for observe in step.observes],
            self.upstream("stopped", "model") if self._heeds_earlier_failures else None,
        )

    def is_done(self, script: str = "") -> bool:
        """Say whether the job may be skipped. ``script`` is the hash of the script that does it."""
        receipt = self._receipt
        if not receipt.key or receipt.failures or receipt.script != script:
            return False
        if receipt.expires and receipt.expires <= datetime.now(UTC):
            return False
        return receipt.key == self.key()

    def start(self) -> None:
        """Forget the job's last run, so that a kill leaves the job undone."""
        self._path.unlink(missing_ok=True)

    def finish(self, script: str = "", expires: datetime | None = None) -> None:
        """Write the receipt. With ``expires``, the job is due again at that time."""
        receipt = Receipt(key=self.key(), script=script, failures=self.failures, expires=expires)
        receipt.save(self._path)

    @property
    def failures(self) -> tuple[Failure, ...]:
        """What went wrong in the job's last run."""
        return self._receipt.failures

    @property
    def stopped(self) -> bool:
        """Whether the job's last run left its outputs unwritten."""
        return any(failure.kind in ("stopped", "blocked") for failure in self.failures)

    def upstream(self, *kinds: Kind) -> list[str]:
        """Return the messages of these kinds of failure in the steps that lead up to this one."""
        return [
            failure.message
            for job in self._earlier_jobs()
            for failure in job.failures
            if failure.kind in kinds
        ]

    def alerts(self, *kinds: Kind) -> list[Alert]:
        """Return an alert for each failure of these kinds, in this job and in the earlier ones."""
        return [
            Alert(
                kind="failed", subject=f"{job.step} {job.name}", values={"cause": failure.message}
            )
            for job in (*self._earlier_jobs(), self)
            for failure in job.failures
            if failure.kind in kinds
        ]

    def record(self, kind: Kind, message: str) -> None:
        """Add a failure to the receipt, and print it if it needs the user's attention."""
        failure = Failure(kind=kind, message=message)
        if failure in self.failures:
            return
        Receipt(failures=(*self.failures, failure)).save(self._path)
        if kind in ("stopped", "model"):
            print(f"meritcast: {self.name.partition('/')[0]}: {message}", file=sys.stderr)

    @contextmanager
    def contained(self) -> Iterator[None]:
        """Record any error in the block as the job's failure. An error of the disk ends the run."""
        try:
            yield
        except Exception as error:
            if not isinstance(error, ServiceError):  # A service stops only the jobs that need it.
                raise_if_general(error)
            if isinstance(error, InputError | OSError):
                return self.record("stopped", describe(error))
            print(redact(traceback.format_exc()), file=sys.stderr)
            work = f"{self.step}-{self.product}" if self.product else self.step
            self.record("stopped", f"{work} failed ({describe(error)}).")

    def model_failed(self, model: str, why: str) -> None:
        """Record that the product goes on without one of its models."""
        self.record("model", f"{self.product} goes on without {model}, which failed ({why}).")

    @property
    def _heeds_earlier_failures(self) -> bool:
        """After `select`, the daily steps go ahead with the standing champion, whatever failed."""
        return self.step not in (*DAILY_STEPS[1:], *ASSET_STEPS)

    def _earlier_jobs(self) -> list["Job"]:
        if self.step in ASSET_STEPS:
            order: tuple[str, ...] = ASSET_STEPS
        else:
            order = (*MARKET_STEPS, *PRODUCT_STEPS, *DAILY_STEPS) if self.product else MARKET_STEPS
        return [Job(step, self.paths) for step in takewhile(lambda s: s != self.step, order)]

    @property
    def _receipt(self) -> Receipt:
        return Receipt.or_empty(self._path)

    @property
    def _path(self) -> Path:
        """The receipt's file.

        The receipts of the daily steps lie in the market's published folder. So that folder changes
        with each forecast, and DVC runs any stage of the user's that depends on it.
        """
        if self.step in DAILY_STEPS:
            return self.paths.published / f"{self.product}.{self.step}.json"
        if self.step in ASSET_STEPS:
            return self.paths.status / f"{self.name}.{self.step}.receipt.json"
        return self.paths.outputs / "receipts" / self.step / f"{self.name}.json"
