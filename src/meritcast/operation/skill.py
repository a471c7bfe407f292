"""Issued and replayed forecasts against the prices that have come since, and the baseline."""

import re
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import DAY, date_of, iso, utc
from meritcast.market.screen import as_scored
from meritcast.market.table import MarketData
from meritcast.operation.archive import BASELINE, FORECAST, Archive, Archived
from meritcast.report.health import Skill

_RECENT_DAYS = 7
Terms = Callable[[tuple[float, ...] | None], Product]


def live_skill(
    archives: Sequence[Archive], market: MarketData, product_at: Terms, days: int
) -> tuple[Skill | None, list[str], str]:
    """Score the intervals of the last ``days`` with prices. ``product_at`` takes thresholds.

    Also return the errors of any damaged issues, which are left out, and why any others are.
    """
    clock = market.rules.clock
    start = clock.at(np.array([clock.day(market.priced[-1]) - days + 1]))
    recent = MarketData(market.rules, as_scored(market).table[start[0] :])
    product_at = cache(product_at)
    product = product_at(market.rules.thresholds)
    recent = recent.hourly() if product.scoring.hourly else recent
    scored, damage, restart = [], [], ""
    for archived in (each for archive in archives for each in archive.as_first_issued(start[0])):
        try:
            if isinstance(archived, InputError):
                raise archived
            if change := _change_since(product, archived):
                restart = (
                    restart or f"the record starts after {archived.about.issued[:10]}, {change}."
                )
            else:
                scored.append(_scored(product_at(archived.about.thresholds), archived, recent))
        except InputError as error:
            damage.append(str(error))
    table = pd.concat(scored).dropna(subset=["loss", "baseline"]) if scored else pd.DataFrame()
    return None if table.empty else _skill(product, table), damage, restart


def _skill(product: Product, table: pd.DataFrame) -> Skill:
    clock = product.clock
    daily = table.groupby(clock.days(clock.local(table["time"].to_numpy()))).mean()
    loss, baseline = (product.scoring.headline(table[name].mean()) for name in ("loss", "baseline"))
    banded = table[table["width"] == table["width"].iloc[0]]  # as the newest forecast's
    leads = table.assign(inside=100 * table["inside"]).groupby("lead").mean()
    return Skill(
        metric=product.scoring.metric,
        values=len(table),
        loss=loss,
        baseline=baseline,
        coverage=100 * banded["inside"].mean() if len(banded) else None,
        width=banded["width"].iloc[0] if len(banded) else None,
        replayed=int(table["replayed"].sum()),
        leads={
            lead: (*map(product.scoring.headline, losses), None if np.isnan(inside) else inside)
            for lead, *losses, inside in leads[["loss", "baseline", "inside"]].itertuples()
            if product.schedule.leads > 1
        },
        recent=_recent(product, table),
        daily={
            str(date_of(day)): (product.scoring.headline(own), product.scoring.headline(other))
            for day, own, other in daily[["loss", "baseline"]].itertuples()
        },
    )


def _recent(product: Product, table: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """Return the nearest forecast and the price of each interval of the last days."""
    if "forecast" not in table or product.schedule.days_per_issue > 1:
        return {}
    own = table[(table["lead"] == 1) & (table["time"] > table["time"].max() - _RECENT_DAYS * DAY)]
    own = own.drop_duplicates("time").sort_values("time")
    pairs = own[["forecast", "actual"]].round(6).itertuples(index=False, name=None)
    return dict(zip(iso(product.clock.local(own["time"].to_numpy())), pairs, strict=True))


def _change_since(product: Product, archived: Archived) -> str:
    """Say why a forecast cannot be scored with today's: other intervals, or other classes."""
    if not product.scoring.hourly and archived.about.resolution != product.rules.resolution:
        return "as the market's resolution has changed"
    now, then = product.rules.thresholds, archived.about.thresholds
    if product.scoring.needs_thresholds and now and then and len(now) != len(then):
        return "as the number of thresholds has changed"
    return ""


def _scored(product: Product, archived: Archived, market: MarketData) -> pd.DataFrame:
    rows, other = (
        product.scoring.with_actuals(archived.table(name), market) for name in (FORECAST, BASELINE)
    )
    baseline = pd.Series(product.scoring.loss(other), _keys(other)).reindex(keys := _keys(rows))
    table = keys.to_frame(index=False).assign(
        loss=product.scoring.loss(rows),
        baseline=baseline.to_numpy(),
        replayed=archived.about.source == "replay",
    )
    if "forecast" in rows.columns and rows["forecast"].ndim == 1:  # and not classes or paths
        table = table.assign(forecast=rows["forecast"], actual=rows["actual"])
    unseen = rows["time"] > pd.Timestamp(archived.about.priced_until).to_datetime64()
    return table.assign(**_band(rows))[unseen & (rows["time"] >= utc(market.table.index[:1])[0])]


def _keys(rows: Rows) -> pd.MultiIndex:
    leads = rows.columns.get("lead", np.ones(len(rows["time"]), int))
    return pd.MultiIndex.from_arrays([rows["time"], leads], names=["time", "lead"])


def _band(rows: Rows) -> dict[str, np.ndarray | float]:
    levels = {float(name[1:]): name for name in rows.columns if re.fullmatch(r"q[\d.]+", name)}
    if len(levels) < 2:
        return {"inside": np.nan, "width": np.nan}
    lower, upper = rows[levels[min(levels)]], rows[levels[max(levels)]]
    inside = (lower <= rows["actual"]) & (rows["actual"] <= upper)
    return {"inside": inside.astype(float), "width": max(levels) - min(levels)}
