"""Where a project keeps things. dvc.yaml names the same paths."""

import os
from dataclasses import dataclass
from pathlib import Path

from meritcast.common.config import PARAMS_FILE

MARKET_STEPS = ("scan", "fetch", "ingest")
PRODUCT_STEPS = ("features", "tune", "backtest", "train")
# The steps of the stage `publish`, for each product and then for each asset.
DAILY_STEPS = ("select", "due", "refit", "issue", "update", "replay", "monitor", "track")
ASSET_STEPS = ("plan", "track_plan")
AFTER_AUCTION = "after_auction"
# The folders beside an asset's plans: of its settled days, its reported charges, and its fills.
BESIDE_PLANS = SETTLED, STATES, FILLS = "settled", "states", "fills"
UNREADABLE = ".unreadable"  # The suffix of a pack that came to this machine and could not be read.
STAMP = ".stamp.js"
_BULLETIN = ".bulletin.json"


def experiment() -> str | None:
    """Return the name of the DVC experiment that is running, if any."""
    return os.environ.get("DVC_EXP_NAME")


@dataclass(frozen=True)
class ProjectPaths:
    """The paths of the project in the folder ``root``."""

    root: Path

    def of_market(self, market: str) -> "MarketPaths":
        """Return the paths of one market."""
        return MarketPaths(self.root, market)

    def of(self, market: str, product: str) -> "Paths":
        """Return the paths of one market's product."""
        return Paths(self.root, market, product)

    def of_asset(self, market: str, asset: str, file: Path) -> "AssetPaths":
        """Return the paths of one asset, whose asset file is ``file``."""
        return AssetPaths(self.root, market, asset, file)

    def markets_with_bulletins(self) -> list[str]:
        """Return the names of the markets that have a bulletin in reports/."""
        return sorted(f.name.removesuffix(_BULLETIN) for f in self.reports.glob(f"*{_BULLETIN}"))

    @property
    def home(self) -> Path:
        """The project's own folder, also from a temporary copy that `dvc exp run` made."""
        return Path(os.environ.get("DVC_ROOT", self.root)) if experiment() else self.root

    @property
    def params(self) -> Path:
        """The file params.yaml."""
        return self.root / PARAMS_FILE

    @property
    def outputs(self) -> Path:
        """The folder of the stages' outputs."""
        return self.root / "outputs"

    @property
    def reports(self) -> Path:
        """The folder of the HTML pages, their charts and the bulletins."""
        return self.root / "reports"

    @property
    def status(self) -> Path:
        """What the daily steps have found. Bulletins are made from it, and DVC keeps no copy."""
        return self.outputs / "status"

    def card(self, asset: str) -> Path:
        """Return the file of what is shown of an asset's newest plan."""
        return self.status / f"{asset}.plan.json"

    @property
    def forecast_folder(self) -> Path:
        """The folder of all issued forecasts."""
        return self.home / "forecasts"

    def plan(self, asset: str) -> Path:
        """Return the folder of an asset's plans."""
        return self.plan_folder / asset

    @property
    def plan_folder(self) -> Path:
        """The folder of all assets' plans."""
        return self.home / "plans"

    @property
    def notices(self) -> Path:
        """The file of the notices that have been sent."""
        return self.forecast_folder / "notices.json"

    @property
    def record(self) -> Path:
        """DVC's copy of the issued forecasts, the plans and the ledgers."""
        return self.outputs / "published" / ".record"

    def unreadable_packs(self) -> list[Path]:
        """Return the record's packs that a restore has set aside as unreadable."""
        return sorted(self.record.glob(f"*{UNREADABLE}"))

    @property
    def index(self) -> Path:
        """The page that lists the markets."""
        return self.reports / "index.html"

    def scanned(self, step: str) -> Path:
        """Return the file in which `scan` tells a step what DVC cannot see of its inputs."""
        return self.outputs / "scanned" / f"{step}.json"

    @property
    def scratch(self) -> Path:
        """The folder of the locks and the cached forecasts, which DVC does not version."""
        return self.home / ".meritcast"


