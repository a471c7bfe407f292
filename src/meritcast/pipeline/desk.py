"""One market and product in operation: its newest table, its ledger and its versions."""

import re
from functools import cached_property
from pathlib import Path

import pandas as pd

from meritcast import __version__
from meritcast.backtest.forecaster import Forecaster
from meritcast.backtest.pool import Pool
from meritcast.backtest.walk import Walker
from meritcast.common.config import PARAMS_FILE
from meritcast.common.errors import redact
from meritcast.common.files import digest, digest_path
from meritcast.market.table import Market
from meritcast.pipeline.layout import Paths, experiment
from meritcast.pipeline.troubles import Job
from meritcast.products.params import Params
from meritcast.products.product import Product
from meritcast.products.rows import Rows
from meritcast.registry.champion import Champion
from meritcast.registry.ledger import Ledger
from meritcast.registry.live import run_behind
from meritcast.registry.store import Store
from meritcast.registry.tracking import git_tags
from meritcast.registry.versions import Origin, Version, Versions


class Desk:
    def __init__(self, store: Store, params: Params, paths: Paths) -> None:
        self.store, self.params, self.paths = store, params, paths
        self.versions = Versions(store, paths.name)
        self.job = Job("publish", paths.market, paths.product)
        self._rows: dict[pd.Timestamp, Rows] = {}
        self._loaded: dict[str, Champion] = {}

    @cached_property
    def market(self) -> Market:
        return Market.load(self.paths.table)

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger.open(self.paths.ledger)

    def write(self, ledger: Ledger) -> None:
        """Save the ledger. Do so before an alias moves: it is the record, and they mirror it."""
        ledger.save(self.paths.ledger)
        self.ledger = ledger

    @cached_property
    def product(self) -> Product:
        return self.params.product(self.paths.product, self.market.rules)

    def product_at(self, thresholds: tuple[float, ...] | None) -> Product:
        rules = self.market.rules.model_copy(update={"thresholds": thresholds})
        return self.params.product(self.paths.product, rules)

    @cached_property
    def issued(self) -> pd.Timestamp:
        """The latest issue time that the prices are complete for."""
        return self.product.latest_issue(self.market.complete_until())

    @cached_property
    def known(self) -> str:
        """A hash of what was known then."""
        table = self.market.as_of(self.issued).table.dropna(how="all")
        rules = self.product.rules.model_dump_json()
        return digest(rules, self.issued.isoformat(), table.to_numpy().tobytes())

    def walker(self, issued: pd.Timestamp, product: Product | None = None) -> Walker:
        """Return a walker whose last issue is ``issued``, with only what was known then.

        It works on this machine, so that the day's forecast does not hang on a cluster.
        """
        if issued not in self._rows:
            issues = self.product.issues(self.market)
            issues = issues[issues < issued].append(pd.DatetimeIndex([issued]))
            self._rows[issued] = self.product.features(self.market.as_of(issued), issues)
        rows, params = self._rows[issued], self.params
        return Walker(
            product or self.product, rows, params.seed, Pool(params.jobs), self.paths.memory
        )

    def load(self, version: Version) -> Champion:
        if version.number not in self._loaded:
            self._loaded[version.number] = Champion(self.paths.name, version.number)
        return self._loaded[version.number]

    @cached_property
    def experiment(self) -> str:
        return self.store.experiment(self.paths.name, {"data": self._kind_of_data})

    def tags(self, table: Path) -> dict[str, str]:
        return {
            "data": self._kind_of_data,
            "data_file": table.as_posix(),
            "data_hash": digest_path(table),
            "meritcast": __version__,
            **git_tags(),
            **({"dvc_experiment": name} if (name := experiment()) else {}),
        }

    def register(
        self, forecaster: Forecaster, market: Market, tags: dict[str, str], run_id: str = ""
    ) -> Version:
        run_id = run_id or run_behind(self.store, self.experiment, forecaster.fitted.recipe.id)
        return self.versions.register(forecaster, market, Origin(run_id, tags, self._settings()))

    def _settings(self) -> dict[str, str]:
        """Return the files that say what a run was made from."""
        paths = {"params.yaml": PARAMS_FILE, "dvc.lock": Path("dvc.lock")}
        paths["market.yaml"] = Path(self.params.markets[self.paths.market])
        texts = {name: path.read_text("utf-8-sig") for name, path in paths.items() if path.exists()}
        if lock := texts.get("dvc.lock"):  # only this market's data, or it would grow with the rest
            head, *stages = re.split(r"(?m)^(?=  \S)", lock)
            own = tuple(f"  {stage}@{self.paths.market}:" for stage in ("fetch", "ingest"))
            texts["dvc.lock"] = head + "".join(stage for stage in stages if stage.startswith(own))
        query = r"(://[^?\s]+)\?[^\s\"']+"  # which may hold a key
        return {name: redact(re.sub(query, r"\1", text)) for name, text in texts.items()}

    @property
    def _kind_of_data(self) -> str:
        return "simulated" if self.market.rules.simulated else "from files"
