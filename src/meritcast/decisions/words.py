"""A day's plan in a sentence that a person can act on."""

import numpy as np
import pandas as pd

from meritcast.market.clock import hours_text

# A power of at most this size is the solver's rounding, and no action.
_SMALLEST_MW = 1e-6
# An amount of money below this size is shown with its cents.
_CENTS_BELOW = 10


def actions(plan: pd.DataFrame) -> dict[str, pd.DatetimeIndex]:
    """Return the intervals of each thing that is to be done, by its verb, in order of starting."""
    idle = pd.Series(0.0, plan.index)
    has_load = "load_mw" in plan or "flexible_mw" in plan
    deliver = "discharge" if has_load else "sell"
    powers = {
        "charge": -plan.get("battery_mw", idle),
        deliver: plan.get("battery_mw", idle),
        "run the flexible load": plan.get("flexible_mw", idle),
        "run the generator": plan.get("generator_mw", idle),
    }
    times = {verb: plan.index[mw > _SMALLEST_MW] for verb, mw in powers.items()}
    verbs = [verb for verb in times if len(times[verb])]
    verbs.sort(key=lambda verb: times[verb][0])
    return {verb: times[verb] for verb in verbs}


def sentence(
    day: pd.DataFrame, step: pd.Timedelta, currency: str, outcomes: np.ndarray | None = None
) -> str:
    """Return what a day's plan does, and what it earns or costs.

    Args:
        day: One day of a plan.
        step: The length of an interval.
        currency: The name of the money. It may be empty.
        outcomes: What the day earns on each path of the price. The sentence names the range that
            holds nine in ten of them.
    """
    steps = ", ".join(f"{verb} {hours_text(times, step)}" for verb, times in actions(day).items())
    earned = day["earned"].sum()
    if not steps and earned == 0:
        return "Nothing to do." if "flexible_mw" in day else "Nothing to do: no trade would pay."

    amount = f"about {money(abs(earned))} {currency}".strip()
    if earned < 0:
        amount = f"a cost of {amount}"
    elif not steps:
        amount = f"an income of {amount}"
    if outcomes is not None:
        amount += _range_text(-outcomes if earned < 0 else outcomes)
    if not steps:
        return f"Nothing to do: {amount}."
    return f"{steps[0].upper()}{steps[1:]}: {amount}."


def money(amount: float, like: float = 0) -> str:
    """Return an amount as text. A small one has cents, unless it is beside a larger ``like``."""
    decimals = 2 if max(abs(amount), like) < _CENTS_BELOW else 0
    return f"{amount:z,.{decimals}f}"


def _range_text(amounts: np.ndarray) -> str:
    """Return the clause that names the 90% range of amounts, or nothing if its ends read alike."""
    edges = np.quantile(amounts, [0.05, 0.95])
    low, high = (money(edge, like=np.abs(edges).max()) for edge in edges)
    return "" if low == high else f", between {low} and {high}"
