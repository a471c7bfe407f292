"""The settings that a product's runs in MLflow depend on, named as `dvc exp run -S` does."""

import re
from collections.abc import Iterator
from typing import Any

from meritcast.forecasting.product import Product
from meritcast.project.params import Params
from meritcast.project.paths import PRODUCT_STEPS

_PLAIN_KEY = re.compile(r"[\w-]+")  # MLflow refuses most other characters in a parameter's name.


def run_settings(params: Params, product: type[Product]) -> dict[str, Any]:
    """Return the product's whole section, and the other keys that its steps read, by dotted key.

    Args:
        params: The project's params, as they hold for the market.
        product: The product's class.
    """
    settings: dict[str, Any] = {}
    for step in ("ingest", *PRODUCT_STEPS):
        settings |= params.read_by(step)
    settings[product.name] = getattr(params, product.name).model_dump(mode="json")
    if product.builds_on:
        base = params.base_section(product)
        settings[product.builds_on.name] = base.read_by("features") | base.read_by("follow")
    return dict(_flat(settings))


def _flat(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, dict) and all(map(_PLAIN_KEY.fullmatch, value)):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
