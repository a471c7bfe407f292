"""Comparing two recipes issue by issue, and the gate that one must pass to replace another."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import DAY
from meritcast.scoring.significance import comparable, diebold_mariano, standard_errors
from meritcast.tuning.windows import Span
from meritcast.walk.walker import Walker

# Daily losses run in spells that the test's variance does not fully allow for, so it passes an
# equal rival about twice as often as this.
_SIGNIFICANCE = 0.02
_RECALIBRATED_DAYS = 14


@dataclass(frozen=True)
class Gate:
    """What it takes to be called better."""

    unit: str
    fewest: int
    margin: float  # the share of the loss that must be saved
    sure_gain: float = 0  # see `Scoring`


_DAILY, _MONTHLY = Gate("days", 7, 0.01), Gate("complete issues", 6, 0.02)


@dataclass(frozen=True)
class Comparison:
    """A rival's loss and the holder's, per issue day."""

    rival: np.ndarray
    holder: np.ndarray
    gate: Gate
    overlap: int  # issues in a row that forecast the same interval
    gain: float  # the share of the holder's headline score that the rival saves

    @property
    def is_long_enough(self) -> bool:
        return len(self.rival) >= self.gate.fewest

    @property
    def errors(self) -> float:
        return standard_errors(self.rival, self.holder, self.overlap) * self.is_long_enough

    @cached_property
    def p(self) -> float:
        return diebold_mariano(self.rival, self.holder, self.overlap)

    @property
    def is_ahead(self) -> bool:
        return self.is_long_enough and self.gain >= self.gate.margin

    @property
    def passes(self) -> bool:
        is_steady = self.gain >= self.gate.sure_gain or bool((self.rival < self.holder).all())
        return self.is_ahead and is_steady and self.p < _SIGNIFICANCE

    @property
    def outcome(self) -> str:
        count, gate = len(self.rival), self.gate
        if not self.is_long_enough:
            return f"too little history: {count} {gate.unit}, where it takes {gate.fewest}"
        how = f"{abs(self.gain):.1%} {'better' if self.gain > 0 else 'worse'}"
        return f"{how} over {count} {gate.unit}"

    @property
    def evidence(self) -> str:
        if not (self.is_long_enough and self.gain > 0):
            return self.outcome
        needed = f"needed {self.gate.margin:.0%} and p below {_SIGNIFICANCE}"
        if self.gain < self.gate.sure_gain:
            needed += f", and to win every issue: it won {(self.rival < self.holder).sum()}"
        return f"{self.outcome}, Diebold-Mariano p = {self.p:.3f}; {needed}"


class Judge:
    """Scores recipes on the issue days of a ``span``, by the prices known on the day ``now``."""

    def __init__(self, walker: Walker, span: Span | None, now: int) -> None:
        self.walker, self._span, self._now = walker, span, walker.issue_time(now)
        self._losses: dict[str, pd.Series] = {}
        apart = walker.product.schedule.days_per_issue
        gate = _DAILY if apart == 1 else _MONTHLY
        self._gate = replace(gate, sure_gain=walker.product.scoring.sure_gain)
        horizon = np.ptp(walker.rows.between(*[walker.rows.days[0]] * 2)["time"]) / DAY
        self._overlap = max(round(horizon / apart), 1)

    def score(self, recipe: Recipe) -> float | None:
        """Return the product's headline score."""
        loss = self.loss(recipe)
        return comparable(self.walker.product.scoring.headline(loss.mean())) if len(loss) else None

    def loss(self, recipe: Recipe) -> pd.Series:
        """Return the mean loss of each issue day."""
        if recipe.id not in self._losses:
            self._losses[recipe.id] = self._scored(recipe) if self._span else pd.Series(dtype=float)
        return self._losses[recipe.id]

    def compare(self, rival: Recipe, holder: Recipe, seen: Span | None = None) -> Comparison:
        """Compare two recipes, but for the days that the rival's tuning has ``seen``."""
        both = pd.concat([self.loss(rival), self.loss(holder)], axis=1, join="inner")
        if seen:  # earlier issues that reach into those days go too
            reach = (self._overlap - 1) * self.walker.product.schedule.days_per_issue + 0.5
            both = both[(both.index < seen[0] - reach) | (both.index > seen[1])]
        return self.of_losses(*both.to_numpy().T)

    def of_losses(self, rival: np.ndarray, holder: np.ndarray) -> Comparison:
        ours, theirs = (
            self.walker.product.scoring.headline(loss.mean()) if len(loss) else 0.0
            for loss in (rival, holder)
        )
        gain = (theirs - ours) / max(theirs, 1e-12)
        return Comparison(rival, holder, self._gate, self._overlap, gain)

    def _scored(self, recipe: Recipe) -> pd.Series:
        assert self._span
        (record,) = self.walker.records([recipe], *self._span)
        loss = self.walker.product.scoring.loss(record.plus(self._columns(recipe, record)))
        known = pd.Series(np.where(record["known"] <= self._now, loss, np.nan))
        return known.groupby(record["day"]).mean().dropna().map(comparable)

    def _columns(self, recipe: Recipe, record: Rows) -> dict[str, np.ndarray]:
        """Calibrate as a backtest would, if that changes the loss: more rarely, to save time."""
        calibrator = self.walker.catalog.calibrator(recipe)
        if not calibrator.moves_loss:
            return calibrator.plain(record)
        parts, memory = [], self.walker.product.params.calibration_days
        for day in record.days[::_RECALIBRATED_DAYS]:
            rows = record.between(day, record.days[record.days >= day][:_RECALIBRATED_DAYS][-1])
            past = record.between(day - memory, day).history(day).scored()
            parts.append(calibrator.fit(past).apply(rows) if len(past) else calibrator.plain(rows))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
