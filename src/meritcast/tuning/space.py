"""A model's search space, read from the ``Search`` marks on its settings."""

from typing import get_args

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from meritcast.products.model import Search
from meritcast.products.product import Product


def search_space(product: Product, model: str) -> dict[str, BaseDistribution]:
    """Return the range of each tuned setting that is not fixed, as far as the market allows."""
    space: dict[str, BaseDistribution] = {}
    for name, field in product.model_class(model).Settings.model_fields.items():
        search = next((mark for mark in field.metadata if isinstance(mark, Search)), None)
        if search is None or name in product.fixed_settings(model):
            continue
        if field.annotation is int:
            space[name] = IntDistribution(int(search.low), int(search.high), log=search.log)
        elif field.annotation is float:
            space[name] = FloatDistribution(search.low, search.high, log=search.log)
        else:
            values = get_args(field.annotation) or (False, True)
            possible = [value for value in values if not product.lacks(model, {name: value})]
            space[name] = CategoricalDistribution(possible)
    return space
