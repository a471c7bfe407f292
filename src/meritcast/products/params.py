"""params.yaml, with the shipped defaults for whatever it leaves out."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, create_model, field_validator, model_validator

from meritcast.common.config import (
    PARAMS_FILE,
    Strict,
    check,
    first_problem,
    mistake,
    parse_yaml,
    read_yaml,
)
from meritcast.common.errors import InputError, choices
from meritcast.market.rules import Rules
from meritcast.products.catalog import product_class, product_names
from meritcast.products.product import Product, ProductParams

Schedule = Literal["daily", "weekly", "monthly", "quarterly", "yearly", "never"]


class Limits(Strict):
    """What live forecasts are scored over, and when that is an alert. ``None`` sets no limit."""

    window_days: int = Field(28, ge=1)
    min_days: int = Field(14, ge=1)  # scored, before skill or coverage can alert
    min_skill: float | None = -10  # percent
    coverage_slack: float | None = Field(20, ge=0)  # points under the band's width
    max_drift: float | None = Field(4, gt=0)  # standard deviations
    max_overdue_hours: float | None = Field(36, ge=0)


class Params(Strict):
    """The keys that all products share. Each product adds a section under its own name."""

    markets: dict[str, str] = {}
    products: tuple[str, ...] = ()
    seed: int = Field(0, ge=0, lt=2**31)
    jobs: int = Field(0, ge=0)  # 0 uses every core
    cluster: str | None = None  # a Dask scheduler's address
    retune: Schedule = "monthly"
    monitor: Limits = Limits()

    def product(self, name: str, rules: Rules) -> Product:
        kind = product_class(name)
        return kind(
            rules, getattr(self, name), kind.builds_on and getattr(self, kind.builds_on.name)
        )

    @field_validator("cluster")
    @classmethod
    def _address(cls, address: str | None) -> str | None:
        if address is not None and not re.fullmatch(r"(\w+://)?[^@/\s]+:\d+/?", address):
            raise mistake("write an address like tcp://scheduler:8786, with no credentials.")
        return address

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        for market in self.markets:
            if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", market):
                raise mistake("name a market with letters, digits, _ and -.", "markets", market)
        for position, name in enumerate(self.products):
            if name not in product_names():
                hint = choices(name, product_names())
                raise mistake(f"there is no product '{name}'. {hint}", "products", position)
        for name in product_names():
            _check_models(product_class(name), getattr(self, name))
        return self


def _check_models(product: type[Product], section: ProductParams) -> None:
    def require(model: str, *place: str | int) -> None:
        if model not in product.model_modules():
            hint = choices(model, product.model_modules())
            raise mistake(f"there is no model '{model}'. {hint}", product.name, *place)

    for position, model in enumerate(section.models):
        require(model, "models", position)
    for model, given in section.settings.items():
        require(model, "settings", model)
        try:
            product.model_class(model).Settings.model_validate(given)
        except ValidationError as error:
            place, problem = first_problem(error)
            raise mistake(problem, product.name, "settings", model, *place) from None
        for position, member in enumerate(given.get("members", ())):
            require(member, "settings", model, "members", position)
            if "members" in product.model_class(member).Settings.model_fields:
                problem = f"'{member}' has members of its own. List those instead."
                raise mistake(problem, product.name, "settings", model, "members", position)


@cache
def _schema() -> type[Params]:
    kinds = {name: product_class(name).Params for name in product_names()}
    sections: dict[str, Any] = {name: (kind, kind()) for name, kind in kinds.items()}
    return create_model("AllParams", __base__=Params, **sections)


def load_params(path: Path = PARAMS_FILE, overrides: Sequence[str] = ()) -> Params:
    """Read ``path`` if it exists, then apply ``dotted.key=value`` overrides."""
    content = read_yaml(path) if path.exists() else {}
    params = check(_schema(), content, path)
    for override in overrides:
        key, equals, text = override.partition("=")
        if not (key and equals):
            raise InputError(f"--set {override}: write KEY=VALUE, like day_ahead.holdout_days=56.")
        content = _with(content, key.strip().split("."), parse_yaml(text, f"--set {key}"))
        params = check(_schema(), content, "--set")
    return params


def _with(content: Any, keys: Sequence[str], value: Any) -> Any:
    if not keys:
        return value
    content = content if isinstance(content, dict) else {}
    return {**content, keys[0]: _with(content.get(keys[0]), keys[1:], value)}
