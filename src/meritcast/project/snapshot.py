"""The snapshot of a market's table that models are tuned and judged on, and when it is renewed."""

from dataclasses import replace

import pandas as pd

from meritcast.market.clock import DAY
from meritcast.market.table import MarketData
from meritcast.project.params import Retune

_PERIODS = {"weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y"}
_STILL_REVISED = 28 * DAY  # operators correct recent values, and that is no reason to retune
_YOUNG_DAYS, _GROWTH = 70, 1.15  # a young market is retuned as it grows, so that models can join
_ONLY_ASKED = {"thresholds", "currency", "unit"}  # rules that leave the table as it is


def snapshot(
    market: MarketData, kept: MarketData | None, schedule: Retune, failed: bool = False
) -> MarketData:
    """Return the market if retuning is due, or if ``kept`` is not its past. Else return that.

    If a stage ``failed`` on the kept one, even a recent correction counts: it may be the remedy.
    """
    market = replace(market, quotes="")  # which change daily, and play no part in tuning
    grace = pd.Timedelta(0) if failed else _STILL_REVISED
    if kept is None or schedule == "daily" or not _continues(market, kept, grace):
        return market
    if period := _PERIODS.get(schedule):
        if _GROWTH * (had := kept.days_priced()) <= market.days_priced() and had < _YOUNG_DAYS:
            return market
        now, then = (m.complete_until().tz_localize(None).to_period(period) for m in (market, kept))
        if now != then:
            return market
    return replace(kept, rules=market.rules)


def _continues(market: MarketData, kept: MarketData, grace: pd.Timedelta) -> bool:
    if market.rules.model_dump(exclude=_ONLY_ASKED) != kept.rules.model_dump(exclude=_ONLY_ASKED):
        return False
    if market.priced[0] < kept.priced[0] or market.priced[-1] < kept.priced[-1]:
        return False
    then = kept.table[: kept.priced[-1] - grace]
    now, reached = market.table.reindex(then.index), kept.table.bfill().notna().reindex(then.index)
    return not ((now != then) & now.notna() & reached).any(axis=None)
