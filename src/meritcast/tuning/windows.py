"""Which of the past days serve to tune, which are held out, and which compare the models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from meritcast.forecasting.params import Budget
from meritcast.forecasting.recipe import Recipe
from meritcast.walk.needs import has_history, require_history
from meritcast.walk.walker import Walker

Span = tuple[int, int]  # A first and a last day.

# However short the history is, the models are scored on this many days.
_FEWEST_DAYS = 3
# The folds and the held-out window share at least this many issues, complete or not.
_FEWEST_ISSUES = 4
# Models are compared on at most this share of the history. Before it, they have learnt too little.
_COMPARED_SHARE = 2 / 3


@dataclass(frozen=True)
class Windows:
    """The ``folds`` end where ``held_out`` starts. ``compared`` ends with it, and reaches back.

    No trial sees the held-out days. But they are among the days that recipes are compared on, so
    their scores flatter the winner a little. Users know them as the recent days.
    """

    folds: tuple[Span, ...]  # The oldest comes first.
    held_out: Span
    compared: Span | None  # It is None while no issue is complete.


def lay_out(walker: Walker, recipes: Sequence[Recipe], now: int, budget: Budget) -> Windows:
    """Return the windows before the day ``now``. They shrink to fit a short history.

    An issue is *complete* once all of its prices are known. Where issues are months apart, only
    complete issues are compared. The held-out window then ends with the last complete issue, unless
    that leaves no room for the folds.
    """
    require_room(walker, max(recipes, key=walker.days_needed), now)
    steps = walker.product.schedule.steps
    priced = walker.history.priced_before(now)
    usable = priced[has_history(walker, recipes, priced) | (priced == priced[-1])]
    complete = usable[usable <= _last_complete(walker, now)]

    # These count days with an issue.
    fold_count = budget.folds * steps(budget.fold_days)
    held_count = steps(budget.holdout_days)
    room = max(len(complete), min(len(usable), _FEWEST_ISSUES))
    if fold_count + held_count > room:
        in_proportion = max(round(room * fold_count / (fold_count + held_count)), budget.folds)
        fold_count = max(min(in_proportion, fold_count, room // 2), 1)
        held_count = max(room - fold_count, 1)
    compared_count = min(steps(budget.compare_days), int(_COMPARED_SHARE * len(priced)))

    held_out = usable[: max(len(complete), fold_count + held_count)][-held_count:]
    in_folds = walker.history.priced_before(held_out[0])[-fold_count:]
    folds = np.array_split(in_folds, min(budget.folds, len(in_folds)))
    compared = complete[-max(compared_count, held_count) :]
    return Windows(
        folds=tuple(map(_span, folds)),
        held_out=_span(held_out),
        compared=_span(compared) if len(compared) else None,
    )


def require_room(walker: Walker, recipe: Recipe, now: int) -> None:
    """Refuse unless the days before ``now`` suffice to train the recipe and then to score it."""
    require_history(walker, [recipe], now, _FEWEST_DAYS, "scoring the models")


def _last_complete(walker: Walker, now: int) -> int:
    """Return the last day whose issue counts as complete on ``now``. A daily issue always does."""
    if walker.product.schedule.days_per_issue == 1:
        return now
    is_open = walker.rows["known"] > walker.history.issue_time(now)
    return int(walker.rows["day"][is_open][0]) - 1


def _span(days: np.ndarray) -> Span:
    return int(days[0]), int(days[-1])
