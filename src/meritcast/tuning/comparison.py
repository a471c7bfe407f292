"""Comparing two recipes issue by issue, and the gate that one must pass to replace another."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows
from meritcast.forecasting.scoring import scoring_of
from meritcast.market.clock import DAY, date_of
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
    veto: str = ""  # why it may not replace the holder for all that
    window: str = ""  # its dates, in words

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
        return self.is_ahead and is_steady and self.p < _SIGNIFICANCE and not self.veto

    @property
    def outcome(self) -> str:
        count, gate = len(self.rival), self.gate
        if not self.is_long_enough:
            return f"too little history: {count} {gate.unit}, where it takes {gate.fewest}"
        how = f"{abs(self.gain):.1%} {'better' if self.gain > 0 else 'worse'}"
        return f"{how} over {count} {gate.unit}{self.window}"

    @property
    def evidence(self) -> str:
        if not (self.is_long_enough and self.gain > 0):
            return self.outcome
        needed = f"needed {self.gate.margin:.0%} and p below {_SIGNIFICANCE}"
        if self.gain < self.gate.sure_gain:
            needed += f", and to win every issue: it won {(self.rival < self.holder).sum()}"
        return f"{self.outcome}, Diebold-Mariano p = {self.p:.3f}; {self.veto or needed}"


class Judge:
    """Scores recipes on the issue days of a ``span``, by the prices known on the day ``now``."""

    def __init__(self, walker: Walker, span: Span | None, now: int) -> None:
        self.walker, self._span, self._now = walker, span, walker.history.issue_time(now)
        self._losses: dict[str, pd.Series] = {}
        apart = walker.product.schedule.days_per_issue
        gate = _DAILY if apart == 1 else _MONTHLY
        self._gate = replace(gate, sure_gain=scoring_of(walker.product).sure_gain)
        horizon = np.ptp(walker.rows.between(*[walker.rows.days[0]] * 2)["time"]) / DAY
        self._overlap = max(round(horizon / apart), 1)

    def score(self, recipe: Recipe) -> float | None:
        """Return the product's headline score."""
        loss = self.loss(recipe)
        return (
            comparable(scoring_of(self.walker.product).headline(loss.mean())) if len(loss) else None
        )

    def loss(self, recipe: Recipe) -> pd.Series:
        """Return the mean loss of each issue day."""
        if recipe.id not in self._losses:
            self._losses[recipe.id] = self._scored(recipe) if self._span else pd.Series(dtype=float)
        return self._losses[recipe.id]

    def compare(self, rival: Recipe, holder: Recipe, seen: Span | None = None) -> Comparison:
        """Compare two recipes, but for the days that the rival's tuning has ``seen``.

        A rival with the lower loss is still refused if the holder's quantiles pass the same gate.
        """
        result = self._compare(self.loss(rival), self.loss(holder), seen)
        if (
            result.passes
            and (bands := self._compare(self.band_loss(holder), self.band_loss(rival), seen)).passes
        ):
            worse = bands.holder.mean() / max(bands.rival.mean(), 1e-12) - 1
            veto = f"but its quantiles are clearly worse, by {worse:.1%} of pinball loss"
            return replace(result, veto=veto)
        return result

    def band_loss(self, recipe: Recipe) -> pd.Series:
        """Return the mean pinball loss of each issue day: none for a product without quantiles."""
        scoring = scoring_of(self.walker.product)
        if not (self._span and scoring.levels):
            return pd.Series(dtype=float)
        (record,) = self.walker.records([recipe], *self._span)
        losses = [
            scoring.band_loss(rows.plus(fitted.apply(rows)))
            if fitted
            else np.full(len(rows), np.nan)
            for rows, fitted in self._recalibrated(recipe, record)
        ]
        return self._by_day(record, np.concatenate(losses))

    def _compare(self, rival: pd.Series, holder: pd.Series, seen: Span | None) -> Comparison:
        both = pd.concat([rival, holder], axis=1, join="inner")
        if seen:  # earlier issues that reach into those days go too
            reach = (self._overlap - 1) * self.walker.product.schedule.days_per_issue + 0.5
            both = both[(both.index < seen[0] - reach) | (both.index > seen[1])]
        result = self.of_losses(*both.to_numpy().T)
        if both.empty:
            return result
        window = f" from {date_of(int(both.index.min()))} to {date_of(int(both.index.max()))}"
        return replace(result, window=window + " that tuning did not see" * bool(seen))

    def of_losses(self, rival: np.ndarray, holder: np.ndarray) -> Comparison:
        ours, theirs = (
            scoring_of(self.walker.product).headline(loss.mean()) if len(loss) else 0.0
            for loss in (rival, holder)
        )
        gain = (theirs - ours) / max(theirs, 1e-12)
        return Comparison(rival, holder, self._gate, self._overlap, gain)

    def _scored(self, recipe: Recipe) -> pd.Series:
        assert self._span
        (record,) = self.walker.records([recipe], *self._span)
        calibrator, scoring = (
            self.walker.catalog.calibrator(recipe),
            scoring_of(self.walker.product),
        )
        if not calibrator.moves_loss:
            return self._by_day(record, scoring.loss(record.plus(calibrator.plain(record))))
        losses = [
            scoring.loss(rows.plus(fitted.apply(rows) if fitted else calibrator.plain(rows)))
            for rows, fitted in self._recalibrated(recipe, record)
        ]
        return self._by_day(record, np.concatenate(losses))

    def _by_day(self, rows: Rows, loss: np.ndarray) -> pd.Series:
        known = pd.Series(np.where(rows["known"] <= self._now, loss, np.nan))
        return known.groupby(rows["day"]).mean().dropna().map(comparable)

    def _recalibrated(
        self, recipe: Recipe, record: Rows
    ) -> Iterator[tuple[Rows, Calibrator | None]]:
        """Yield stretches of the record, each with a calibrator that has learnt from those before.

        That is as a backtest calibrates, but more rarely, to save time.
        """
        product = self.walker.product
        step = product.schedule.steps(_RECALIBRATED_DAYS)
        for days in np.split(record.days, range(step, len(record.days), step)):
            past = record.between(days[0] - product.params.calibration_days, days[0])
            past = past.history(days[0]).scored()
            calibrator = self.walker.catalog.calibrator(recipe).fit(past) if len(past) else None
            yield record.between(days[0], days[-1]), calibrator
