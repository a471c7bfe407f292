"""Issued and replayed forecasts against the prices that have come since, and the baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.forecasting.distribution import quantile_levels, quantile_name
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.forecasting.scoring import Scoring, scoring_of
from meritcast.market.clock import DAY, date_of, iso, utc
from meritcast.market.screen import as_scored
from meritcast.market.table import MarketData
from meritcast.operation.archive import Archive, damage_alert
from meritcast.operation.deployment import Deployment
from meritcast.operation.issued import BASELINE, ForecastAbout, IssuedForecast, forecast_archive
from meritcast.report.alerts import Alert
from meritcast.report.health import Skill

_RECENT_DAYS = 7


@dataclass
class LiveScores:
    """The skill of some archives' forecasts, and what had to be left out of it."""

    skill: Skill | None = None
    damage: list[Alert] = field(default_factory=list)
    restart: str = ""  # Why forecasts on other terms are left out.


def live_skill(deployment: Deployment, archives: Sequence[Path]) -> LiveScores:
    """Score the archives' forecasts on the intervals of the last `window_days` with prices."""
    found = LiveScores()
    product = deployment.product
    market = deployment.market
    issues = [archive for archive in map(forecast_archive, archives) if archive.folders()]
    if not issues:
        return found
    clock = market.rules.clock
    days = deployment.params.monitor.window_days
    start = clock.at(np.array([clock.day(market.priced[-1]) - days + 1]))[0]
    recent = MarketData(market.rules, as_scored(market).table[start:])
    recent = recent.hourly() if product.is_hourly else recent
    scoring_at = cache(lambda thresholds: scoring_of(deployment.catalog_at(thresholds).product))
    scored = []
    for archive in issues:
        for revisions in archive.by_issue():
            try:
                entry = _first_answer(archive, revisions)
                if pd.Timestamp(entry.about.until) < start:
                    break
                if change := _change_since(product, entry):
                    restart = f"the record starts after {entry.about.issued[:10]}, {change}."
                    found.restart = found.restart or restart
                else:
                    scored.append(_scored(scoring_at(entry.about.thresholds), entry, recent))
            except InputError as error:
                found.damage.append(damage_alert(revisions[0], str(error)))
    table = pd.concat(scored).dropna(subset=["loss", "baseline"]) if scored else pd.DataFrame()
    found.skill = None if table.empty else _skill(product, table, recent.actual)
    return found


def _first_answer(archive: Archive[ForecastAbout], revisions: list[Path]) -> IssuedForecast:
    """Return an issue's first revision that is the champion's full answer, or else its first."""
    return min(map(archive.open, revisions), key=lambda entry: entry.about.source == "fallback")


def _skill(product: Product, table: pd.DataFrame, prices: pd.Series) -> Skill:
    """Sum up a table of scored intervals: over all of them, by lead and by day."""
    clock = product.clock
    scoring = scoring_of(product)
    daily = table.groupby(clock.days(clock.local(table["time"].to_numpy()))).mean()
    loss, baseline = (scoring.headline(table[name].mean()) for name in ("loss", "baseline"))
    # Coverage counts only the bands that are as wide as the newest forecast's.
    banded = table[table["width"] == table["width"].iloc[0]]
    leads = table.assign(inside=100 * table["inside"]).groupby("lead").mean()
    return Skill(
        metric=scoring.metric,
        values=len(table),
        loss=loss,
        baseline=baseline,
        coverage=100 * banded["inside"].mean() if len(banded) else None,
        width=banded["width"].iloc[0] if len(banded) else None,
        replayed=int(table["replayed"].sum()),
        leads={
            lead: (*map(scoring.headline, losses), None if np.isnan(inside) else inside)
            for lead, *losses, inside in leads[["loss", "baseline", "inside"]].itertuples()
            if product.schedule.leads > 1
        },
        **_recent(product, table, prices),
        daily={
            str(date_of(day)): (scoring.headline(day_loss), scoring.headline(day_baseline))
            for day, day_loss, day_baseline in daily[["loss", "baseline"]].itertuples()
        },
    )


def _recent(product: Product, table: pd.DataFrame, prices: pd.Series) -> dict[str, Any]:
    """Return the fields of a skill that have the last days' nearest forecasts, and every price."""
    rows = table[table["lead"] == 1].drop_duplicates("time")
    if "forecast" not in table or product.schedule.days_per_issue > 1 or rows.empty:
        return {}
    rows = rows.set_axis(product.clock.local(rows["time"].to_numpy())).sort_index()
    last = prices.last_valid_index()
    prices = prices[rows.index[0] : last]
    prices = prices[prices.index > last - _RECENT_DAYS * DAY]
    issued = rows["forecast"][~rows["replayed"]].reindex(prices.index)
    replayed = rows["forecast"][rows["replayed"]].reindex(prices.index).dropna().round(6)
    both = pd.concat([issued, prices], axis=1).round(6)
    pairs = both.astype(object).where(both.notna(), None).itertuples(index=False, name=None)
    return {
        "recent": dict(zip(iso(prices.index), pairs, strict=True)),
        "recently_replayed": dict(zip(iso(replayed.index), replayed, strict=True)),
    }


def _change_since(product: Product, entry: IssuedForecast) -> str:
    """Say why a forecast cannot be scored with today's: other intervals, or other classes."""
    if not product.is_hourly and entry.about.resolution != product.rules.resolution:
        return "as the market's resolution has changed"
    now, then = product.rules.thresholds, entry.about.thresholds
    if product.needs_thresholds and now and then and len(now) != len(then):
        return "as the number of thresholds has changed"
    return ""


def _scored(scoring: Scoring, entry: IssuedForecast, market: MarketData) -> pd.DataFrame:
    """Return a forecast's loss and its baseline's, for each interval whose price it lacked."""
    rows, other = (scoring.with_actuals(entry.table(name), market) for name in (None, BASELINE))
    keys = _keys(rows)
    baseline = pd.Series(scoring.loss(other), _keys(other)).reindex(keys)
    table = keys.to_frame(index=False).assign(
        loss=scoring.loss(rows),
        baseline=baseline.to_numpy(),
        replayed=entry.about.source == "replay",
    )
    # Classes and paths have no single price to show.
    if "forecast" in rows.columns and rows["forecast"].ndim == 1:
        table = table.assign(forecast=rows["forecast"], actual=rows["actual"])
    unseen = rows["time"] > pd.Timestamp(entry.about.priced_until).to_datetime64()
    return table.assign(**_band(rows))[unseen & (rows["time"] >= utc(market.table.index[:1])[0])]


def _keys(rows: Rows) -> pd.MultiIndex:
    leads = rows.columns.get("lead", np.ones(len(rows["time"]), int))
    return pd.MultiIndex.from_arrays([rows["time"], leads], names=["time", "lead"])


def _band(rows: Rows) -> dict[str, np.ndarray | float]:
    """Return whether each price lay in the widest band, and the percentage that it should hold."""
    levels = quantile_levels(rows.columns)
    if len(levels) < 2:
        return {"inside": np.nan, "width": np.nan}
    lower, upper = rows[quantile_name(levels[0])], rows[quantile_name(levels[-1])]
    inside = (lower <= rows["actual"]) & (rows["actual"] <= upper)
    return {"inside": inside.astype(float), "width": round(100 * (levels[-1] - levels[0]), 6)}
