"""A recipe: a model with its settings."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from meritcast.common.config import Strict
from meritcast.common.files import digest


class Recipe(Strict):
    """A model's name and settings, with the recipes of its members. Ledgers store it as JSON."""

    model: str
    settings: dict[str, Any] = {}
    product: str | None = None  # The base product's name, in a member that is a model of the base.
    members: tuple["Recipe", ...] = ()

    @cached_property
    def id(self) -> str:
        """A short hash of the whole recipe."""
        return digest(self.model_dump(mode="json"))[:10]

    def of(self, product: str) -> "Recipe":
        """Return the recipe marked as one of the base ``product``, with all of its members."""
        members = tuple(member.of(product) for member in self.members)
        return Recipe(model=self.model, settings=self.settings, product=product, members=members)

    def family(self) -> Iterator["Recipe"]:
        """Yield the recipe, its members, their members, and so on."""
        yield self
        for member in self.members:
            yield from member.family()

    def flat(self, prefix: str = "") -> Iterator[tuple[str, Any]]:
        """Yield every setting, those of the members included, under a dotted key."""
        for key, value in self.settings.items():
            yield prefix + key, value
        for member in self.members:
            yield from member.flat(f"{prefix}{member.model}.")
