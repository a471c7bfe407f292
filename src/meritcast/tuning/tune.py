"""Tuning several models by time-ordered cross-validation, and keeping only what holds up."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from meritcast.common.errors import ShortHistoryError, describe, raise_if_general
from meritcast.forecasting.params import Budget
from meritcast.forecasting.recipe import Recipe
from meritcast.tuning.comparison import Judge
from meritcast.tuning.order import leader, rank
from meritcast.tuning.ranking import Candidate, Ranking, Start, best_of, dates, days
from meritcast.tuning.storage import StudyStorage
from meritcast.tuning.study import Study, importance, summary
from meritcast.tuning.windows import Span, Windows, lay_out, require_room
from meritcast.walk.walker import Walker


def tune(
    walker: Walker,
    models: Sequence[str],
    now: int,
    budget: Budget,
    storage: StudyStorage | None = None,
    earlier: Ranking | None = None,
) -> Ranking:
    """Tune and rank some models. An ensemble's members are tuned before the ensemble.

    A model that fails is left out, unless it is the baseline or the last model left. A model that
    has too little history stands aside.

    Args:
        walker: Over the product's rows.
        models: The names of the models that compete.
        now: Only what was known at this day's issue time is used.
        budget: The numbers of trials and of days.
        storage: Where studies are kept and resumed from. By default they are not kept.
        earlier: An earlier ranking, whose best settings the studies start from.
    """
    baseline = walker.product.baseline
    defaults, skipped, failed = walker.catalog.default_recipes(models)
    members = {member.model: member for recipe in defaults.values() for member in _members(recipe)}
    waiting = _short_of_history(walker, members | defaults, now)
    members = {model: recipe for model, recipe in members.items() if model not in waiting}
    # If the baseline or every model must wait, `lay_out` refuses, and says for how long.
    if baseline not in waiting and defaults.keys() - waiting.keys():
        skipped |= {model: reason for model, reason in waiting.items() if model in defaults}
        defaults = {model: recipe for model, recipe in defaults.items() if model not in waiting}

    windows = lay_out(walker, list(defaults.values()), now, budget)
    judge = Judge(walker, windows.compared, now)
    tuner = _Tuner(judge, windows, budget, storage or StudyStorage(), earlier, now)
    compared = windows.compared if len(defaults) > 1 else None
    if compared:
        _forecast_side_by_side(walker, list(defaults.values()), compared)

    for model, default in (members | defaults).items():
        competes = model in defaults
        try:
            candidate = tuner.candidate(default, is_leader=model == leader(walker, defaults))
            score = judge.score(default) if compared and competes else None
            tuner.done[model] = candidate.model_copy(update={"compared": score})
        except Exception as error:
            raise_if_general(error)
            if not competes:  # The member's ensemble fails in its turn, and is reported.
                continue
            if model == baseline or {*failed, model} >= defaults.keys():
                raise
            failed[model] = describe(error)

    ranked, reason = rank(judge, [tuner.done[model] for model in defaults if model in tuner.done])
    return Ranking(
        candidates=ranked,
        members=[candidate for model, candidate in tuner.done.items() if model not in defaults],
        skipped=skipped,
        failed=failed,
        folds=[dates(fold) for fold in windows.folds],
        held_out=dates(windows.held_out),
        compared=dates(windows.compared) if windows.compared else None,
        reason=reason,
    )


def _members(recipe: Recipe) -> Iterator[Recipe]:
    """Yield a recipe's members of the same product. A member comes after its own members."""
    for member in recipe.members:
        if not member.product:
            yield from _members(member)
            yield member


def _short_of_history(walker: Walker, recipes: dict[str, Recipe], now: int) -> dict[str, str]:
    """Return the reason for each model that cannot be trained and scored yet."""
    reasons = {}
    for model, recipe in recipes.items():
        try:
            require_room(walker, recipe, now)
        except ShortHistoryError as error:
            reasons[model] = error.reason
    return reasons


def _forecast_side_by_side(walker: Walker, recipes: list[Recipe], span: Span) -> None:
    """Make the forecasts of several recipes at once, which is quicker than one after another."""
    try:
        walker.records(recipes, *span, "Comparing the defaults")
    except Exception as error:  # The model at fault fails again when it is tuned by itself.
        raise_if_general(error)


