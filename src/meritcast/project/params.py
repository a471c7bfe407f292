"""params.yaml, with the shipped defaults for whatever it leaves out."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    create_model,
    field_validator,
    model_validator,
)

from meritcast.common.config import (
    PARAMS_FILE,
    ReadBy,
    Strict,
    check,
    first_problem,
    located,
    merged,
    mistake,
    read_yaml,
)
from meritcast.common.errors import InputError, choices
from meritcast.common.zones import NAME, zones_of
from meritcast.forecasting.catalog import Catalog, model_class, model_origins
from meritcast.forecasting.model import ModelSettings
from meritcast.forecasting.own_model import ModelFile, find_files
from meritcast.forecasting.params import Effort, ProductParams
from meritcast.forecasting.product import Product
from meritcast.market.rules import Rules
from meritcast.products import product_class, product_names
from meritcast.project.format import require_current_format
from meritcast.project.paths import MarketPaths, ProjectPaths
from meritcast.project.recipients import Recipient, recipients
from meritcast.project.roster import listed, series_in
from meritcast.report.limits import Limits
from meritcast.walk.cluster import Cluster
from meritcast.walk.pool import Pool

Retune = Literal["daily", "weekly", "monthly", "quarterly", "yearly", "never"]


class Params(Strict):
    """The keys that all products share. Each product adds a section under its own name."""

    # A setting is part of every job's key, unless `ReadBy` names the only steps that read it.
    markets: Annotated[dict[str, Any], ReadBy()] = {}  # A file, or `file` with the market's keys.
    products: Annotated[tuple[str, ...], ReadBy()] = ()
    seed: Annotated[int, ReadBy("tune", "backtest", "train")] = Field(0, ge=0, lt=2**31)
    jobs: Annotated[int, ReadBy()] = Field(0, ge=0)  # 0 uses every core.
    cluster: Annotated[str | None, ReadBy()] = None  # A Dask scheduler's address.
    effort: Annotated[Effort, ReadBy()] = "standard"  # Each product's section is handed this.
    retune: Annotated[Retune, ReadBy("ingest")] = "monthly"
    keep_days: Annotated[int | None, ReadBy()] = Field(None, ge=1)  # None keeps all daily refits.
    late_inputs: Annotated[Literal["reduce", "refuse"], ReadBy("train")] = "reduce"
    monitor: Annotated[Limits, ReadBy()] = Limits()
    assets: Annotated[dict[str, str], ReadBy()] = {}  # Their files, by name.
    notify: Annotated[tuple[Recipient, ...], BeforeValidator(recipients), ReadBy()] = ()

    own_models: ClassVar[tuple[ModelFile, ...]] = ()  # The files in the project's models/.

    def catalog(self, name: str, rules: Rules) -> Catalog:
        """Return a product for a market, with its models."""
        kind = product_class(name)
        return Catalog(kind(rules, getattr(self, name), self.base_section(kind)), self.own_models)

    def base_section(self, kind: type[Product]) -> Any:
        """Return the section of the product that ``kind`` builds on, if it builds on any.

        The section's `models` count only if the project runs that product.
        """
        base = kind.builds_on
        if not base:
            return None
        section = getattr(self, base.name)
        is_run = base.name in self.products or not self.products
        return section if is_run else section.model_copy(update={"models": base.Params().models})

    @property
    def allows_late_inputs(self) -> bool:
        """Whether a model answers without the inputs that are late, in place of refusing."""
        return self.late_inputs == "reduce"

    @property
    def pool(self) -> Pool:
        """Where the fits run: on the cluster if there is one, or else on this machine."""
        return Cluster(self.cluster) if self.cluster else Pool(self.jobs)

    @model_validator(mode="before")
    @classmethod
    def _hand_keys_down(cls, given: Any) -> Any:
        """Give each section the project's effort and the keys that it borrows, as defaults."""
        if not isinstance(given, dict):
            return given
        sections = {name: given.get(name, {}) for name in product_names()}
        sections = {
            name: section for name, section in sections.items() if isinstance(section, dict)
        }
        effort = {"effort": given["effort"]} if given.get("effort") in get_args(Effort) else {}
        for name, section in sections.items():
            borrowed = product_class(name).Params.borrowed.items()
            lent = {
                key: sections[lender][key]
                for key, lender in borrowed
                if key in sections.get(lender, ())
            }
            given = given | {name: effort | lent | section}
        return given

    @field_validator("cluster")
    @classmethod
    def _address(cls, address: str | None) -> str | None:
        # An optional scheme, a host without any user or password, and a port.
        if address is not None and not re.fullmatch(r"(\w+://)?[^@/\s]+:\d+/?", address):
            raise mistake("write an address like tcp://scheduler:8786, with no credentials.")
        return address

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        for market, entry in self.markets.items():
            if not NAME.fullmatch(market):
                raise mistake("name a market with letters, digits, _ and -.", "markets", market)
            if not isinstance(entry.get("file") if isinstance(entry, dict) else entry, str):
                raise mistake("give its market file, alone or as `file`.", "markets", market)
        for asset in self.assets:
            if not NAME.fullmatch(asset):
                raise mistake("name an asset with letters, digits, _ and -.", "assets", asset)
        for position, name in enumerate(self.products):
            if name not in product_names():
                hint = choices(name, product_names())
                raise mistake(f"there is no product '{name}'. {hint}", "products", position)
        for name in product_names():
            _check_models(product_class(name), getattr(self, name), self.own_models)
        return self


