"""A plan in a sentence that a person can act on."""

import numpy as np
import pandas as pd

from meritcast.decisions.parts.part import SMALLEST_MW
from meritcast.decisions.site import Site
from meritcast.market.clock import hours_text

# An amount of money below this size is shown with its cents.
_CENTS_BELOW = 10


def actions(site: Site, plan: pd.DataFrame) -> dict[str, pd.DatetimeIndex]:
    """Return the intervals of each thing that is to be done, by its verb, in order of starting."""
    times = {
        verb: plan.index[sign * plan[f"{name}_mw"] > 10 * SMALLEST_MW]
        for name, part in site.parts.items()
        for verb, sign in part.verbs(name, site.asset.has_a_bill).items()
    }
    verbs = [verb for verb in times if len(times[verb])]
    verbs.sort(key=lambda verb: times[verb][0])
    return {verb: times[verb] for verb in verbs}


def sentence(
    site: Site, before: pd.DataFrame, day: pd.DataFrame, outcomes: np.ndarray | None = None
) -> str:
    """Return what a plan does from now to the end of a day, and what that day earns or costs.

    Args:
        site: The site.
        before: The plan's rows from now until the day starts.
        day: The plan's rows of the day.
        outcomes: What the day earns on each path of the price. The sentence names the range that
            holds nine in ten of them.
    """
    steps = _steps(site, day)
    earned = day["earned"].sum()
    amount = f"about {money(abs(earned))} {site.rules.currency}".strip()
    if earned < 0:
        amount = f"a cost of {amount}"
    elif not steps:
        amount = f"an income of {amount}"
    if outcomes is not None:
        amount += _range_text(-outcomes if earned < 0 else outcomes)

    if steps or earned != 0:
        text = f"{steps or 'nothing to do'}: {amount}."
    else:
        text = "nothing to do." if site.asset.has_a_bill else "nothing to do: no trade would pay."
    if first := _steps(site, before):
        text = f"still on {before.index[0]:%A}, {first}. On {day.index[0]:%A}, {text}"
    if site.contract.tariff.peaks and day["grid_limit_mw"].notna().any():
        text += f" Keep the import under {site.power_text(day['grid_limit_mw'].min())}."
    return text[0].upper() + text[1:]


def money(amount: float, like: float = 0) -> str:
    """Return an amount as text. A small one has cents, unless it is beside a larger ``like``."""
    decimals = 2 if max(abs(amount), like) < _CENTS_BELOW else 0
    return f"{amount:z,.{decimals}f}"


def _steps(site: Site, plan: pd.DataFrame) -> str:
    step = site.rules.clock.step
    return ", ".join(f"{verb} {hours_text(t, step)}" for verb, t in actions(site, plan).items())


def _range_text(amounts: np.ndarray) -> str:
    """Return the clause that names the 90% range of amounts, or nothing if its ends read alike."""
    edges = np.quantile(amounts, [0.05, 0.95])
    low, high = (money(edge, like=np.abs(edges).max()) for edge in edges)
    return "" if low == high else f", between {low} and {high}"
