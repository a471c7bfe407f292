"""A plan in a sentence that a person can act on."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from meritcast.decisions.parts.part import SMALLEST_MW
from meritcast.decisions.site import Site
from meritcast.market.clock import HOUR, hours_text

# An amount of money below this size is shown with its cents.
_CENTS_BELOW = 10
_NOTABLE_SHARE = 0.05  # A day that adds less than this share to a battery has no word of it.
_MOST_RUNS = 5  # A sentence lists so many runs of one action, and else counts them.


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
    site: Site,
    before: pd.DataFrame,
    day: pd.DataFrame,
    outcomes: np.ndarray | None = None,
    is_missed: bool = False,
) -> str:
    """Return what a plan does from now to the end of a day, and what that day earns or costs.

    Args:
        site: The site.
        before: The plan's rows from now until the day starts.
        day: The plan's rows of the day.
        outcomes: What the day earns on each path of the price. The sentence names the range that
            holds nine in ten of them.
        is_missed: Whether any of the day's gates has closed without orders.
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
        text = f"{steps or 'nothing to do'}: {amount}.{_left_in_store(site, day)}"
    else:
        is_plain = site.asset.has_a_bill or is_missed
        text = "nothing to do." if is_plain else "nothing to do: no trade would pay."
    if first := _steps(site, before):
        text = f"still on {before.index[0]:%A}, {first}. On {day.index[0]:%A}, {text}"
    if site.contract.tariff.peaks and day["grid_limit_mw"].notna().any():
        text += f" Keep the import under {site.power_text(day['grid_limit_mw'].min())}."
    return text[0].upper() + text[1:]


def instruction(site: Site, row: Mapping[str, float]) -> str:
    """Return what the site is to do in one interval of a plan, and the limit that it is to hold."""
    steps = []
    for name, part in site.parts.items():
        if name == "battery" and row.get("self_use") == 1:
            steps.append("let the battery balance the load and the sun")
            continue
        for verb, sign in part.verbs(name, site.asset.has_a_bill).items():
            if (mw := sign * row.get(f"{name}_mw", 0)) > 10 * SMALLEST_MW:
                steps.append(f"{verb} at {site.power_text(mw)}")
    for series, venue in site.venues.items():
        if venue.trade.reserve and (mw := row.get(f"{series}_mw", 0)) > 10 * SMALLEST_MW:
            steps.append(f"hold {site.power_text(mw)} of {series}")
    if not np.isnan(limit := row.get("grid_limit_mw", np.nan)):
        steps.append(f"keep the import under {site.power_text(limit)}")
    text = ", ".join(steps) or "nothing to do"
    return text[0].upper() + text[1:]


def money(amount: float, like: float = 0) -> str:
    """Return an amount as text. A small one has cents, unless it is beside a larger ``like``."""
    decimals = 2 if max(abs(amount), like) < _CENTS_BELOW else 0
    return f"{amount:z,.{decimals}f}"


def _left_in_store(site: Site, day: pd.DataFrame) -> str:
    """Return a sentence on the energy that a day has paid for and not yet used, if there is any."""
    battery = site.contract.battery
    if not battery:
        return ""
    gained = battery.gains(day["battery_mw"].to_numpy()).sum() * (site.rules.clock.step / HOUR)
    if gained < _NOTABLE_SHARE * battery.capacity_mwh:
        return ""
    left = day["stored_mwh"].iloc[-1]
    more = (
        ""
        if left - gained < SMALLEST_MW * 10
        else f", {site.power_text(gained)}h more than it began with"
    )
    return f" The day ends with {site.power_text(left)}h in store{more}, for later use."


def _steps(site: Site, plan: pd.DataFrame) -> str:
    """Return what each part does in some rows, with its power, and then the reserves to hold."""
    columns = {
        verb: f"{name}_mw"
        for name, part in site.parts.items()
        for verb in part.verbs(name, site.asset.has_a_bill)
    }
    steps = [
        (verb, plan[columns[verb]][times].abs()) for verb, times in actions(site, plan).items()
    ]
    for series, venue in site.venues.items():
        mw = plan.get(f"{series}_mw") if venue.trade.reserve else None
        if mw is not None and mw.max() > 10 * SMALLEST_MW:
            steps.append((f"hold {series}", mw[mw > 10 * SMALLEST_MW]))
    return ", ".join(f"{verb} {_times(site, mw.index)} at {_power(site, mw)}" for verb, mw in steps)


def _times(site: Site, times: pd.DatetimeIndex) -> str:
    step = site.rules.clock.step
    runs = 1 + int((times[1:] - times[:-1] > step).sum())
    if runs <= _MOST_RUNS:
        return hours_text(times, step)
    end = f"{times[-1] + step:%H:%M}".replace("00:00", "24:00")
    return f"{runs} times between {times[0]:%H:%M} and {end}"


def _power(site: Site, mw: pd.Series) -> str:
    lowest, highest = (site.power_text(each) for each in (mw.min(), mw.max()))
    return highest if lowest == highest else f"up to {highest}"


def _range_text(amounts: np.ndarray) -> str:
    """Return the clause that names the 90% range of amounts, or nothing if its ends read alike."""
    edges = np.quantile(amounts, [0.05, 0.95])
    low, high = (money(edge, like=np.abs(edges).max()) for edge in edges)
    return "" if low == high else f", between {low} and {high}"
