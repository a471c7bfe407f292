"""Which candidate comes first: the recommended model, until another has proved better."""

from collections.abc import Collection, Sequence

from meritcast.tuning.comparison import Judge
from meritcast.tuning.ranking import Candidate
from meritcast.walk.walker import Walker


def leader(walker: Walker, models: Collection[str]) -> str | None:
    """Return the model that the others have to beat, if that is settled in advance."""
    return walker.product.recommended if walker.product.recommended in models else None


def rank(judge: Judge, candidates: Sequence[Candidate]) -> tuple[list[Candidate], str]:
    """Return the candidates, best first, and the reason for the first place."""
    ranked, reason = _against_the_leader(judge, candidates)
    first = ranked[0]
    for hurdle in ranked[1:]:
        if hurdle.model not in judge.walker.product.hurdles:
            continue
        result = judge.compare(hurdle.recipe, first.recipe, first.seen_days)
        if result.is_ahead:
            reason = f"{first.model} did not beat the rule {hurdle.model} ({result.outcome})."
            return [hurdle, *_without(ranked, hurdle)], reason
    return ranked, reason


def _against_the_leader(
    judge: Judge, candidates: Sequence[Candidate]
) -> tuple[list[Candidate], str]:
    """Rank by the gain over the leader. A rival comes first only if it has proved better.

    Where the recommended model does not compete, the model with the best defaults leads.
    """
    by_model = {candidate.model: candidate for candidate in sorted(candidates, key=_score)}
    recommended = leader(judge.walker, by_model)
    first = by_model.pop(recommended or next(iter(by_model)))
    if not by_model:
        return [first], f"{first.model} has no rival."
    if recommended:
        why = f"{first.model} is the recommended model"
    else:
        why = f"{first.model} has the best defaults"

    results = {
        model: judge.compare(rival.recipe, first.recipe, rival.seen_days)
        for model, rival in by_model.items()
    }
    rivals = sorted(by_model.values(), key=lambda rival: -results[rival.model].gain)
    for rival in rivals:
        if results[rival.model].passes:
            reason = f"{why}, but {rival.model} beat it ({results[rival.model].evidence})."
            return [rival, first, *_without(rivals, rival)], reason
    nearest = results[rivals[0].model]
    if not nearest.is_long_enough:
        return [first, *rivals], f"{why}, and stays, as there is {nearest.outcome}."
    return [first, *rivals], f"{why}, and {rivals[0].model} came nearest ({nearest.evidence})."


def _score(candidate: Candidate) -> float:
    return candidate.score if candidate.compared is None else candidate.compared


def _without(candidates: Sequence[Candidate], left_out: Candidate) -> list[Candidate]:
    return [candidate for candidate in candidates if candidate is not left_out]
