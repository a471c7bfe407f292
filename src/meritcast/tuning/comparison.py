"""Comparing two recipes issue by issue, and the test that a rival must pass to replace a holder."""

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

# Daily losses run in spells that the test's variance does not fully allow for. So the test passes
# an equal rival about twice as often as this level says.
_SIGNIFICANCE = 0.02
_RECALIBRATED_DAYS = 14


@dataclass(frozen=True)
class Standard:
    """What a rival must show to be called better."""

    unit: str  # What the losses are counted in, in words.
    fewest: int  # The least number of those.
    margin: float  # The share of the loss that the rival must save.
    sure_gain: float = 0  # A rival that saves less than this share must win on every issue.


_DAILY = Standard("days", 7, 0.01)
_MONTHLY = Standard("complete issues", 6, 0.02)


@dataclass(frozen=True)
class Comparison:
    """The losses of a rival and of the holder that it would replace, for each issue day."""

    rival: np.ndarray
    holder: np.ndarray
    standard: Standard
    overlap: int  # How many issues in a row forecast the same interval.
    gain: float  # The share of the holder's headline score that the rival saves.
    scores: str = ""  # The rival's and the holder's headline score, in words.
    veto: str = ""  # Why the rival may not replace the holder, even though its loss is lower.
    window: str = ""  # The dates of the comparison, in words.

    @property
    def is_long_enough(self) -> bool:
        """Whether there are enough issue days for a verdict."""
        return len(self.rival) >= self.standard.fewest

    @property
    def errors(self) -> float:
        """By how many standard errors the rival is ahead: 0 if there are too few days."""
        if not self.is_long_enough:
            return 0.0
        return standard_errors(self.rival, self.holder, self.overlap)

    @cached_property
    def p(self) -> float:
        """The p-value of the Diebold-Mariano test that the rival is better."""
        return diebold_mariano(self.rival, self.holder, self.overlap)

    @property
    def is_ahead(self) -> bool:
        """Whether the rival saves the margin, which may still be luck."""
        return self.is_long_enough and self.gain >= self.standard.margin

    @property
    def passes(self) -> bool:
        """Whether the rival has proved better."""
        wins_every_issue = bool((self.rival < self.holder).all())
        is_steady = self.gain >= self.standard.sure_gain or wins_every_issue
        return self.is_ahead and is_steady and self.p < _SIGNIFICANCE and not self.veto

    @property
    def outcome(self) -> str:
        """How the rival did, in words."""
        counted = f"{len(self.rival)} {self.standard.unit}"
        if not self.is_long_enough:
            return f"too little history: {counted}, where it takes {self.standard.fewest}"
        direction = "better" if self.gain > 0 else "worse"
        gain = f"{abs(self.gain):.1%} {direction}"
        return f"{self.scores}, so {gain}, in a test on {counted}{self.window}"

    @property
    def evidence(self) -> str:
        """The ``outcome``, and for a rival that is ahead also the test and what it demands."""
        if not (self.is_long_enough and self.gain > 0):
            return self.outcome
        needed = f"needed {self.standard.margin:.0%} and p below {_SIGNIFICANCE}"
        if self.gain < self.standard.sure_gain:
            needed += f", and to win every issue: it won {(self.rival < self.holder).sum()}"
        test = f"one-sided Diebold-Mariano p = {self.p:.3f}"
        return f"{self.outcome}; {test}; {self.veto or needed}"


