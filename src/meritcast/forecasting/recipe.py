"""A recipe: a model with its settings."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from meritcast.common.config import Strict
from meritcast.common.files import digest


class Recipe(Strict):
    model: str
    settings: dict[str, Any] = {}
    product: str | None = None  # for a member from the product that this one builds on
    members: tuple["Recipe", ...] = ()

    @cached_property
    def id(self) -> str:
        return digest(self.model_dump(mode="json"))[:10]

    def of(self, product: str) -> "Recipe":
        members = tuple(member.of(product) for member in self.members)
        return Recipe(model=self.model, settings=self.settings, product=product, members=members)

    def family(self) -> Iterator["Recipe"]:
        """Yield the recipe, its members, theirs, and so on."""
        yield self
        for member in self.members:
            yield from member.family()

    def flat(self, prefix: str = "") -> Iterator[tuple[str, Any]]:
        """Yield every setting, its members' included, under a dotted key."""
        yield from ((prefix + key, value) for key, value in self.settings.items())
        for member in self.members:
            yield from member.flat(f"{prefix}{member.model}.")
