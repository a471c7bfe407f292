"""A product's models by name: ours, a user's own, and those of the product that it builds on."""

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
from meritcast.forecasting.model import Model, ModelSettings
from meritcast.forecasting.model_by_lead import ModelByLead
from meritcast.forecasting.own_model import ModelFile, load_class
from meritcast.forecasting.product import Product
from meritcast.forecasting.recipe import Recipe

Origin = str | ModelFile  # a module of this package, or a user's file
_BASE_MODEL = "base_model"  # the module of a product that wraps any model of its base


@cache
def model_origins(kind: type[Product], own: tuple[ModelFile, ...] = ()) -> dict[str, Origin]:
    """Return where each model's code is. A user's wins, so that a new one of ours breaks nothing.

    It may wrap each model of its base: as ``<base>_<name>``, and by its own name if free.
    """
    package, origins = kind.__module__.rpartition(".")[0], dict[str, Origin]()
    if (base := kind.builds_on) and importlib.util.find_spec(f"{package}.{_BASE_MODEL}"):
        for name in model_origins(base, own):
            origins[name] = origins[f"{base.name}_{name}"] = f"{package}.{_BASE_MODEL}"
    folder = importlib.import_module(f"{package}.models")
    origins |= {
        m.name: f"{folder.__name__}.{m.name}" for m in pkgutil.iter_modules(folder.__path__)
    }
    return origins | {file.name: file for file in own if file.product == kind.name}


def model_class(kind: type[Product], name: str, own: tuple[ModelFile, ...] = ()) -> type[Model]:
    if name not in (origins := model_origins(kind, own)):
        raise InputError(f"{kind.name} has no model '{name}'. {choices(name, origins)}")
    origin = origins[name]
    return importlib.import_module(origin).MODEL if isinstance(origin, str) else load_class(origin)


def base_name(kind: type[Product], name: str, own: tuple[ModelFile, ...]) -> str | None:
    """Return the model of the base product that ``name`` stands for, if it stands for one."""
    if not (kind.builds_on and str(model_origins(kind, own).get(name)).endswith(_BASE_MODEL)):
        return None
    return name.removeprefix(f"{kind.builds_on.name}_")


