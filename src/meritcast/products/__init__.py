"""The questions put to a market: a folder each, whose ``product.py`` sets ``PRODUCT``. Private."""

import importlib
from pathlib import Path

from meritcast.common.errors import InputError, choices
from meritcast.forecasting.product import Product

__all__: list[str] = []


def product_names() -> list[str]:
    return sorted(file.parent.name for file in Path(__file__).parent.glob("*/product.py"))


def product_class(name: str) -> type[Product]:
    if name not in product_names():
        raise InputError(f"There is no product '{name}'. {choices(name, product_names())}")
    return importlib.import_module(f"{__name__}.{name}.product").PRODUCT
