"""The snapshot of a market's table that models are tuned and judged on, and when it is renewed."""

from dataclasses import replace

import pandas as pd

from meritcast.market.clock import DAY
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.project.params import Retune

_PERIODS = {"weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y"}
_STILL_REVISED = 28 * DAY  # Operators correct values this recent, which is no reason to retune.
# A market with fewer days of prices is retuned whenever it has grown by this factor, so that the
# models which need more history can join.
_YOUNG_DAYS = 70
_GROWTH = 1.15


def snapshot(
    market: MarketData, kept: MarketData | None, schedule: Retune, failed: bool = False
) -> MarketData:
    """Return the ``kept`` snapshot, or the market if retuning is due or its past has changed.

    If a stage ``failed`` on the kept snapshot, even a recent correction counts as a change, since
    it may be the remedy.
    """
    market = replace(market, quotes="")  # Quotes change daily, and play no part in tuning.
    grace = pd.Timedelta(0) if failed else _STILL_REVISED
    if kept is None or schedule == "daily" or not _continues(market, kept, grace):
        return market
    if period := _PERIODS.get(schedule):
        had = kept.days_priced()
        if had < _YOUNG_DAYS and market.days_priced() >= _GROWTH * had:
            return market
        now = market.complete_until().tz_localize(None).to_period(period)
        then = kept.complete_until().tz_localize(None).to_period(period)
        if now != then:
            return market
    return replace(kept, rules=market.rules)


def _continues(market: MarketData, kept: MarketData, grace: pd.Timedelta) -> bool:
    """Say whether the market only adds to ``kept``, but for corrections within ``grace``."""
    if _of_the_table(market.rules) != _of_the_table(kept.rules):
        return False
    if market.priced[0] < kept.priced[0] or market.priced[-1] < kept.priced[-1]:
        return False
    then = kept.table[: kept.priced[-1] - grace]
    now = market.table.reindex(then.index)
    reached = kept.table.bfill().notna().reindex(then.index)  # Up to each column's last value.
    return not ((now != then) & now.notna() & reached).any(axis=None)


def _of_the_table(rules: Rules) -> Rules:
    """Return the rules without those whose change leaves the table as it is."""
    return rules.without_labels().with_thresholds(None)
