"""What a site has earned, from what its meters show."""

import numpy as np
import pandas as pd

from meritcast.decisions.site import Site
from meritcast.decisions.state import State
from meritcast.market.clock import HOUR, Clock


def settle(site: Site, state: State, metered: pd.DataFrame, prices: pd.Series) -> pd.DataFrame:
    """Return the cash flows by cause, with a row for each step. What the site earns is positive.

    All energy counts at the market's price here. ``with_trades`` adds what trading has changed.

    Args:
        site: The site.
        state: The site before the first step.
        metered: What happened, as ``operate`` gives it.
        prices: The price of each of the market's intervals that the steps fill.
    """
    rules, times = site.rules, metered.index
    parts = len(times) // len(prices)
    clock = Clock(rules.timezone, rules.clock.step / parts)
    hours = clock.step / HOUR
    price = rules.per_mwh(prices.to_numpy()).repeat(parts)
    mwh = metered["grid_mw"].to_numpy() * hours
    rates = site.rates(times, clock.step)

    flows = {"energy": -mwh * price, "fees": mwh * price - rates.bill(mwh, price)}
    if "corrected_mwh" in metered:
        # A charge that was higher than the plans had left it must have come from somewhere.
        flows["corrections"] = -rates.bill(metered["corrected_mwh"].to_numpy(), price)
    for name, part in site.parts.items():
        costs = part.costs(metered[f"{name}_mw"].to_numpy(), hours, name in state.running_since)
        flows |= {cause: -cost for cause, cost in costs.items()}
    if peaks := site.contract.tariff.peaks:
        charges = [peak.charges(metered["grid_mw"], clock, rules, state.peaks)[0] for peak in peaks]
        flows["peak_charge"] = -np.sum(charges, axis=0)
    return pd.DataFrame(flows, times)


def money_columns(flows: pd.DataFrame) -> dict[str, pd.Series]:
    """Return ``earned`` and any ``peak_charge``, which is positive and is part of the former."""
    columns = {"earned": flows.sum(axis=1, skipna=False)}
    return columns | ({"peak_charge": -flows["peak_charge"]} if "peak_charge" in flows else {})


def expected_money(
    site: Site, state: State, plan: pd.DataFrame, prices: pd.Series
) -> dict[str, pd.Series]:
    """Return the ``money_columns`` of a plan, if all comes as expected."""
    return money_columns(settle(site, state, plan, prices))