def _check_models(
    product: type[Product], section: ProductParams, own_models: tuple[ModelFile, ...]
) -> None:
    """Refuse a section that names an unknown model, or gives a model wrong settings."""

    def require(model: str, *place: str | int) -> type[ModelSettings] | None:
        """Refuse an unknown model. Under `settings`, return the class of its settings.

        A user's file with a mistake gives None, since tuning reports that mistake.
        """
        names = model_origins(product, own_models)
        if model not in names:
            hint = choices(model, names)
            raise mistake(f"there is no model '{model}'. {hint}", product.name, *place)
        with suppress(InputError):
            return (
                model_class(product, model, own_models).Settings if place[0] == "settings" else None
            )
        return None

    for position, model in enumerate(section.models):
        require(model, "models", position)
    for model, given in section.settings.items():
        settings = require(model, "settings", model)
        if settings is None:
            continue
        try:
            settings.model_validate(given)
        except ValidationError as error:
            place, problem = first_problem(error)
            raise mistake(problem, product.name, "settings", model, *place) from None
        for position, member in enumerate(given.get("members", ())):
            theirs = require(member, "settings", model, "members", position)
            if theirs and "members" in theirs.model_fields:
                problem = f"'{member}' has members of its own. List those instead."
                raise mistake(problem, product.name, "settings", model, "members", position)


@cache
def _schema(own_models: tuple[ModelFile, ...]) -> type[Params]:
    """Return the class of all params, which has a section for each product."""
    kinds = {name: product_class(name).Params for name in product_names()}
    sections: dict[str, Any] = {
        name: (Annotated[kind, ReadBy()], kind())  # A section says itself who reads its keys.
        for name, kind in kinds.items()
    }
    schema = create_model("AllParams", __base__=Params, **sections)
    schema.own_models = own_models
    return schema


def load_params(
    folder: Path = Path(), overrides: Mapping[str, Any] | None = None, market: str | None = None
) -> Params:
    """Read a folder's params.yaml if it has one, then apply ``overrides`` by their dotted keys.

    With the name of a listed ``market``, that market's keys replace the project's.
    """
    require_current_format(folder)
    path = folder / PARAMS_FILE
    schema = _schema(find_files(folder))
    content = read_yaml(path) if path.exists() else {}
    params = check(schema, content, path)
    if market is not None:
        content = listed(ProjectPaths(folder), market).settings
        params = check(schema, content, path)
    for key, value in (overrides or {}).items():
        content = _with(content, key.split("."), value)
    return check(schema, content, "`params`") if overrides else params


def market_params(paths: MarketPaths) -> Params:
    """Return a project's params as they hold for one market."""
    return with_settings(paths, listed(paths, paths.market).settings)


def with_settings(paths: ProjectPaths, settings: dict[str, Any]) -> Params:
    """Return the params that some ``settings`` of a project's params.yaml stand for."""
    return check(_schema(find_files(paths.root)), settings, paths.params)


def check_markets(project: ProjectPaths) -> None:
    """Check params.yaml, and then each market's own keys, so that a mistake names its line."""
    content = read_yaml(project.params)
    for market, entry in load_params(project.root).markets.items():
        if not isinstance(entry, dict):
            continue
        place = ("markets", market)
        keys = {
            key: value for key, value in entry.items() if key not in ("file", "series", "zones")
        }
        settings = _check_own_keys(project, place, content, keys, ["file", "series", "zones"])
        if "zones" in entry:
            _check_zones(project, (*place, "zones"), entry)
        if not isinstance(entry.get("series", []), list | dict):
            raise located(project.params, (*place, "series"), "list names, like [fcr, load].")
        for series, own_keys in series_in(entry).items():
            if not NAME.fullmatch(series):
                raise located(project.params, (*place, "series"), f"'{series}' is no name.")
            _check_own_keys(project, (*place, "series", series), settings, own_keys, [])


def _check_zones(project: ProjectPaths, place: tuple[str, ...], entry: dict[str, Any]) -> None:
    """Refuse a list of the zones to deploy, unless it names some of the market file's."""
    zones = zones_of(project.root / entry["file"])
    if not (zones and entry["zones"] and isinstance(entry["zones"], list)):
        raise located(project.params, place, f"list one or more of the `zones` of {entry['file']}.")
    for position, zone in enumerate(map(str, entry["zones"])):
        if zone not in zones:
            problem = f"{entry['file']} has no zone '{zone}'. {choices(zone, zones)}"
            raise located(project.params, (*place, position), problem)


def _check_own_keys(
    project: ProjectPaths,
    place: tuple[str, ...],
    shared: dict[str, Any],
    keys: Any,
    also_allowed: Sequence[str],
) -> dict[str, Any]:
    """Refuse a mistake in the keys that a market or a series has of its own, and merge them."""
    allowed = [*also_allowed, "products", "effort", *product_names()]
    if not isinstance(keys, dict):
        raise located(project.params, place, "expected `key: value` lines here.")
    for key in keys:
        if key not in allowed:
            raise located(
                project.params, (*place, key), f"unknown key. {choices(str(key), allowed)}"
            )
    settings = merged(shared, keys)
    try:
        _schema(find_files(project.root)).model_validate(settings)
    except ValidationError as error:
        below, problem = first_problem(error)
        raise located(project.params, (*place, *below), problem) from None
    return settings


def _with(content: Any, keys: Sequence[str], value: Any) -> Any:
    """Return nested dicts with ``value`` at the place that ``keys`` lead to."""
    if not keys:
        return value
    content = content if isinstance(content, dict) else {}
    return {**content, keys[0]: _with(content.get(keys[0]), keys[1:], value)}
