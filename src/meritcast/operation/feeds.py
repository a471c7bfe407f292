"""A market's columns as feeds: are they still arriving, and still like themselves?"""

import pandas as pd

from meritcast.market.clock import DAY
from meritcast.market.quality import LONG_WEEKEND_DAYS
from meritcast.market.table import MarketData
from meritcast.report.health import Feed

# Drift compares a column's last days with the year before them.
_RECENT = 3 * DAY
_REFERENCE = 365 * DAY
_LARGEST_DRIFT = 999.0  # A column that never varied would otherwise drift without limit.


def feeds(market: MarketData) -> dict[str, Feed]:
    """Return how each column of the market is arriving."""
    return {name: _feed(market, name) for name in market.table}


def _feed(market: MarketData, name: str) -> Feed:
    rules = market.rules
    series = rules.series[name]
    values = market.table[name].dropna()
    due = rules.clock.local(rules.known_at(name, rules.clock.ends(values.index[-1:])))[0]
    if series.period == "day":
        due += LONG_WEEKEND_DAYS * DAY
    return Feed(
        last=values.index[-1].isoformat(),
        due=due.isoformat(),
        drift=_drift(values),
        is_steady=not (series.kind or series.zone or series.role in ("price", "operator_price")),
    )


def _drift(values: pd.Series) -> float | None:
    """Return how far the last days' median lies from the year before, in standard deviations."""
    start = values.index[-1] - _RECENT
    reference = values[start - _REFERENCE : start]
    recent = values[values.index > start]
    if len(reference) < 4 * len(recent):
        return None
    shift = abs(recent.median() - reference.mean()) / max(reference.std(), 1e-9)
    return round(min(float(shift), _LARGEST_DRIFT), 2)
