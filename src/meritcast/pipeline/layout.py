"""Where a project keeps things. dvc.yaml names the same paths."""

import os
from dataclasses import dataclass
from pathlib import Path

from meritcast.common.files import digest_path

OUTPUTS = Path("outputs")
STAMPS = OUTPUTS / "stamps"
PUBLISHED = OUTPUTS / "published"
TROUBLES = OUTPUTS / "troubles"
STATE = Path(".meritcast")  # locks and remembered forecasts, which DVC does not version

MARKET_STAGES = ("scan", "fetch", "ingest")
PRODUCT_STAGES = ("features", "tune", "backtest", "train")


def home() -> Path:
    """Return the project's own folder, also from a temporary copy that `dvc exp run` made."""
    return Path(os.environ.get("DVC_ROOT", ".") if experiment() else ".")


def experiment() -> str | None:
    """Return the name of the DVC experiment that is running, if any."""
    return os.environ.get("DVC_EXP_NAME")


@dataclass(frozen=True)
class MarketPaths:
    market: str

    @property
    def raw(self) -> Path:
        return OUTPUTS / "raw" / self.market

    @property
    def table(self) -> Path:
        return OUTPUTS / "tables" / f"{self.market}.parquet"

    @property
    def has_table(self) -> bool:
        return self.table.exists() and self.table.stat().st_size > 0

    @property
    def snapshot(self) -> Path:
        return OUTPUTS / "snapshots" / f"{self.market}.parquet"

    @property
    def snapshot_is_newest(self) -> bool:
        return digest_path(self.snapshot) == digest_path(self.table)

    @property
    def quality(self) -> Path:
        return OUTPUTS / "tables" / f"{self.market}.quality.json"

    @property
    def report(self) -> Path:
        return Path("reports", f"{self.market}.html")

    @property
    def plots(self) -> Path:
        return Path("reports", self.market)

    def outputs(self, stage: str) -> list[Path]:
        ingested = [self.table, self.snapshot, self.quality]
        return {"fetch": [self.raw], "ingest": ingested, "report": [self.report, self.plots]}[stage]


@dataclass(frozen=True)
class Paths(MarketPaths):
    product: str

    @property
    def pair(self) -> tuple[str, str]:
        return self.market, self.product

    @property
    def name(self) -> str:
        """The name of its MLflow experiment and registered model."""
        return f"{self.market}-{self.product}"

    def outputs(self, stage: str) -> list[Path]:
        made = [[self.features], [self.ranking], [self.metrics, self.daily_loss], [self.models]]
        return made[PRODUCT_STAGES.index(stage)]

    def _in(self, folder: Path, suffix: str = "") -> Path:
        return folder / self.market / f"{self.product}{suffix}"

    @property
    def features(self) -> Path:
        return self._in(OUTPUTS / "features", ".parquet")

    @property
    def ranking(self) -> Path:
        return self._in(OUTPUTS / "tuning", ".json")

    @property
    def backtest(self) -> Path:
        return self._in(OUTPUTS / "backtests")

    @property
    def metrics(self) -> Path:
        return self.backtest / "metrics.json"

    @property
    def daily_loss(self) -> Path:
        return self.backtest / "daily_loss.csv"

    @property
    def models(self) -> Path:
        return self._in(OUTPUTS / "models")

    @property
    def leaderboard(self) -> Path:
        return self._in(PUBLISHED, ".json")

    @property
    def health(self) -> Path:
        return self._in(PUBLISHED, ".live.json")

    @property
    def memory(self) -> Path:
        return self._in(home() / STATE / "memory")

    @property
    def forecasts(self) -> Path:
        return self._in(home() / "forecasts")

    @property
    def latest(self) -> Path:
        return self.forecasts / "latest.csv"

    @property
    def studies(self) -> Path:
        return self._in(home() / "studies")

    @property
    def ledger(self) -> Path:
        return home() / "ledger" / f"{self.name}.json"
