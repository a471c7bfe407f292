"""What went wrong in a stage, kept so that the other markets, products and models can go on.

DVC stops at the first stage that fails, and `--keep-going` skips all that depends on it, `publish`
included. So a stage records its failure and ends well, ``summary`` fails in its place, and the
next ``scan`` has the stage run again.
"""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Literal

from meritcast.common.config import Stored, Strict
from meritcast.common.errors import InputError, ServiceError, describe, raise_if_general, redact
from meritcast.project.paths import MARKET_STAGES, PRODUCT_STAGES, MarketPaths, Paths

Kind = Literal["stopped", "blocked", "model", "trial"]


class Failure(Strict):
    kind: Kind  # `blocked` by an earlier stage that `stopped`; the others stop nothing
    message: str


class _Record(Stored):
    troubles: tuple[Failure, ...]


@dataclass(frozen=True)
class Job:
    """One stage, for the market in ``paths``, and for its product if the stage has one."""

    stage: str
    paths: MarketPaths

    @property
    def product(self) -> str | None:
        has_one = self.stage in (*PRODUCT_STAGES, "publish")
        return self.paths.product if has_one and isinstance(self.paths, Paths) else None

    @property
    def stamp(self) -> Path:
        name = "-".join(filter(None, [self.stage, self.product]))
        return self.paths.stamps / self.paths.market / f"{name}.json"

    @property
    def failures(self) -> tuple[Failure, ...]:
        return _Record.load(self._record).troubles if self._record.exists() else ()

    @property
    def stopped(self) -> bool:
        return any(failure.kind in ("stopped", "blocked") for failure in self.failures)

    def upstream(self, *kinds: Kind) -> list[str]:
        """Return the messages of these kinds, from the stages that lead up to this one."""
        stages = takewhile(self.stage.__ne__, MARKET_STAGES + PRODUCT_STAGES * bool(self.product))
        jobs = (Job(stage, self.paths) for stage in stages)
        return [each.message for job in jobs for each in job.failures if each.kind in kinds]

    def clear(self) -> None:
        self._record.unlink(missing_ok=True)

    def record(self, kind: Kind, message: str) -> None:
        if (failure := Failure(kind=kind, message=message)) not in self.failures:
            _Record(troubles=(*self.failures, failure)).save(self._record)
            if kind in ("stopped", "model"):
                print(f"meritcast: {self.paths.market}: {message}", file=sys.stderr)

    @contextmanager
    def contained(self, model: str | None = None) -> Iterator[None]:
        """Record a failure of the job, or of one ``model``. One of the disk ends the run."""
        try:
            yield
        except Exception as error:
            if model or not isinstance(error, ServiceError):  # which stops only those who need it
                raise_if_general(error)
            if model:
                return self.model_failed(model, describe(error))
            if isinstance(error, InputError | OSError):
                return self.record("stopped", describe(error))
            print(redact(traceback.format_exc()), file=sys.stderr)
            self.record("stopped", f"{self.stamp.stem} failed ({describe(error)}).")

    def model_failed(self, model: str, why: str) -> None:
        self.record("model", f"{self.product} goes on without {model}, which failed ({why}).")

    @property
    def _record(self) -> Path:
        return self.paths.failures / self.stamp.relative_to(self.paths.stamps)
