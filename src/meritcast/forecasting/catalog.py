"""A product's models by name: the shipped ones, a user's, and those of the base product."""

import importlib.util
import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic import ValidationError

from meritcast.common.code import fingerprint
from meritcast.common.errors import InputError, choices
from meritcast.common.files import digest
from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.group_model import GroupModel
from meritcast.forecasting.model import Model, ModelSettings
from meritcast.forecasting.model_by_lead import ModelByLead
from meritcast.forecasting.own_model import ModelFile, load_class
from meritcast.forecasting.product import Product
from meritcast.forecasting.recipe import Recipe

ModelSource = str | ModelFile  # The name of a module of this package, or a user's file.
# A product's module of this name has a model whose one member is any model of the base product.
_BASE_MODEL = "base_model"


@cache
def model_origins(
    kind: type[Product], own_models: tuple[ModelFile, ...] = ()
) -> dict[str, ModelSource]:
    """Return where the code of each of a product's models is, by the model's name.

    A user's file wins over a shipped model of the same name, so a new release breaks no project.
    A wrapped model of the base product is ``<base>_<name>``, and also ``<name>`` if that is free.
    """
    origins: dict[str, ModelSource] = {}
    wrapper = kind.module_named(_BASE_MODEL)
    if kind.builds_on and importlib.util.find_spec(wrapper):
        for name in model_origins(kind.builds_on, own_models):
            origins[name] = wrapper
            origins[f"{kind.builds_on.name}_{name}"] = wrapper
    package = importlib.import_module(kind.module_named("models"))
    for module in pkgutil.iter_modules(package.__path__):
        origins[module.name] = f"{package.__name__}.{module.name}"
    return origins | {file.name: file for file in own_models if file.product == kind.name}


def model_class(
    kind: type[Product], name: str, own_models: tuple[ModelFile, ...] = ()
) -> type[Model]:
    """Return a product's model of this name, or raise an ``InputError`` that offers the nearest."""
    origins = model_origins(kind, own_models)
    if name not in origins:
        raise InputError(f"{kind.name} has no model '{name}'. {choices(name, origins)}")
    origin = origins[name]
    return importlib.import_module(origin).MODEL if isinstance(origin, str) else load_class(origin)


def base_name(kind: type[Product], name: str, own_models: tuple[ModelFile, ...]) -> str | None:
    """Return the model of the base product that ``name`` stands for, if it stands for one."""
    is_wrapper = model_origins(kind, own_models).get(name) == kind.module_named(_BASE_MODEL)
    if not (kind.builds_on and is_wrapper):
        return None
    return name.removeprefix(f"{kind.builds_on.name}_")