class Judge:
    """Scores recipes on the issue days of a ``span``, by the prices known on the day ``now``."""

    def __init__(self, walker: Walker, span: Span | None, now: int) -> None:
        self.walker = walker
        self._span = span
        self._now = walker.history.issue_time(now)
        self._scoring = scoring_of(walker.product)
        self._losses: dict[str, pd.Series] = {}  # By the recipe's id.
        days_per_issue = walker.product.schedule.days_per_issue
        standard = _DAILY if days_per_issue == 1 else _MONTHLY
        self._standard = replace(standard, sure_gain=self._scoring.sure_gain)
        first_day = walker.rows.days[0]
        horizon_days = np.ptp(walker.rows.between(first_day, first_day)["time"]) / DAY
        self._overlap = max(round(horizon_days / days_per_issue), 1)

    def score(self, recipe: Recipe) -> float | None:
        """Return the product's headline score, if any day could be scored."""
        loss = self.loss(recipe)
        return comparable(self._scoring.headline(loss.mean())) if len(loss) else None

    def loss(self, recipe: Recipe) -> pd.Series:
        """Return the mean loss of each issue day."""
        if recipe.id not in self._losses:
            self._losses[recipe.id] = self._scored(recipe)
        return self._losses[recipe.id]

    def compare(self, rival: Recipe, holder: Recipe, seen: Span | None = None) -> Comparison:
        """Compare two recipes, on all days but those that the rival's tuning has ``seen``.

        A rival with the lower loss is still refused if the holder's quantiles pass the same test.
        """
        result = self._compare(self.loss(rival), self.loss(holder), seen)
        if not result.passes:
            return result
        # Here the roles are swapped: the holder's bands challenge the rival's.
        bands = self._compare(self.band_loss(holder), self.band_loss(rival), seen)
        if not bands.passes:
            return result
        worse = bands.holder.mean() / max(bands.rival.mean(), 1e-12) - 1
        veto = f"but its quantiles are clearly worse, by {worse:.1%} of pinball loss"
        return replace(result, veto=veto)

    def band_loss(self, recipe: Recipe) -> pd.Series:
        """Return the mean pinball loss of each issue day: none for a product without quantiles."""
        if not (self._span and self._scoring.levels):
            return pd.Series(dtype=float)
        (record,) = self.walker.records([recipe], *self._span)
        losses = []
        for rows, calibrator in self._recalibrated(recipe, record):
            if calibrator:
                losses.append(self._scoring.band_loss(rows.plus(calibrator.apply(rows))))
            else:
                losses.append(np.full(len(rows), np.nan))
        return self._by_day(record, np.concatenate(losses))

    def of_losses(self, rival: np.ndarray, holder: np.ndarray) -> Comparison:
        """Return the comparison of two recipes' losses on the same issue days."""
        if not len(rival):
            return Comparison(rival, holder, self._standard, self._overlap, gain=0.0)
        rival_score = self._scoring.headline(rival.mean())
        holder_score = self._scoring.headline(holder.mean())
        gain = (holder_score - rival_score) / max(holder_score, 1e-12)
        scores = f"{self._scoring.metric.upper()} {rival_score:.4g} against {holder_score:.4g}"
        return Comparison(rival, holder, self._standard, self._overlap, gain, scores)

    def _compare(self, rival: pd.Series, holder: pd.Series, seen: Span | None) -> Comparison:
        both = pd.concat([rival, holder], axis=1, join="inner")
        if seen:  # Earlier issues whose horizon reaches into the seen days are left out too.
            reach = (self._overlap - 1) * self.walker.product.schedule.days_per_issue + 0.5
            both = both[(both.index < seen[0] - reach) | (both.index > seen[1])]
        result = self.of_losses(*both.to_numpy().T)
        if both.empty:
            return result
        window = f" from {date_of(int(both.index.min()))} to {date_of(int(both.index.max()))}"
        if seen:
            window += ", which leave out those that tuning saw"
        return replace(result, window=window)

    def _scored(self, recipe: Recipe) -> pd.Series:
        if not self._span:
            return pd.Series(dtype=float)
        (record,) = self.walker.records([recipe], *self._span)
        unfitted = self.walker.catalog.calibrator(recipe)
        if not unfitted.moves_loss:
            return self._by_day(record, self._scoring.loss(record.plus(unfitted.plain(record))))
        losses = []
        for rows, calibrator in self._recalibrated(recipe, record):
            columns = calibrator.apply(rows) if calibrator else unfitted.plain(rows)
            losses.append(self._scoring.loss(rows.plus(columns)))
        return self._by_day(record, np.concatenate(losses))

    def _by_day(self, rows: Rows, loss: np.ndarray) -> pd.Series:
        known = pd.Series(np.where(rows["known"] <= self._now, loss, np.nan))
        return known.groupby(rows["day"]).mean().dropna().map(comparable)

    def _recalibrated(
        self, recipe: Recipe, record: Rows
    ) -> Iterator[tuple[Rows, Calibrator | None]]:
        """Yield stretches of the record, each with a calibrator fitted on the stretches before.

        A backtest calibrates in the same way, but every day. The first stretch has no calibrator.
        """
        product = self.walker.product
        step = product.schedule.steps(_RECALIBRATED_DAYS)
        for days in np.split(record.days, range(step, len(record.days), step)):
            past = record.between(days[0] - product.params.calibration_days, days[0])
            past = past.history(days[0]).scored()
            calibrator = self.walker.catalog.calibrator(recipe).fit(past) if len(past) else None
            yield record.between(days[0], days[-1]), calibrator