@dataclass
class _Tuner:
    """Tunes one model after another. ``done`` has the candidates so far, by model."""

    judge: Judge
    windows: Windows
    budget: Budget
    storage: StudyStorage
    earlier: Ranking | None
    now: int
    done: dict[str, Candidate] = field(default_factory=dict)

    def candidate(self, default: Recipe, is_leader: bool) -> Candidate:
        """Run a model's study. Keep its best recipe if that holds up, and else the defaults."""
        walker = self.judge.walker.before(self.windows.held_out[0])
        start = self._start(default.model)
        # The newest fold comes first, as it says most about a trial that may be pruned.
        folds = self.windows.folds[::-1]
        study = Study(
            walker, self._with_tuned_members(default), folds, start.params if start else {}
        )
        if_quick, if_slow = self.budget.retrials if start else self.budget.trials
        is_slow = walker.catalog.model_class(default.model).is_slow
        ran = study.run(if_slow if is_slow else if_quick, self.storage)
        trials = tuple(map(summary, ran))
        untuned = Candidate(
            recipe=default,
            score=trials[0].score if study.default == default else study.score(default),
            trials=trials,
            study=study.name,
            importance=importance(ran),
            start=start,
        )
        return self._judged(untuned, study, is_leader)

    def _judged(self, untuned: Candidate, study: Study, is_leader: bool) -> Candidate:
        """Return the candidate with a verdict, and with a tuned recipe if one holds up."""
        default = untuned.recipe
        members_seen = [member.seen for member in self._tuned_members(default).values()]
        first_dates = [self._seen_from(untuned), *(seen[0] for seen in members_seen if seen)]
        seen = min(first_dates), dates(self.windows.folds[-1])[1]

        # Trial 0 has the tuned members of an ensemble. They may hold up when its settings do not.
        rivals = {}
        for trial in (best_of(untuned.trials), untuned.trials[0]):
            rivals[study.recipe(trial.params).id] = trial
        rivals.pop(default.id, None)
        verdict = ""
        for trial in rivals.values():
            recipe = study.recipe(trial.params)
            holds, evidence = self._holds(recipe, default, days(seen), is_leader)
            what = "Tuned settings" if trial.number else "Tuned members"
            if holds:
                verdict = f"{what} are kept: {evidence}."
                kept = {"recipe": recipe, "score": trial.score, "seen": seen, "verdict": verdict}
                return untuned.model_copy(update=kept)
            verdict = verdict or f"The defaults stay. {what} on unseen days: {evidence}."
        return untuned.model_copy(update={"verdict": verdict})

    def _tuned_members(self, recipe: Recipe) -> dict[str, Candidate]:
        """Return the candidates of the recipe's members that have been tuned, by member's id."""
        return {
            member.id: self.done[member.model]
            for member in recipe.members
            if not member.product and member.model in self.done
        }

    def _with_tuned_members(self, recipe: Recipe) -> Recipe:
        tuned = self._tuned_members(recipe)
        members = [
            tuned[member.id].recipe if member.id in tuned else member for member in recipe.members
        ]
        return Recipe(model=recipe.model, settings=recipe.settings, members=members)

    def _holds(
        self, recipe: Recipe, default: Recipe, seen: Span, is_leader: bool
    ) -> tuple[bool, str]:
        """Say whether a tuned recipe beats the defaults on unseen days, and give the evidence.

        It must win by a standard error. The leader's must pass the full test of a rival.
        """
        compared = self.windows.compared
        if compared and self.windows.held_out[0] <= compared[1]:
            # Settings that lose on the held-out days are not worth a forecast of the other days.
            held_out = max(self.windows.held_out[0], compared[0]), compared[1]
            first_look = Judge(self.judge.walker, held_out, self.now).compare(recipe, default)
            if first_look.gain <= 0 and first_look.is_long_enough:
                return False, first_look.outcome
        result = self.judge.compare(recipe, default, seen)
        if is_leader or not result.is_long_enough:
            return result.passes, result.evidence
        return result.errors >= 1, f"{result.outcome}, by {result.errors:.1f} standard errors"

    def _start(self, model: str) -> Start | None:
        """Return the settings from the earlier ranking that a model's study starts with."""
        before = self.earlier.of(model) if self.earlier else None
        if not (self.earlier and before):
            return None
        earlier_end = days(self.earlier.folds[-1])[1]
        end = self.windows.folds[-1][1]
        if earlier_end > end:  # The earlier settings were chosen on days that are still to come.
            return None
        if earlier_end == end:  # A rerun on the same folds starts as before, and so repeats.
            return before.start
        params = before.best.params if before.best.number else {}
        return Start(params=params, seen_from=self._seen_from(before, self.earlier.folds[0][0]))

    def _seen_from(self, candidate: Candidate, folds_from: str = "") -> str:
        """Return the first date that the candidate's best trial was chosen on."""
        start = candidate.start
        if start and start.params and candidate.best.number == 1:
            return start.seen_from
        return folds_from or dates(self.windows.folds[0])[0]
