"""A day's plan in a sentence that a person can act on."""

import numpy as np
import pandas as pd

from meritcast.market.clock import hours_text

_SMALLEST_MW = 1e-6


def actions(plan: pd.DataFrame) -> dict[str, pd.DatetimeIndex]:
    """Return the intervals of each thing that is to be done, in the order in which they start."""
    none = pd.Series(0.0, plan.index)
    deliver = "discharge" if {"load_mw", "flexible_mw"} & {*plan} else "sell"
    powers = {
        "charge": -plan.get("battery_mw", none),
        deliver: plan.get("battery_mw", none),
        "run the flexible load": plan.get("flexible_mw", none),
        "run the generator": plan.get("generator_mw", none),
    }
    found = {verb: plan.index[mw > _SMALLEST_MW] for verb, mw in powers.items()}
    return dict(sorted(((v, t) for v, t in found.items() if len(t)), key=lambda each: each[1][0]))


def sentence(
    day: pd.DataFrame, step: pd.Timedelta, currency: str, outcomes: np.ndarray | None = None
) -> str:
    """``outcomes`` are what the day earns on each path of the price. Nine in ten are named."""
    steps = ", ".join(f"{verb} {hours_text(times, step)}" for verb, times in actions(day).items())
    if not (earned := day["earned"].sum()) and not steps:
        return "Nothing to do" + ": no trade would pay" * ("flexible_mw" not in day) + "."
    sign, band = -1 if earned < 0 else 1, ""
    if outcomes is not None:
        edges = np.quantile(sign * outcomes, [0.05, 0.95])
        low, high = (money(edge, like=np.abs(edges).max()) for edge in edges)
        band = f", between {low} and {high}" * (low != high)
    kind = "a cost of " if sign < 0 else "an income of " * (not steps)
    amount = f"{kind}about {money(sign * earned)} {currency}".strip()
    return f"{steps[:1].upper()}{steps[1:] or 'Nothing to do'}: {amount}{band}."


def money(amount: float, like: float = 0) -> str:
    """Cents are shown of a small amount, unless it stands beside a larger one, ``like``."""
    return f"{amount:z,.{2 if max(abs(amount), like) < 10 else 0}f}"
