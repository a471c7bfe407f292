"""Whether a market has the history that some recipes need."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from meritcast.common.errors import ShortHistoryError
from meritcast.forecasting.recipe import Recipe
from meritcast.market.clock import date_of
from meritcast.walk.walker import Walker


def require_history(
    walker: Walker, recipes: Sequence[Recipe], before: int, more: int = 0, why: str = ""
) -> None:
    """Refuse unless the recipes can forecast the day ``before``.

    With ``more``, they must be able to start so many days earlier, for the purpose ``why``.
    """
    slowest = max(recipes, key=walker.days_needed)
    needed = walker.days_needed(slowest) + more
    found = walker.history.days_found(before)
    if found >= needed:
        return
    if walker.rows.market:  # Issues that are months apart give only a rough count of the days.
        found = walker.rows.market.days_priced(walker.product.clock.at(np.array([before]))[0])
    remedy = "Add earlier data, or start later."
    if more:
        remedy = f"{more} of them are for {why}. Add earlier data."
    subject = f"{slowest.model} in {walker.product.name}"
    when = f" before {date_of(before)}"
    raise ShortHistoryError(subject, max(needed, found + 1), found, when, remedy)


def has_history(walker: Walker, recipes: Sequence[Recipe], days: np.ndarray) -> np.ndarray:
    """Return for each of these ascending days whether the recipes can forecast it."""
    needed = max(map(walker.days_needed, recipes))
    first = bisect_left(days, needed, key=walker.history.days_found)
    return np.arange(len(days)) >= first
