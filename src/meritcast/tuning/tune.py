"""Tuning several models by time-ordered cross-validation, and keeping only what holds up."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from meritcast.common.errors import ShortHistoryError, describe, raise_if_general
from meritcast.forecasting.params import Budget
from meritcast.forecasting.recipe import Recipe
from meritcast.tuning.comparison import Judge
from meritcast.tuning.order import leader, rank
from meritcast.tuning.ranking import Candidate, Ranking, Start, best_of, dates, days
from meritcast.tuning.storage import StudyStorage
from meritcast.tuning.study import Study, importance, summary
from meritcast.tuning.windows import Windows, lay_out, require_room
from meritcast.walk.walker import Walker


def tune(
    walker: Walker,
    models: Sequence[str],
    now: int,
    budget: Budget,
    storage: StudyStorage | None = None,
    earlier: Ranking | None = None,
) -> Ranking:
    """Tune and rank ``models``, from what was known at the issue time of the day ``now``.

    An ensemble's members are tuned first. Studies are kept on ``storage`` and resumed from it,
    and start from the best settings of an ``earlier`` ranking. A model that fails is left out,
    unless it is the baseline or the last one. One that has too little history stands aside.
    """
    defaults, skipped, failed = walker.catalog.default_recipes(models)
    members = {m.model: m for r in defaults.values() for m in _members(r)}
    waiting = _short_of_history(walker, members | defaults, now)
    members = {model: recipe for model, recipe in members.items() if model not in waiting}
    if walker.product.baseline not in waiting and defaults.keys() - waiting.keys():
        skipped |= {model: why for model, why in waiting.items() if model in defaults}
        defaults = {model: recipe for model, recipe in defaults.items() if model not in waiting}
    windows = lay_out(walker, list(defaults.values()), now, budget)
    judge = Judge(walker, windows.compared, now)
    tuner = _Tuner(judge, windows, budget, storage or StudyStorage(), earlier, now)
    if competing := len(defaults) > 1 and windows.compared:
        with _noting({}, ""):  # side by side is quicker, but does not say which model failed
            walker.records(list(defaults.values()), *competing, "Comparing the defaults")

    for model, default in (members | defaults).items():
        vital = model == walker.product.baseline or {*failed, model} >= defaults.keys()
        with _noting(failed if model in defaults else {}, model, vital and model in defaults):
            found = tuner.candidate(default, is_leader=model == leader(walker, defaults))
            score = judge.score(default) if competing and model in defaults else None
            tuner.done[model] = found.model_copy(update={"compared": score})

    ranked, reason = rank(judge, [tuner.done[m] for m in defaults if m in tuner.done])
    return Ranking(
        candidates=ranked,
        members=[found for model, found in tuner.done.items() if model not in defaults],
        skipped=skipped,
        failed=failed,
        folds=[dates(fold) for fold in windows.folds],
        held_out=dates(windows.held_out),
        compared=windows.compared and dates(windows.compared),
        reason=reason,
    )


def _members(recipe: Recipe) -> Iterator[Recipe]:
    """Yield its members of the same product, each after its own."""
    for member in (member for member in recipe.members if not member.product):
        yield from _members(member)
        yield member


def _short_of_history(walker: Walker, recipes: dict[str, Recipe], now: int) -> dict[str, str]:
    """Return why each of the models that cannot be trained and scored yet stands aside."""
    reasons = {}
    for model, recipe in recipes.items():
        try:
            require_room(walker, recipe, now)
        except ShortHistoryError as error:
            reasons[model] = error.reason
    return reasons


@contextmanager
def _noting(failed: dict[str, str], model: str, vital: bool = False) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise_if_general(error)
        if vital:
            raise
        failed[model] = describe(error)


@dataclass
class _Tuner:
    judge: Judge
    windows: Windows
    budget: Budget
    storage: StudyStorage
    earlier: Ranking | None
    now: int
    done: dict[str, Candidate] = field(default_factory=dict)

    def candidate(self, default: Recipe, is_leader: bool) -> Candidate:
        """Run a model's study, and return its best recipe if that holds up: else the defaults."""
        walker, model = self.judge.walker.before(self.windows.held_out[0]), default.model
        tuned = [self.done.get(m.model) if not m.product else None for m in default.members]
        members = [c.recipe if c else m for c, m in zip(tuned, default.members, strict=True)]
        base = Recipe(model=model, settings=default.settings, members=members)
        start = self._start(model)
        trials = self.budget.retrials if start else self.budget.trials
        # The newest fold comes first, as it says most about a trial that may be pruned.
        study = Study(walker, base, self.windows.folds[::-1], start.params if start else {})
        ran = study.run(trials[walker.catalog.model_class(model).is_slow], self.storage)
        best = best_of(done := tuple(map(summary, ran)))
        found = Candidate(
            recipe=default,
            score=done[0].score if base == default else study.score(default),
            trials=done,
            study=study.name,
            importance=importance(ran),
            start=start,
        )
        firsts = [c.seen[0] for c in tuned if c and c.seen] + [self._seen_from(found)]
        seen = min(firsts), dates(self.windows.folds[-1])[1]
        # If an ensemble's own settings do not hold up, its tuned members still may.
        rivals = {study.recipe(t.params).id: (study.recipe(t.params), t) for t in (best, done[0])}
        verdict = ""
        for recipe, trial in (pair for key, pair in rivals.items() if key != default.id):
            holds, evidence = self._holds(recipe, default, days(seen), is_leader)
            what = "Tuned settings" if trial.number else "Tuned members"
            if holds:
                kept = {"recipe": recipe, "score": trial.score, "seen": seen}
                return found.model_copy(update=kept | {"verdict": f"{what} are kept: {evidence}."})
            verdict = verdict or f"The defaults stay. {what} on unseen days: {evidence}."
        return found.model_copy(update={"verdict": verdict})

    def _holds(
        self, recipe: Recipe, default: Recipe, seen: tuple[int, int], is_leader: bool
    ) -> tuple[bool, str]:
        """Tuned settings must win by a standard error, and the leader's must pass the gate."""
        if compared := self.windows.compared:
            # Settings that lose on the held-out days are not worth forecasting the others.
            span = max(self.windows.held_out[0], compared[0]), compared[1]
            if span[0] <= span[1]:
                first = Judge(self.judge.walker, span, self.now).compare(recipe, default)
                if first.gain <= 0 and first.is_long_enough:
                    return False, first.outcome
        result = self.judge.compare(recipe, default, seen)
        if is_leader or not result.is_long_enough:
            return result.passes, result.evidence
        return result.errors >= 1, f"{result.outcome}, by {result.errors:.1f} standard errors"

    def _start(self, model: str) -> Start | None:
        """Return where to start from. On the same folds that is the same, so a rerun repeats."""
        if not (self.earlier and (before := self.earlier.of(model))):
            return None
        then, now = days(self.earlier.folds[-1])[1], self.windows.folds[-1][1]
        if then >= now:
            return before.start if then == now else None
        params = before.best.params if before.best.number else {}
        return Start(params=params, seen_from=self._seen_from(before, self.earlier.folds[0][0]))

    def _seen_from(self, candidate: Candidate, folds_from: str = "") -> str:
        """Return the first date that the best trial was chosen on."""
        if (start := candidate.start) and start.params and candidate.best.number == 1:
            return start.seen_from
        return folds_from or dates(self.windows.folds[0])[0]
