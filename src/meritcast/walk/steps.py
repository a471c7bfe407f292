"""What a walk does with one model: it learns day by day, and forecasts. Any worker can run this."""

from collections.abc import Iterator, Sequence, Set
from itertools import pairwise
from typing import Any

import numpy as np

from meritcast.forecasting.composition import predicted
from meritcast.forecasting.model import Model
from meritcast.forecasting.rows import Rows
from meritcast.walk.cache import Forecasts


def trained(model: Model, rows: Rows, days: np.ndarray) -> Model:
    """Return the model once it has been fitted on the first of ``days``, and updated since."""
    for _ in _learn(model, rows, [days]):
        pass
    return model


def forecast_days(
    model: Model,
    rows: Rows,
    stretches: Sequence[np.ndarray],
    wanted: Set[int],
    returns_state: bool,
) -> tuple[Forecasts, dict[str, Any] | None]:
    """Return the forecasts of the ``wanted`` days and, if asked, what the model has learnt.

    Each of the ``stretches`` is a run of days that starts with a refit.
    """
    forecasts = {}
    for day in _learn(model, rows, stretches):
        if day in wanted:
            forecasts[day] = predicted(model, rows.unanswered(day), rows.market)
    return forecasts, model.state if returns_state else None


def _learn(model: Model, rows: Rows, stretches: Sequence[np.ndarray]) -> Iterator[int]:
    """Yield each day once the model has learnt what was known before that day."""
    for stretch in stretches:
        model.fit(rows.history(stretch[0]))
        yield int(stretch[0])
        for before, day in pairwise(stretch):
            if model.updates_after(before):
                model.update(rows.history(day))
            yield int(day)
