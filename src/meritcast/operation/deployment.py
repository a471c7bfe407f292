"""One market and product in operation: its newest table, its ledger and its versions."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from meritcast import __version__
from meritcast.common.errors import InputError, redact
from meritcast.common.files import digest, digest_path
from meritcast.common.zones import behind
from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.product import Product
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows
from meritcast.market.screen import screened
from meritcast.market.table import MarketData
from meritcast.operation.ledger import Ledger
from meritcast.operation.timing import due_issue
from meritcast.products import product_class
from meritcast.project.jobs import Job
from meritcast.project.outputs import features_header
from meritcast.project.params import Params
from meritcast.project.paths import Paths, experiment
from meritcast.project.recipients import without_addresses
from meritcast.project.roster import listed
from meritcast.registry.live import run_behind
from meritcast.registry.loaded import LoadedVersion, load_version
from meritcast.registry.store import Store
from meritcast.registry.tracking import git_tags
from meritcast.registry.versions import Origin, Version, Versions
from meritcast.sources.address import without_keys
from meritcast.walk.forecaster import TRAINING_KEYS, TrainedModel
from meritcast.walk.pool import Pool
from meritcast.walk.walker import Walker


class Deployment:
    def __init__(self, store: Store, params: Params, paths: Paths) -> None:
        self.store, self.params, self.paths = store, params, paths
        self.versions = Versions(store, paths.name)
        self.job = Job("publish", paths)
        self._rows: dict[pd.Timestamp, Rows] = {}
        self._loaded: dict[str, LoadedVersion] = {}

    @cached_property
    def as_it_came(self) -> MarketData:
        return MarketData.load(self.paths.table)

    @cached_property
    def market(self) -> MarketData:
        return screened(self.as_it_came)

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger.open(self.paths.ledger)

    def write(self, ledger: Ledger) -> None:
        """Save the ledger. Do so before an alias moves: it is the record, and they mirror it."""
        ledger.save(self.paths.ledger)
        self.ledger = ledger

    @cached_property
    def catalog(self) -> Catalog:
        return self.catalog_at(self.market.rules.thresholds)

    @property
    def product(self) -> Product:
        return self.catalog.product

    def catalog_at(self, thresholds: tuple[float, ...] | None) -> Catalog:
        rules = self.market.rules.model_copy(update={"thresholds": thresholds})
        catalog = self.params.catalog(self.paths.product, rules)
        if self.follows:
            recipe = Ledger.open(self.paths.of(self.paths.market, self.follows).ledger).recipe
            if recipe and catalog.base.can_run(recipe):
                return replace(catalog, base_recipe=recipe)
        return catalog

    @property
    def follows(self) -> str:
        """The product whose champion this one follows, if the project runs it."""
        kind = product_class(self.paths.product)
        name = kind.builds_on.name if kind.builds_on else ""
        return name if name in self.params.products else ""

    @cached_property
    def skip_reason(self) -> str | None:
        """Why there is no forecast: it makes no sense in the market, or must wait for history."""
        if reason := product_class(self.paths.product).skip_reason(self.market.rules):
            return reason
        with suppress(InputError):  # there are no features yet
            return None if self.ledger.moves else features_header(self.paths)[1]
        return None

    @cached_property
    def issued(self) -> pd.Timestamp:
        """The issue time that is due."""
        return due_issue(self.product, self.market)

    def data_key(self, market: MarketData, issued: pd.Timestamp) -> str:
        """Return a hash of the data known at an issue time."""
        table, rules = screened(market).as_of(issued).table.dropna(how="all"), self.product.rules
        return digest(rules.model_dump_json(), issued.isoformat(), table.to_numpy().tobytes())

    def fit_key(self, catalog: Catalog, recipe: Recipe, seed: int, data_key: str) -> str:
        """Return a hash of all that a fit depends on. Versions carry it, so none is made twice."""
        base = catalog.followed(recipe)
        return digest(
            data_key,
            catalog.product.rules.thresholds,
            base and self.fit_key(catalog.base, base, seed, data_key),
            [recipe.id, seed, self.params.allows_late_inputs],
            catalog.product.params.model_dump(mode="json", exclude=TRAINING_KEYS),
            catalog.code(recipe, "meritcast.registry.served"),
        )

    def walker(
        self, issued: pd.Timestamp, recipe: Recipe | None = None, catalog: Catalog | None = None
    ) -> Walker:
        """Return a walker for a ``recipe``, or else the baseline.

        Its last issue is ``issued``, with only what was known then. It works on this machine,
        so that the day's forecast does not hang on a cluster.
        """
        follows = bool(recipe and self.catalog.followed(recipe))
        if issued not in self._rows or (follows and not self._rows[issued].base):
            self._rows[issued] = self.product.rows_until(self.market, issued, follows)
        rows, params = self._rows[issued], self.params
        return Walker(
            catalog or self.catalog, rows, params.seed, Pool(params.jobs), self.paths.cache
        )

    def load(self, version: Version) -> LoadedVersion:
        if version.number not in self._loaded:
            folder = self.store.folder(self.paths.name, version.number)
            self._loaded[version.number] = load_version(self.paths.name, version.number, folder)
        return self._loaded[version.number]

    @cached_property
    def experiment(self) -> str:
        return self.store.experiment(self.paths.name, {"data": self._kind_of_data})

    def tags(self, table: Path) -> dict[str, str]:
        return {
            "data": self._kind_of_data,
            "data_file": table.relative_to(self.paths.root).as_posix(),
            "data_hash": digest_path(table),
            "meritcast": __version__,
            **git_tags(self.paths.root),
            **({"dvc_experiment": name} if (name := experiment()) else {}),
        }

    def register(
        self, forecaster: TrainedModel, market: MarketData, tags: dict[str, str], run_id: str = ""
    ) -> Version:
        run_id = run_id or run_behind(self.store, self.experiment, forecaster.fitted.recipe.id)
        forecaster = replace(forecaster, allows_late_inputs=self.params.allows_late_inputs)
        return self.versions.register(forecaster, market, Origin(run_id, tags, self._settings()))

    def _settings(self) -> dict[str, str]:
        """Return the files that say what a run was made from."""
        paths = {"params.yaml": self.paths.params, "dvc.lock": self.paths.root / "dvc.lock"}
        paths["market.yaml"] = behind(listed(self.paths, self.paths.market).file)[0]
        texts = {name: path.read_text("utf-8-sig") for name, path in paths.items() if path.exists()}
        if lock := texts.get("dvc.lock"):  # only the stages of the data
            head, *stages = re.split(r"(?m)^(?=  \S)", lock)
            ends = (":", f"@{self.paths.market}:")
            own = tuple(f"  {stage}{end}" for stage in ("fetch", "ingest") for end in ends)
            texts["dvc.lock"] = head + "".join(stage for stage in stages if stage.startswith(own))
        texts["params.yaml"] = without_addresses(texts["params.yaml"])
        if "market.yaml" in texts:
            texts["market.yaml"] = without_keys(texts["market.yaml"])
        return {name: redact(text) for name, text in texts.items()}

    @property
    def _kind_of_data(self) -> str:
        return "simulated" if self.market.rules.simulated else "from files"
