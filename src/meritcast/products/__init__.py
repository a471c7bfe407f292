"""The questions put to a market: a folder each, whose ``product.py`` sets ``PRODUCT``. Private."""

import importlib
import pkgutil
from functools import cache

from meritcast.common.errors import InputError, choices
from meritcast.forecasting.product import Product

__all__: list[str] = []


@cache
def product_names() -> list[str]:
    """Return the names of all products, sorted."""
    return sorted(found.name for found in pkgutil.iter_modules(__path__) if found.ispkg)


def product_class(name: str) -> type[Product]:
    """Return the product of this name, or raise an ``InputError`` that offers the nearest."""
    if name not in product_names():
        raise InputError(f"There is no product '{name}'. {choices(name, product_names())}")
    return importlib.import_module(f"{__name__}.{name}.product").PRODUCT
