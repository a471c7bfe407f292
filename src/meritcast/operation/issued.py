"""Issued forecasts in the archive, and the one that stands now."""

from pathlib import Path
from typing import Literal

import pandas as pd
from pydantic import Field

from meritcast.common.files import damaged
from meritcast.forecasting.forecast import Forecast
from meritcast.market.clock import Clock
from meritcast.market.table import MarketData
from meritcast.operation.archive import About, Archive, Entry
from meritcast.operation.tables import as_csv, with_mean

# The files in an issue's folder.
FORECAST = "forecast.csv"
BASELINE = "baseline.csv"
DISTRIBUTION = "distribution.npz"


class ForecastAbout(About):
    """Where an issued forecast came from."""

    priced_until: str  # The last price that had arrived. Nothing up to it is scored.
    source: Literal["champion", "fallback", "replay"]
    model: str
    version: str | None  # Its number in MLflow at that time. The baseline has none.
    reason: str  # Why the forecast is a fallback.
    thresholds: tuple[float, ...] | None
    key: str = Field("", exclude=True)  # Only issues of releases before 0.4 have this.


IssuedForecast = Entry[ForecastAbout]


def forecast_archive(folder: Path) -> Archive[ForecastAbout]:
    """Return the archive of forecasts in a folder."""
    return Archive(folder, ForecastAbout, FORECAST)


def forecast_text(table: pd.DataFrame, about: ForecastAbout) -> str:
    """Return a product's table as `forecast.csv` has it."""
    return as_csv(table.assign(issued=about.issued, source=about.source))


def keep_forecast(
    archive: Archive[ForecastAbout],
    about: ForecastAbout,
    table: pd.DataFrame,
    baseline: pd.DataFrame,
    distribution: bytes | None = None,
) -> None:
    """Add an issue with its table, the baseline's answer, and any stored ``distribution``."""
    files: dict[str, str | bytes] = {
        FORECAST: forecast_text(table, about),
        BASELINE: as_csv(baseline),
    }
    if distribution:
        files[DISTRIBUTION] = distribution
    archive.add(about.model_copy(update={"rows": len(table)}), files)


def as_issued(entry: IssuedForecast, clock: Clock) -> Forecast:
    """Return an archived issue as the forecast that it was."""
    file = entry.folder / DISTRIBUTION
    data = file.read_bytes() if file.exists() else None
    table = with_mean(entry.by_time(clock))
    try:
        return Forecast.stored(table, entry.about.thresholds, data)
    except ValueError:
        raise damaged(file) from None


def as_it_stands(entry: IssuedForecast, market: MarketData) -> Forecast:
    """Return an archived issue, with the results of any auction that has been held since."""
    forecast = as_issued(entry, market.rules.clock)
    return forecast.after_auction(market) or forecast
