"""Who is champion: the top-ranked recipe at first, and later only what has passed the gate."""

from meritcast.forecasting.recipe import Recipe
from meritcast.operation.ledger import Decision
from meritcast.tuning.comparison import Judge
from meritcast.tuning.ranking import Ranking, days


def as_refit(decision: Decision, trained_at: str) -> str:
    """Return why a later fit of the recipe that a decision chose is champion."""
    what = f"A refit of {decision.champion.model} on the data up to {trained_at[:10]}."
    return f"{what} At the last tuning: {decision.evidence or decision.reason}"


def decide(
    judge: Judge, ranking: Ranking, top: Recipe, champion: Recipe | None
) -> tuple[Recipe, str]:
    """Return the champion and the evidence for it. ``top`` is the best trained recipe."""
    why_top = ranking.reason if top == ranking.recipes[0] else "Those ranked above it failed."
    if champion is None:
        return top, why_top
    for rule in ranking.recipes:
        if top == champion or rule.model not in judge.walker.product.hurdles:
            continue
        result = judge.compare(rule, champion)
        if result.is_ahead:
            return top, (
                f"The challenger {top.model} replaces the champion {champion.model}, which did not "
                f"beat the rule {rule.model} ({result.outcome})."
            )
    reasons = []
    if top == champion:
        reasons.append(f"The champion's recipe of {champion.model} ranked top again. {why_top}")
    baseline = ranking.recipe(judge.walker.product.baseline)
    for role, rival in (("challenger", top), ("baseline", baseline)):
        if rival == champion or (role == "baseline" and rival == top):
            continue
        candidate = ranking.candidate(rival)
        seen = candidate.seen if candidate else None
        result = judge.compare(rival, champion, days(seen) if seen else None)
        if result.passes or role == "challenger":
            does = "replaces" if result.passes else "does not replace"
            reasons.append(
                f"The {role} {rival.model} {does} the champion {champion.model} "
                f"({result.evidence})."
            )
        if result.passes:
            champion = rival
    return champion, " ".join(reasons)
