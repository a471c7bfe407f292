"""What went wrong in a stage, kept so that the other markets, products and models can go on.

DVC stops at the first stage that fails. So a stage records its trouble and ends well, ``summary``
fails in its place, and the next ``scan`` has the stage run again.
"""

import sys
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from meritcast.common.config import Stored, Strict
from meritcast.common.errors import InputError, ServiceError, describe, raise_if_general, redact
from meritcast.pipeline.layout import MARKET_STAGES, PRODUCT_STAGES, STAMPS, TROUBLES

Kind = Literal["stopped", "blocked", "model", "trial"]


class Trouble(Strict):
    kind: Kind  # `blocked` by an earlier stage that `stopped`; the others stop nothing
    message: str


class _Troubles(Stored):
    troubles: tuple[Trouble, ...]


@dataclass(frozen=True)
class Job:
    """One stage, for one market and perhaps one product."""

    stage: str
    market: str
    product: str | None = None

    @property
    def stamp(self) -> Path:
        name = "-".join(filter(None, [self.stage, self.product]))
        return STAMPS / self.market / f"{name}.json"

    @property
    def troubles(self) -> tuple[Trouble, ...]:
        return _Troubles.load(self._record).troubles if self._record.exists() else ()

    @property
    def stopped(self) -> bool:
        return any(trouble.kind in ("stopped", "blocked") for trouble in self.troubles)

    def earlier(self, *kinds: Kind) -> list[str]:
        """Return the messages of these kinds, from the stages that lead up to this one."""
        jobs = [Job(stage, self.market) for stage in MARKET_STAGES]
        if self.product:
            jobs += [Job(stage, self.market, self.product) for stage in PRODUCT_STAGES]
        jobs = jobs[: jobs.index(self)] if self in jobs else jobs
        return [t.message for job in jobs for t in job.troubles if t.kind in kinds]

    def clear(self) -> None:
        self._record.unlink(missing_ok=True)

    def note(self, kind: Kind, message: str) -> None:
        if (trouble := Trouble(kind=kind, message=message)) not in self.troubles:
            _Troubles(troubles=(*self.troubles, trouble)).save(self._record)
            if kind in ("stopped", "model"):
                print(f"meritcast: {self.market}: {message}", file=sys.stderr)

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
                return self.note("stopped", describe(error))
            print(redact(traceback.format_exc()), file=sys.stderr)
            self.note("stopped", f"{self.stamp.stem} failed ({describe(error)}).")

    def contained_unless_baseline(self, model: str, baseline: str) -> AbstractContextManager[None]:
        """Without its baseline, a product can judge no other model."""
        return nullcontext() if model == baseline else self.contained(model)

    def model_failed(self, model: str, why: str) -> None:
        self.note("model", f"{self.product} goes on without {model}, which failed ({why}).")

    @property
    def _record(self) -> Path:
        return TROUBLES / self.stamp.relative_to(STAMPS)
