"""What ``backtest`` and ``train`` share: from a user's names to a product and a recipe."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from meritcast.api.market import Market
from meritcast.common.errors import InputError
from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.recipe import Recipe
from meritcast.market.table import MarketData
from meritcast.project.params import Params, load_params
from meritcast.project.paths import MarketPaths, ProjectPaths
from meritcast.project.roster import name_of_file
from meritcast.project.thresholds import chosen_thresholds
from meritcast.walk.walker import Walker


def params_for(market: MarketData, overrides: Mapping[str, Any] | None = None) -> Params:
    """Return the working folder's params, with any keys that params.yaml sets for this market."""
    params = load_params(overrides=overrides)  # This checks the file before its markets are read.
    name = _name_in_project(market)
    return load_params(overrides=overrides, market=name) if name else params


def _name_in_project(market: MarketData) -> str | None:
    file = market.file if isinstance(market, Market) else None
    return name_of_file(ProjectPaths(Path()), file, market.rules.target)


def choose(
    market: MarketData, product: str, model: str | None, overrides: Mapping[str, Any] | None
) -> tuple[Params, Catalog, str]:
    """Return the working folder's params, the product with its models, and the one to use."""
    if not isinstance(model, str | None):
        raise InputError(f"`model` takes a name. Put your own in models/{product}/<name>.py.")
    params = params_for(market, overrides)
    rules = market.rules
    name = _name_in_project(market)
    if name and not rules.thresholds:
        thresholds = chosen_thresholds(MarketPaths(Path(), name))
        rules = rules.with_thresholds(thresholds)
    catalog = params.catalog(product, rules)
    model = model or catalog.product.recommended
    if reason := catalog.skip_reason(model):
        raise InputError(f"{model} cannot run, as {reason}. Add it, or choose another model.")
    return params, catalog, model


def tuned(walker: Walker, model: str, now: int, trials: int) -> tuple[Recipe, list[str]]:
    """Tune a model on the days before ``now``. Return its recipe, and notes on what changed."""
    if not (isinstance(trials, int) and trials >= 0):
        raise InputError(f"`trials` is {trials!r}. Give a whole number from 0 up.")
    if not trials:
        return walker.catalog.recipe(model), []
    from meritcast.tuning.tune import tune

    budget = walker.product.params.budget.with_trials(trials)
    ranking = tune(walker, [model], now, budget)
    candidates = ranking.members + ranking.candidates
    notes = [f"{candidate.recipe.model}: {candidate.changes}" for candidate in candidates]
    return ranking.recipe(model), notes
