"""Notes for the user on what joining a market's files has turned up."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from meritcast.market.rules import Rules
from meritcast.sources.part import Part
from meritcast.sources.spec import MarketSpec

_MOST_CHANGES = 5
_OUTCOMES = ("load", "gas")


def changes_of_step(parts: Sequence[Part]) -> list[str]:
    """Return a note for each of the first few times at which a source changes its resolution."""
    steps = sorted(step for part in parts for step in part.steps)
    notes: list[str] = []
    for (_, before), (time, after) in pairwise(steps):
        if before != after and len(notes) < _MOST_CHANGES:
            notes.append(
                f"The resolution of {', '.join(parts[0].frame)} changes from {before // 60} to "
                f"{after // 60} minutes at {time.isoformat()}."
            )
    return notes


def revisions(name: str, parts: Sequence[Part], kept: pd.Series, is_series: bool) -> list[str]:
    """Return a note if some parts have other values of a column than the ``kept`` ones."""
    given = pd.concat([part.frame[name] for part in parts])
    owner = np.repeat(np.arange(len(parts)), [len(part.frame) for part in parts])
    differs = (given - kept.reindex(given.index).to_numpy()).abs().gt(0).to_numpy()
    if not differs.any():
        return []
    count = given.index[differs].nunique()
    overruled = [parts[number] for number in np.unique(owner[differs])]
    if not is_series and all(part.feed for part in overruled):
        return [f"{count:,} values of {name} were revised. Each is kept as it was when first due."]
    where = Path(overruled[0].name).name
    if len(overruled) > 1:
        where += f" and {len(overruled) - 1:,} more files"
    return [f"{count:,} values of {name} in {where} were revised by a later file."]


def unlisted_columns(spec: MarketSpec, rules: Rules) -> list[str]:
    """Name the columns that `known` leaves out, unless their roles say that they are outcomes."""
    return [
        f"'{name}' is not in `known`, so it counts as known only after delivery, and tomorrow's "
        f"values are not used. If it is a forecast, add `{name}: day_ahead` there; if not, "
        f"`{name}: after_delivery`."
        for name, series in rules.series.items()
        if not (name in spec.known or series.kind or series.is_forecast or series.role in _OUTCOMES)
    ]


def untimed_results(rules: Rules) -> list[str]:
    """Warn of an auction whose results have no stated time, if a later issue would see them."""
    notes = []
    for name in rules.targets:
        series = rules.series[name]
        if not series.gate_closure or series.results != series.gate_closure or series.delay:
            continue
        seeing = [other for other in rules.targets if rules.with_target(other).is_known_ahead(name)]
        if seeing:
            key = "results" if name == "price" else f"series.{name}.results"
            notes.append(
                f"Warning: {name} counts as known from {series.results}, so the forecast of "
                f"{' and '.join(seeing)} uses it. If it comes later, set `{key}` to that time."
            )
    return notes