@dataclass(frozen=True)
class MarketPaths(ProjectPaths):
    """The paths of the market named ``market``."""

    market: str

    def of_series(self, series: str) -> "MarketPaths":
        """Return the paths of the market that forecasts one of this market's series."""
        return self.of_market(f"{self.market}_{series}")

    @property
    def raw(self) -> Path:
        """The folder of the market's files, as they came."""
        return self.outputs / "raw" / self.market

    @property
    def table(self) -> Path:
        """The market's newest table."""
        return self.outputs / "tables" / f"{self.market}.parquet"

    @property
    def has_table(self) -> bool:
        """Whether a run has written the market's table."""
        return self.table.exists() and self.table.stat().st_size > 0

    @property
    def snapshot(self) -> Path:
        """The copy of the table that models are tuned and judged on."""
        return self.outputs / "snapshots" / f"{self.market}.parquet"

    @property
    def quality(self) -> Path:
        """The report on the table's quality."""
        return self.outputs / "tables" / f"{self.market}.quality.json"

    @property
    def thresholds(self) -> Path:
        """The thresholds that a run has chosen, if the market file states none."""
        return self.home / "ledger" / f"{self.market}.thresholds.json"

    @property
    def backtests(self) -> Path:
        """The folder of all products' backtests."""
        return self.outputs / "backtests" / self.market

    @property
    def published(self) -> Path:
        """The folder of the products' leaderboards, replays and daily receipts."""
        return self.outputs / "published" / self.market

    @property
    def report(self) -> Path:
        """The market's HTML report."""
        return self.reports / f"{self.market}.html"

    @property
    def stamp(self) -> Path:
        """The script from which the open report learns that there is a newer one."""
        return self.reports / f"{self.market}{STAMP}"

    @property
    def analyses(self) -> Path:
        """The folder of the newest results of `meritcast compare` and `meritcast size`."""
        return self.scratch / "analyses" / self.market

    @property
    def bulletin(self) -> Path:
        """The file that the report and the server read the market's state from."""
        return self.reports / f"{self.market}{_BULLETIN}"

    @property
    def plots(self) -> Path:
        """The folder of the report's charts as PNG files."""
        return self.reports / self.market


@dataclass(frozen=True)
class Paths(MarketPaths):
    """The paths of the product named ``product`` in one market."""

    product: str

    @property
    def name(self) -> str:
        """The name of the product's MLflow experiment and registered model."""
        return f"{self.market}-{self.product}"

    def _in(self, folder: Path, suffix: str = "") -> Path:
        return folder / self.market / f"{self.product}{suffix}"

    @property
    def features(self) -> Path:
        """The rows that the product's models learn from."""
        return self._in(self.outputs / "features", ".parquet")

    @property
    def ranking(self) -> Path:
        """The tuned recipes, in the order of their rank."""
        return self._in(self.outputs / "tuning", ".json")

    @property
    def backtest(self) -> Path:
        """The folder of the backtest on the held-out days."""
        return self._in(self.outputs / "backtests")

    @property
    def metrics(self) -> Path:
        """Each model's scores on the held-out days."""
        return self.backtest / "metrics.json"

    @property
    def daily_loss(self) -> Path:
        """The best-ranked model's loss on each held-out day."""
        return self.backtest / "daily_loss.csv"

    @property
    def results(self) -> Path:
        """The backtest's scores and charts, for MLflow and the report."""
        return self.backtest / "results.json"

    @property
    def models(self) -> Path:
        """The folder of the model that the step `train` has saved."""
        return self._in(self.outputs / "models")

    @property
    def leaderboard(self) -> Path:
        """The models' standings, with the decision on the champion."""
        return self._in(self.outputs / "published", ".json")

    @property
    def replays(self) -> Path:
        """The archive of the forecasts that were made afterwards, only to be scored."""
        return self._in(self.outputs / "published", ".replays")

    @property
    def cache(self) -> Path:
        """The folder of the walk's cached fits and forecasts."""
        return self._in(self.scratch / "memory")

    @property
    def forecasts(self) -> Path:
        """The archive of the issued forecasts."""
        return self._in(self.forecast_folder)

    @property
    def latest(self) -> Path:
        """The newest forecast, with the results of any auction since."""
        return self.forecasts / "latest.csv"

    @property
    def updates(self) -> Path:
        """The archive of the second issues, which follow an auction's results."""
        return self.forecasts / AFTER_AUCTION

    @property
    def due(self) -> Path:
        """The file that says which issue time is due."""
        return self.status / f"{self.market}.{self.product}.due.json"

    @property
    def health(self) -> Path:
        """The product's part of the market's bulletin."""
        return self.status / f"{self.market}.{self.product}.json"

    @property
    def studies(self) -> Path:
        """Where Optuna's studies of the product are kept."""
        return self._in(self.home / "studies")

    @property
    def ledger(self) -> Path:
        """The history of the product's champion."""
        return self.home / "ledger" / f"{self.name}.json"


@dataclass(frozen=True)
class AssetPaths(MarketPaths):
    """The paths of one asset, whose asset file is ``file``."""

    asset: str
    file: Path

    @property
    def plans(self) -> Path:
        """The archive of the asset's plans."""
        return self.plan(self.asset)

    @property
    def meter_cache(self) -> Path:
        """The walk's cache of the forecasts of the asset's meters. No market has such a name."""
        return self.scratch / "memory" / f".asset-{self.asset}"

    @property
    def latest_plan(self) -> Path:
        """The newest plan."""
        return self.plans / "latest.csv"

    @property
    def schedule(self) -> Path:
        """The plans as they were followed, with their money."""
        return self.plans / "schedule.csv"

    @property
    def orders(self) -> Path:
        """The orders of the gates that were open at the last run."""
        return self.plans / "orders.csv"

    @property
    def next_runs(self) -> Path:
        """The times at which the next gates' orders are due, for the container's schedule."""
        return self.status / f"{self.asset}.runs"

    @property
    def plan_card(self) -> Path:
        """What is shown of the newest plan."""
        return self.card(self.asset)
