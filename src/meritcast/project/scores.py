"""A backtest's scores, with the one in money, which the products know nothing of."""

import pandas as pd

from meritcast.decisions.parts.battery import Battery
from meritcast.decisions.share import profit_share
from meritcast.walk.evaluate import Backtest


def scores_of(result: Backtest) -> dict[str, float]:
    """Return the product's scores, and ``battery_share`` if its section describes a `battery`."""
    battery = getattr(result.product.params, "battery", None)
    if battery is None or not result.product.rules.is_price or result.product.clock.has_blocks:
        return result.scores
    rows = result.rows
    clock = result.product.clock
    actual = pd.Series(rows["actual"], clock.local(rows["time"]))
    share = profit_share(Battery(**dict(battery)), actual, rows["mean"], clock)
    return result.scores | {"battery_share": share}
