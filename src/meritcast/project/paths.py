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
_BULLETIN = ".bulletin.json"


def experiment() -> str | None:
    """Return the name of the DVC experiment that is running, if any."""
    return os.environ.get("DVC_EXP_NAME")


@dataclass(frozen=True)
class ProjectPaths:
    root: Path

    def of_market(self, market: str) -> "MarketPaths":
        return MarketPaths(self.root, market)

    def of(self, market: str, product: str) -> "Paths":
        return Paths(self.root, market, product)

    def of_asset(self, market: str, asset: str, file: Path) -> "AssetPaths":
        return AssetPaths(self.root, market, asset, file)

    def markets_with_bulletins(self) -> list[str]:
        return sorted(f.name.removesuffix(_BULLETIN) for f in self.reports.glob(f"*{_BULLETIN}"))

    @property
    def home(self) -> Path:
        """The project's own folder, also from a temporary copy that `dvc exp run` made."""
        return Path(os.environ.get("DVC_ROOT", self.root)) if experiment() else self.root

    @property
    def params(self) -> Path:
        return self.root / PARAMS_FILE

    @property
    def outputs(self) -> Path:
        return self.root / "outputs"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def status(self) -> Path:
        """What the daily steps have found. Bulletins are made from it, and DVC keeps no copy."""
        return self.outputs / "status"

    def card(self, asset: str) -> Path:
        """What is shown of an asset's newest plan."""
        return self.status / f"{asset}.plan.json"

    @property
    def forecast_folder(self) -> Path:
        return self.home / "forecasts"

    def plan(self, asset: str) -> Path:
        return self.plan_folder / asset

    @property
    def plan_folder(self) -> Path:
        return self.home / "plans"

    @property
    def notices(self) -> Path:
        """What has been sent."""
        return self.forecast_folder / "notices.json"

    @property
    def record(self) -> Path:
        """DVC's copy of the issued forecasts, the plans and the ledgers."""
        return self.outputs / "published" / ".record"

    @property
    def index(self) -> Path:
        return self.reports / "index.html"

    def scanned(self, step: str) -> Path:
        """What `scan` has found of all that a step depends on, and that DVC cannot see."""
        return self.outputs / "scanned" / f"{step}.json"

    @property
    def scratch(self) -> Path:
        """Holds the lock and cached forecasts, which DVC does not version."""
        return self.home / ".meritcast"


@dataclass(frozen=True)
class MarketPaths(ProjectPaths):
    market: str

    @property
    def raw(self) -> Path:
        return self.outputs / "raw" / self.market

    @property
    def table(self) -> Path:
        return self.outputs / "tables" / f"{self.market}.parquet"

    @property
    def has_table(self) -> bool:
        return self.table.exists() and self.table.stat().st_size > 0

    @property
    def snapshot(self) -> Path:
        return self.outputs / "snapshots" / f"{self.market}.parquet"

    @property
    def quality(self) -> Path:
        return self.outputs / "tables" / f"{self.market}.quality.json"

    @property
    def thresholds(self) -> Path:
        return self.home / "ledger" / f"{self.market}.thresholds.json"

    @property
    def backtests(self) -> Path:
        return self.outputs / "backtests" / self.market

    @property
    def published(self) -> Path:
        return self.outputs / "published" / self.market

    @property
    def report(self) -> Path:
        return self.reports / f"{self.market}.html"

    @property
    def bulletin(self) -> Path:
        return self.reports / f"{self.market}{_BULLETIN}"

    @property
    def plots(self) -> Path:
        return self.reports / self.market


@dataclass(frozen=True)
class Paths(MarketPaths):
    product: str

    @property
    def name(self) -> str:
        """The name of its MLflow experiment and registered model."""
        return f"{self.market}-{self.product}"

    def _in(self, folder: Path, suffix: str = "") -> Path:
        return folder / self.market / f"{self.product}{suffix}"

    @property
    def features(self) -> Path:
        return self._in(self.outputs / "features", ".parquet")

    @property
    def ranking(self) -> Path:
        return self._in(self.outputs / "tuning", ".json")

    @property
    def backtest(self) -> Path:
        return self._in(self.outputs / "backtests")

    @property
    def metrics(self) -> Path:
        return self.backtest / "metrics.json"

    @property
    def daily_loss(self) -> Path:
        return self.backtest / "daily_loss.csv"

    @property
    def results(self) -> Path:
        return self.backtest / "results.json"

    @property
    def models(self) -> Path:
        return self._in(self.outputs / "models")

    @property
    def leaderboard(self) -> Path:
        return self._in(self.outputs / "published", ".json")

    @property
    def replays(self) -> Path:
        return self._in(self.outputs / "published", ".replays")

    @property
    def cache(self) -> Path:
        return self._in(self.scratch / "memory")

    @property
    def forecasts(self) -> Path:
        return self._in(self.forecast_folder)

    @property
    def latest(self) -> Path:
        return self.forecasts / "latest.csv"

    @property
    def updates(self) -> Path:
        """The archive of the second issues, which follow an auction's results."""
        return self.forecasts / AFTER_AUCTION

    @property
    def due(self) -> Path:
        return self.status / f"{self.market}.{self.product}.due.json"

    @property
    def health(self) -> Path:
        return self.status / f"{self.market}.{self.product}.json"

    @property
    def studies(self) -> Path:
        return self._in(self.home / "studies")

    @property
    def ledger(self) -> Path:
        return self.home / "ledger" / f"{self.name}.json"


@dataclass(frozen=True)
class AssetPaths(MarketPaths):
    """The paths of one asset, whose asset file is ``file``."""

    asset: str
    file: Path

    @property
    def plans(self) -> Path:
        return self.plan(self.asset)

    @property
    def latest_plan(self) -> Path:
        return self.plans / "latest.csv"

    @property
    def schedule(self) -> Path:
        return self.plans / "schedule.csv"

    @property
    def plan_card(self) -> Path:
        return self.card(self.asset)
