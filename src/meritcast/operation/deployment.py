"""One market and product in operation: its newest table, its ledger and its versions."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.product import Product
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows
from meritcast.market.screen import screened
from meritcast.market.table import MarketData
from meritcast.operation.ledger import Ledger
from meritcast.operation.timing import due_issue
from meritcast.products import product_class
from meritcast.project.outputs import features_header
from meritcast.project.params import Params
from meritcast.project.paths import Paths
from meritcast.project.tables import load_market
from meritcast.registry.loaded import LoadedVersion, load_version
from meritcast.registry.store import Store
from meritcast.registry.versions import Version, Versions
from meritcast.walk.pool import Pool
from meritcast.walk.walker import Walker


class Deployment:
    """What the daily steps of one market and product share. Each part is read when first needed.

    Args:
        store: The project's MLflow store.
        params: The project's params, as they hold for the market.
        paths: The paths of the market and product.
    """

    def __init__(self, store: Store, params: Params, paths: Paths) -> None:
        self.store = store
        self.params = params
        self.paths = paths
        self.versions = Versions(store, paths.name)
        self._rows: dict[pd.Timestamp, Rows] = {}
        self._loaded: dict[str, LoadedVersion] = {}

    @cached_property
    def as_it_came(self) -> MarketData:
        """The market's newest table, with any suspect values."""
        return load_market(self.paths)

    @cached_property
    def market(self) -> MarketData:
        """The market's newest table, as models see it."""
        return screened(self.as_it_came)

    @cached_property
    def ledger(self) -> Ledger:
        """The decisions and moves so far."""
        return Ledger.open(self.paths.ledger)

    def write(self, ledger: Ledger) -> None:
        """Save the ledger. Do so before an alias moves, since MLflow only mirrors the ledger."""
        ledger.save(self.paths.ledger)
        self.ledger = ledger

    @cached_property
    def catalog(self) -> Catalog:
        """The product and its models, with the market's thresholds."""
        return self.catalog_at(self.market.rules.thresholds)

    @property
    def product(self) -> Product:
        """The product, on the market's rules."""
        return self.catalog.product

    def catalog_at(self, thresholds: tuple[float, ...] | None) -> Catalog:
        """Return the product and its models, with the thresholds of some forecast."""
        rules = self.market.rules.with_thresholds(thresholds)
        catalog = self.params.catalog(self.paths.product, rules)
        if self.follows:
            recipe = Ledger.open(self.paths.of(self.paths.market, self.follows).ledger).recipe
            if recipe and catalog.base.can_run(recipe):
                return replace(catalog, base_recipe=recipe)
        return catalog

    @property
    def follows(self) -> str:
        """The product whose champion this product follows, if the project runs that product."""
        base = product_class(self.paths.product).builds_on
        return base.name if base and base.name in self.params.products else ""

    @cached_property
    def skip_reason(self) -> str | None:
        """Why there is no forecast: it makes no sense in the market, or must wait for history."""
        if reason := product_class(self.paths.product).skip_reason(self.as_it_came.rules):
            return reason
        with suppress(InputError):  # There are no features yet.
            return None if self.ledger.moves else features_header(self.paths)[1]
        return None

    @cached_property
    def issued(self) -> pd.Timestamp:
        """The issue time that is due."""
        return due_issue(self.product, self.market)

    def walker(
        self, issued: pd.Timestamp, recipe: Recipe | None = None, catalog: Catalog | None = None
    ) -> Walker:
        """Return a walker whose last issue is ``issued``, with only what was known then.

        The walker works on this machine, so that the day's forecast does not hang on a cluster.

        Args:
            issued: The last issue time.
            recipe: The recipe to walk. By default it is the baseline, which follows no product.
            catalog: By default the deployment's.
        """
        follows = bool(recipe and self.catalog.followed(recipe))
        if issued not in self._rows or (follows and not self._rows[issued].base):
            self._rows[issued] = self.product.rows_until(self.market, issued, follows)
        pool = Pool(self.params.jobs)
        return Walker(
            catalog or self.catalog, self._rows[issued], self.params.seed, pool, self.paths.cache
        )

    def load(self, version: Version) -> LoadedVersion:
        """Return a registered version, ready to be asked."""
        if version.number not in self._loaded:
            folder = self.store.folder(self.paths.name, version.number)
            self._loaded[version.number] = load_version(self.paths.name, version.number, folder)
        return self._loaded[version.number]

    @cached_property
    def experiment(self) -> str:
        """The id of the MLflow experiment."""
        return self.store.experiment(self.paths.name, {"data": self.kind_of_data})

    @property
    def kind_of_data(self) -> str:
        """The tag `data` of runs and versions."""
        return "simulated" if self.as_it_came.rules.simulated else "from files"
