"""Which of the past days serve to tune, which are held out, and which compare the models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from meritcast.forecasting.params import Budget
from meritcast.forecasting.recipe import Recipe
from meritcast.walk.needs import has_history, require_history
from meritcast.walk.walker import Walker

Span = tuple[int, int]  # a first and a last day

_FEWEST_DAYS = 3  # to score, where the windows shrink
_FEWEST_ISSUES = 4  # complete or not, to share between the folds and the held-out window
_COMPARED_SHARE = 2 / 3  # of the history. Before that, models have too little to learn from.


@dataclass(frozen=True)
class Windows:
    """The ``folds`` end where ``held_out`` starts. ``compared`` ends with it, and reaches back.

    No trial sees the held-out days. But they are among those that recipes are compared on, so
    their scores flatter the winner a little, and users know them as the recent days.
    """

    folds: tuple[Span, ...]  # oldest first
    held_out: Span
    compared: Span | None  # none while no issue is complete


def lay_out(walker: Walker, recipes: Sequence[Recipe], now: int, budget: Budget) -> Windows:
    """Return the windows before the day ``now``.

    Where issues are months apart, only complete ones are compared, and the held-out window ends
    with the last of those, unless it then leaves no room for the folds.
    """
    require_room(walker, max(recipes, key=walker.days_needed), now)
    steps, priced = walker.product.schedule.steps, walker.history.priced_before(now)
    usable = priced[has_history(walker, recipes, priced) | (priced == priced[-1])]
    complete = usable[usable <= _last_complete(walker, now)]
    tuned, held = budget.folds * steps(budget.fold_days), steps(budget.holdout_days)
    room = max(len(complete), min(len(usable), _FEWEST_ISSUES))
    if tuned + held > room:
        share = max(round(room * tuned / (tuned + held)), budget.folds)
        tuned = max(min(share, tuned, room // 2), 1)
        held = max(room - tuned, 1)
    held_out = usable[: max(len(complete), tuned + held)][-held:]
    seen = walker.history.priced_before(held_out[0])[-tuned:]
    reach = min(steps(budget.compare_days), int(_COMPARED_SHARE * len(priced)))
    compared = complete[-max(reach, held) :]
    return Windows(
        tuple(map(_span, np.array_split(seen, min(budget.folds, len(seen))))),
        _span(held_out),
        _span(compared) if len(compared) else None,
    )


def require_room(walker: Walker, recipe: Recipe, now: int) -> None:
    """Refuse unless the days before ``now`` suffice to train the recipe and then to score it."""
    require_history(walker, [recipe], now, _FEWEST_DAYS, "scoring the models")


def _last_complete(walker: Walker, now: int) -> int:
    """Return the last day with an issue of months whose prices were all known on ``now``."""
    rows = walker.rows
    if walker.product.schedule.days_per_issue == 1:
        return now
    open_rows = rows["known"] > walker.history.issue_time(now)
    return int(rows["day"][open_rows][0]) - 1


def _span(days: np.ndarray) -> Span:
    return int(days[0]), int(days[-1])
