"""What each trade earns, and what the deviations from the trades cost."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from meritcast.decisions.site import Site
from meritcast.market.clock import HOUR

IMBALANCE = "imbalance"


def with_trades(
    site: Site,
    table: pd.DataFrame,
    price: np.ndarray,
    trades: Mapping[str, tuple[np.ndarray, np.ndarray]],
    imbalance: np.ndarray | None = None,
) -> pd.DataFrame:
    """Return a table with the money of its trades, in place of that of flows at one price.

    A site that states its trades also gets ``<series>_mw`` and ``<series>_earned`` for each.

    Args:
        site: The site.
        table: A row for each interval, with ``grid_mw``, ``earned`` and perhaps ``saved``.
        price: The market's price.
        trades: For each series with a gate, the MW that are sold, and those times their price.
        imbalance: The price of the deviations, in the unit of its series. By default the market's.
    """
    rules, hours = site.rules, site.rules.clock.step / HOUR
    exported = -table["grid_mw"].to_numpy()
    per_mwh = rules.per_mwh(price)
    rest = exported - sum(trades[name][0] for name in site.energy if name in trades)
    columns: dict[str, np.ndarray] = {}
    for name, venue in site.venues.items():
        mw, per_hour = trades.get(name, (rest, rest * price))
        columns |= {f"{name}_mw": mw, f"{name}_earned": venue.rules.per_mwh(per_hour) * hours}
    if not site.takes_the_price:
        settled_at = per_mwh
        if imbalance is not None and site.contract.imbalance:
            own = rules.with_target(site.contract.imbalance).per_mwh(imbalance)
            settled_at = np.where(np.isnan(own), per_mwh, own)
        columns |= {f"{IMBALANCE}_mw": rest, f"{IMBALANCE}_earned": rest * settled_at * hours}
    of_trades = sum(values for name, values in columns.items() if name.endswith("_earned"))
    gain = of_trades - exported * per_mwh * hours
    money = {name: table[name] + gain for name in ("earned", "saved") if name in table}
    if not site.contract.is_trading:
        return table.assign(**money)
    rest_of_table = table.assign(**money).drop(columns=list(columns), errors="ignore")
    return pd.concat([rest_of_table, pd.DataFrame(columns, table.index)], axis=1)


def earners(table: pd.DataFrame) -> list[str]:
    """Return the series that have money in a table, and ``imbalance`` if that has any."""
    return [name.removesuffix("_earned") for name in table if name.endswith("_earned")]
