"""A model's search space, read from the ``Search`` marks on its settings."""

from typing import Any, get_args

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.model import Search
from meritcast.forecasting.scoring import scoring_of


def search_space(catalog: Catalog, model: str) -> dict[str, BaseDistribution]:
    """Return the range of each tuned setting that is not fixed, as far as the market allows."""
    space: dict[str, BaseDistribution] = {}
    product = catalog.product
    fixed = {*product.params.settings.get(model, {}), *scoring_of(product).unused_settings}
    for name, field in catalog.model_class(model).Settings.model_fields.items():
        search = next((mark for mark in field.metadata if isinstance(mark, Search)), None)
        if search is None or name in fixed:
            continue
        if field.annotation is int:
            space[name] = IntDistribution(int(search.low), int(search.high), log=search.log)
        elif field.annotation is float:
            space[name] = FloatDistribution(search.low, search.high, log=search.log)
        else:  # The setting is a `Literal` or a `bool`.
            values = get_args(field.annotation) or (False, True)
            possible = [value for value in values if not catalog.skip_reason(model, {name: value})]
            space[name] = CategoricalDistribution(possible)
    return space


def within(space: dict[str, BaseDistribution], settings: dict[str, Any]) -> dict[str, Any]:
    """Return those of the settings that a search space holds."""
    return {
        name: value
        for name, value in settings.items()
        if name in space and _holds(space[name], value)
    }


def _holds(distribution: Any, value: Any) -> bool:
    if isinstance(distribution, CategoricalDistribution):
        return value in distribution.choices
    return isinstance(value, int | float) and distribution.low <= value <= distribution.high
