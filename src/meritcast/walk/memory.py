"""What a walk has already made: in this process, and in any cache on disk."""

from typing import Any

from meritcast.common.code import NAME
from meritcast.common.files import digest
from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.group_model import GroupModel
from meritcast.forecasting.recipe import Recipe
from meritcast.walk.cache import Cache, Forecasts
from meritcast.walk.group import GroupFits

# A recipe's forecasts are made by this module with all that it imports, and by the recipe's models.
_FITTING_MODULE = f"{NAME}.walk.fits"


class Memory:
    """Each recipe's forecasts by day and, with a ``cache``, the newest state of its model."""

    def __init__(
        self, catalog: Catalog, seed: int, cache: Cache | None, group: GroupFits | None
    ) -> None:
        self._catalog = catalog
        self._seed = seed
        self._cache = cache
        self.group = group
        self._forecasts: dict[str, Forecasts] = {}  # By the recipe's id.

    def identity(self, recipe: Recipe) -> str:
        """Return a hash of all that a recipe's forecasts depend on, other than the rows."""
        return digest(
            recipe.id,
            self._catalog.owner(recipe).model_rules,
            self._seed,
            self._catalog.product.params.read_by("fit"),
            self._catalog.code(recipe, _FITTING_MODULE),
        )

    def forecasts(self, recipe: Recipe) -> Forecasts:
        """Return the recipe's forecasts so far. The caller adds new ones to this very dict."""
        if recipe.id not in self._forecasts:
            cache = self._cache_of(recipe)
            saved = cache.forecasts(self.identity(recipe)) if cache else {}
            self._forecasts[recipe.id] = saved
        return self._forecasts[recipe.id]

    def keep_forecasts(self, recipe: Recipe) -> None:
        """Write the recipe's forecasts to any cache."""
        if cache := self._cache_of(recipe):
            cache.keep_forecasts(self.identity(recipe), self.forecasts(recipe))

    def state(self, recipe: Recipe) -> tuple[int, dict[str, Any]] | None:
        """Return the day on which the cached model last learnt, and its state, if there is one."""
        cache = self._cache_of(recipe)
        return cache.state(self.identity(recipe)) if cache else None

    def keep_state(self, recipe: Recipe, day: int, until: int, state: dict[str, Any]) -> None:
        """Write to any cache what the model learnt on ``day``, which serves ``until`` a later."""
        if cache := self._cache_of(recipe):
            cache.keep_state(self.identity(recipe), day, until, state)

    def _cache_of(self, recipe: Recipe) -> Cache | None:
        """Return the cache. What a group's model has made also holds only for the group's data."""
        cache = self._cache
        for part in recipe.family():
            model = self._catalog.model(part)
            if cache and self.group and isinstance(model, GroupModel):
                cache = cache.with_hashes(self.group.data(model).hashes)
        return cache