@dataclass(frozen=True)
class Catalog:
    """Makes recipes and models for a product in one market."""

    product: Product
    own: tuple[ModelFile, ...] = ()
    base_recipe: Recipe | None = None  # the one to follow, where a champion has settled that

    @property
    def base(self) -> "Catalog":
        return Catalog(self.product.base, self.own)

    def followed(self, recipe: Recipe) -> Recipe | None:
        """Return the recipe of the base product whose forecast this one is made to agree with."""
        if not (self.product.builds_on and (kind := self.model_class(recipe.model)).follows_base):
            return None
        if self.base_recipe or not kind.base_model:
            return self.base_recipe or self.base.likely_champion()
        return self.base.recipe(kind.base_model)

    def likely_champion(self) -> Recipe:
        """Return the recommended recipe if it competes, or else the last of ours that does."""
        origins, product = model_origins(type(self.product), self.own), self.product
        ours = [
            m
            for m in product.params.models
            if isinstance(origins[m], str) and not self.skip_reason(m)
        ]
        if product.recommended in ours:
            return self.recipe(product.recommended)
        return self.recipe(ours[-1] if ours else product.baseline)

    @property
    def candidates(self) -> list[str]:
        """The models that compete: those listed, and always the baseline and any hurdles."""
        product = self.product
        return list(
            dict.fromkeys(
                [
                    product.baseline,
                    *product.hurdles,
                    *product.params.models,
                    *product.params.implied_models,
                ]
            )
        )

    def model_class(self, name: str) -> type[Model]:
        return model_class(type(self.product), name, self.own)

    def settings(self, model: str, chosen: Mapping[str, Any] | None = None) -> ModelSettings:
        """Return a model's defaults, overlaid by ``chosen`` and then by the user's settings."""
        kind, params = self.model_class(model), self.product.params
        given = {
            **kind.implied_settings(params),
            **(chosen or {}),
            **params.settings.get(model, {}),
        }
        return kind.Settings(**given)

    def skip_reason(self, model: str, chosen: Mapping[str, Any] | None = None) -> str | None:
        """Return why a model cannot run on this market, if it cannot."""
        settings = self.settings(model, chosen)
        reasons = [self.skip_reason(member) for member in getattr(settings, "members", ())]
        if reasons and all(reasons):
            return f"none of its members can run: {reasons[0]}"
        missing = self.model_class(model).missing_columns(self.product.rules, settings)
        return missing and f"it needs the column {missing}, which the market lacks"

    def lost_members(self, model: str) -> dict[str, str]:
        """Return why a model runs without some of its members, by ``<model>'s member <name>``."""
        members = getattr(self.settings(model), "members", ())
        return {f"{model}'s member {m}": why for m in members if (why := self.skip_reason(m))}

    def recipe(self, name: str, chosen: Mapping[str, Any] | None = None) -> Recipe:
        settings = self.settings(name, chosen).model_dump(mode="json")
        members = [self.recipe(m) for m in settings.get("members", ()) if not self.skip_reason(m)]
        if wrapped := base_name(type(self.product), name, self.own):
            members = [self.base.recipe(wrapped).of(self.product.base.name)]
        return Recipe(model=name, settings=settings, members=tuple(members))

    def default_recipes(
        self, models: Sequence[str]
    ) -> tuple[dict[str, Recipe], dict[str, str], dict[str, str]]:
        """Return by model: the recipes, why some are skipped, and the errors of users' files."""
        recipes, skipped, failed = {}, {}, {}
        for model in models:
            try:
                if reason := self.skip_reason(model):
                    skipped[model] = reason
                    continue
                for each in (recipe := self.recipe(model)).family():
                    self.model(each).outside_key()
                recipes[model] = recipe
                skipped |= self.lost_members(model)
            except InputError as error:
                if model == self.product.baseline:
                    raise
                failed[model] = str(error)
        return recipes, skipped, failed

    def model(self, recipe: Recipe, seed: int = 0) -> Model:
        owner = self.owner(recipe)
        kind = model_class(type(owner), recipe.model, self.own)
        count = owner.schedule.leads if owner.model_per_lead and not kind.sees_all_leads else 1
        copies = [kind(kind.Settings(**recipe.settings), owner, seed) for _ in range(count)]
        return ModelByLead(copies) if count > 1 else copies[0]

    def calibrator(self, recipe: Recipe) -> Calibrator:
        return self.product.calibrator(self.model(recipe).settings)

    def can_run(self, recipe: Recipe) -> bool:
        """Say whether a recipe from an earlier run still has its model, settings and columns."""
        if recipe.model not in model_origins(type(self.owner(recipe)), self.own):
            return False
        try:
            model = self.model(recipe)
        except ValidationError:
            return False
        missing = model.missing_columns(self.product.rules, model.settings)
        return not missing and all(map(self.can_run, recipe.members))

    def caveats(self, recipe: Recipe) -> list[str]:
        """Return what a reader of the recipe's backtest must know."""
        base = self.followed(recipe)
        own = [self.model(each).caveat for each in recipe.family()]
        return [*dict.fromkeys(filter(None, own + (self.base.caveats(base) if base else [])))]

    def modules(self, recipe: Recipe) -> list[str]:
        """Return the modules that are loaded by name to run a recipe."""
        modules = [type(self.product).__module__]
        for kind in filter(None, [type(self.product), self.product.builds_on]):
            modules.append(f"{kind.__module__.rpartition('.')[0]}.models")
        for origin in self._origins(recipe):
            modules += [origin] if isinstance(origin, str) else origin.modules
        return modules

    def files(self, recipe: Recipe) -> Sequence[ModelFile]:
        """Return the user's own files that a recipe runs."""
        return [origin for origin in self._origins(recipe) if isinstance(origin, ModelFile)]

    def code(self, recipe: Recipe, *modules: str) -> str:
        """Hash the code and any weights that a recipe runs, and of further ``modules``."""
        ours = fingerprint([*modules, *self.modules(recipe)])
        outside = [self.model(each).outside_key() for each in recipe.family()]
        return digest(ours, [file.text for file in self.files(recipe)], outside)

    def _origins(self, recipe: Recipe) -> list[Origin]:
        return [model_origins(type(self.owner(r)), self.own)[r.model] for r in recipe.family()]

    def owner(self, recipe: Recipe) -> Product:
        """Return the product whose model a recipe names: this one, or for a member its base."""
        return self.product.base if recipe.product else self.product