@dataclass(frozen=True)
class Catalog:
    """Makes recipes and models for a product in one market."""

    product: Product
    own_models: tuple[ModelFile, ...] = ()  # The files in the project's folder `models`.
    base_recipe: Recipe | None = None  # The base product's champion, if it has one.

    @property
    def base(self) -> "Catalog":
        """The catalog of the base product."""
        return Catalog(self.product.base, self.own_models)

    @property
    def candidates(self) -> list[str]:
        """The models that compete: those listed, and always the baseline and any hurdles."""
        product, params = self.product, self.product.params
        names = [product.baseline, *product.hurdles, *params.models, *product.implied_models]
        return list(dict.fromkeys(names))

    # From a model's name to a recipe.

    def model_class(self, name: str) -> type[Model]:
        """Return the class of the product's model of this name."""
        return model_class(type(self.product), name, self.own_models)

    def settings(self, model: str, chosen: Mapping[str, Any] | None = None) -> ModelSettings:
        """Return a model's defaults, overlaid by ``chosen`` and then by the user's settings."""
        kind, params = self.model_class(model), self.product.params
        given = {
            **kind.implied_settings(self.product),
            **(chosen or {}),
            **params.settings.get(model, {}),
        }
        return kind.Settings(**given)

    def skip_reason(self, model: str, chosen: Mapping[str, Any] | None = None) -> str | None:
        """Return why a model cannot run on this market, if it cannot."""
        settings = self.settings(model, chosen)
        reasons = [self.skip_reason(member) for member in _member_names(settings)]
        if reasons and all(reasons):
            return f"none of its members can run: {reasons[0]}"
        kind = self.model_class(model)
        if kind.needs_neighbours and len(self.product.rules.zones) < 2:
            return "it needs neighbours (`coupled: true` beside `zones`), which the market lacks"
        missing = kind.missing_columns(self.product.rules, settings)
        return f"it needs the column {missing}, which the market lacks" if missing else None

    def lost_members(self, model: str) -> dict[str, str]:
        """Return why a model runs without some of its members, by ``<model>'s member <name>``."""
        reasons = {name: self.skip_reason(name) for name in _member_names(self.settings(model))}
        return {f"{model}'s member {name}": reason for name, reason in reasons.items() if reason}

    def recipe(self, name: str, chosen: Mapping[str, Any] | None = None) -> Recipe:
        """Return a model's recipe, with ``chosen`` settings and with the members that can run."""
        settings = self.settings(name, chosen)
        wrapped = base_name(type(self.product), name, self.own_models)
        if wrapped:
            members = [self.base.recipe(wrapped).of(self.product.base.name)]
        else:
            names = [member for member in _member_names(settings) if not self.skip_reason(member)]
            members = [self.recipe(member) for member in names]
        return Recipe(model=name, settings=settings.model_dump(mode="json"), members=tuple(members))

    def default_recipes(
        self, models: Sequence[str]
    ) -> tuple[dict[str, Recipe], dict[str, str], dict[str, str]]:
        """Return three dicts by model: the recipes, why some are skipped, and why some failed."""
        recipes, skipped, failed = {}, {}, {}
        for model in models:
            try:
                reason = self.skip_reason(model)
                if reason:
                    skipped[model] = reason
                    continue
                recipe = self.recipe(model)
                self._outside_keys(recipe)  # This fails if a model lacks its weights.
                recipes[model] = recipe
                skipped |= self.lost_members(model)
            except InputError as error:
                if model == self.product.baseline:
                    raise
                failed[model] = str(error)
        return recipes, skipped, failed

    def followed(self, recipe: Recipe) -> Recipe | None:
        """Return the base product's recipe whose forecast this recipe is made to agree with."""
        kind = self.model_class(recipe.model)
        if not (self.product.builds_on and kind.follows_base):
            return None
        if self.base_recipe:
            return self.base_recipe
        return self.base.recipe(kind.base_model) if kind.base_model else self.base.likely_champion()

    def likely_champion(self) -> Recipe:
        """Return the recommended recipe if it competes, or else the last shipped one that does."""
        origins = model_origins(type(self.product), self.own_models)
        shipped = [
            model
            for model in self.product.params.models
            if isinstance(origins[model], str) and not self.skip_reason(model)
        ]
        if self.product.recommended in (*shipped, *self.product.implied_models):
            return self.recipe(self.product.recommended)
        return self.recipe(shipped[-1] if shipped else self.product.baseline)

    # From a recipe to what runs.

    def owner(self, recipe: Recipe) -> Product:
        """Return the product whose model a recipe names. For a member, that may be the base."""
        return self.product.base if recipe.product else self.product

    def model(self, recipe: Recipe, seed: int = 0) -> Model:
        """Return the recipe's model, not yet fitted."""
        owner = self.owner(recipe)
        kind = model_class(type(owner), recipe.model, self.own_models)
        count = owner.schedule.leads if owner.model_per_lead and not kind.sees_all_leads else 1
        copies = [kind(kind.Settings(**recipe.settings), owner, seed) for _ in range(count)]
        return ModelByLead(copies) if count > 1 else copies[0]

    def calibrator(self, recipe: Recipe) -> Calibrator:
        """Return the calibrator for the recipe's forecasts, not yet fitted."""
        return self.product.calibrator(self.model(recipe).settings)

    def needs_group(self, recipe: Recipe) -> bool:
        """Say whether a recipe or any of its members is fitted for a whole group of zones."""
        return any(isinstance(self.model(part), GroupModel) for part in recipe.family())

    def can_run(self, recipe: Recipe) -> bool:
        """Say whether a recipe from an earlier run still has its model, settings and columns."""
        if recipe.model not in model_origins(type(self.owner(recipe)), self.own_models):
            return False
        try:
            model = self.model(recipe)
        except ValidationError:
            return False
        if model.needs_neighbours and len(self.product.rules.zones) < 2:
            return False
        missing = model.missing_columns(self.product.rules, model.settings)
        return not missing and all(map(self.can_run, recipe.members))

    def caveats(self, recipe: Recipe) -> list[str]:
        """Return what a reader of the recipe's backtest must know."""
        caveats = [self.model(part).caveat for part in recipe.family()]
        followed = self.followed(recipe)
        if followed:
            caveats += self.base.caveats(followed)
        return [caveat for caveat in dict.fromkeys(caveats) if caveat]

    def modules(self, recipe: Recipe) -> list[str]:
        """Return the modules that are loaded by name to run a recipe."""
        modules = [type(self.product).__module__, self.product.module_named("models")]
        if self.product.builds_on:
            modules.append(self.product.builds_on.module_named("models"))
        for origin in self._origins(recipe):
            modules += [origin] if isinstance(origin, str) else origin.modules
        return modules

    def files(self, recipe: Recipe) -> Sequence[ModelFile]:
        """Return the user's files that a recipe runs."""
        return [origin for origin in self._origins(recipe) if isinstance(origin, ModelFile)]

    def code(self, recipe: Recipe, *modules: str) -> str:
        """Return a hash of the code and any weights that a recipe runs, and of more ``modules``."""
        shipped = fingerprint([*modules, *self.modules(recipe)])
        users = [file.text for file in self.files(recipe)]
        return digest(shipped, users, self._outside_keys(recipe))

    def _outside_keys(self, recipe: Recipe) -> list[str]:
        return [self.model(part).outside_key() for part in recipe.family()]

    def _origins(self, recipe: Recipe) -> list[ModelSource]:
        return [
            model_origins(type(self.owner(part)), self.own_models)[part.model]
            for part in recipe.family()
        ]


def _member_names(settings: ModelSettings) -> Sequence[str]:
    return getattr(settings, "members", ())
