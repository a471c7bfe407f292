"""What ``backtest`` and ``train`` share: from a user's names to a product and a recipe."""

from collections.abc import Mapping
from typing import Any

from meritcast.api.market import require_market
from meritcast.common.errors import InputError
from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.recipe import Recipe
from meritcast.market.table import MarketData
from meritcast.project.params import Params, load_params
from meritcast.walk.walker import Walker


def choose(
    market: MarketData, product: str, model: str | None, overrides: Mapping[str, Any] | None
) -> tuple[Params, Catalog, str]:
    """Return the working folder's params, the product with its models, and the one to use."""
    require_market(market)
    if not isinstance(model, str | None):
        raise InputError(f"`model` takes a name. Put your own in models/{product}/<name>.py.")
    params = load_params(overrides=overrides)
    catalog = params.catalog(product, market.rules)
    if reason := catalog.skip_reason(model := model or catalog.product.recommended):
        raise InputError(f"{model} cannot run, as {reason}. Add it, or choose another `model`.")
    return params, catalog, model


def tuned(walker: Walker, model: str, now: int, trials: int) -> tuple[Recipe, list[str]]:
    """Return the model's recipe after some ``trials`` before the day ``now``, and what they did."""
    if not (isinstance(trials, int) and trials >= 0):
        raise InputError(f"`trials` is {trials!r}. Give a whole number from 0 up.")
    if not trials:
        return walker.catalog.recipe(model), []
    from meritcast.tuning.tune import tune

    plan = walker.product.params.plan.with_trials(trials)
    ranking = tune(walker, [model], now, plan)
    each = ranking.members + ranking.candidates
    return ranking.recipe(model), [f"{c.recipe.model}: {c.changes}" for c in each]
