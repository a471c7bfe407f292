"""The ledger: every promotion decision of one market and product, in a file fit for git."""

from pathlib import Path
from typing import Self

from meritcast.common.config import Strict, check
from meritcast.common.files import read_json, write_json
from meritcast.products.recipe import Recipe

_FORMAT = 1


class Decision(Strict):
    tuning: str  # a hash of the tuning result that prompted it
    held_out: tuple[str, str]
    challenger: Recipe
    champion: Recipe
    reason: str


class Ledger(Strict):
    format: int = _FORMAT
    decisions: tuple[Decision, ...] = ()  # oldest first

    @property
    def latest(self) -> Decision | None:
        return self.decisions[-1] if self.decisions else None

    def plus(self, decision: Decision) -> Self:
        return type(self)(decisions=(*self.decisions, decision))

    def save(self, path: Path) -> None:
        write_json(path, self.model_dump(mode="json"))

    @classmethod
    def load(cls, path: Path) -> Self:
        return check(cls, read_json(path, _FORMAT), path) if path.exists() else cls()
