"""Who is champion. Cross-validation ranks the candidates; the held-out window only confirms."""

import numpy as np

from meritcast.report.leaderboard import label, number
from meritcast.scoring.significance import diebold_mariano
from meritcast.walk.evaluate import Backtest

_SIGNIFICANCE = 0.05
_MARGIN, _FEWEST_ISSUES = 0.02, 3


def decide(top: Backtest, baseline: Backtest, incumbent: Backtest | None) -> tuple[Backtest, str]:
    """Return the champion and the reason, from the held-out backtests of the candidates.

    The first champion is the top-ranked recipe, or the baseline if that scored better. Later,
    the top-ranked recipe and then the baseline must each pass the test in ``beats`` to take over.
    """
    if incumbent is None:
        if top.recipe == baseline.recipe:
            return top, f"First champion: the baseline {top.recipe.model}, which ranked top."
        if baseline.headline < top.headline:
            return baseline, (
                f"First champion: the baseline {baseline.recipe.model}, which scored better than "
                f"the top-ranked {top.recipe.model} ({_scores(baseline, top)})."
            )
        return top, (
            f"First champion: {top.recipe.model}, which ranked top and held up against the "
            f"baseline ({_scores(top, baseline)})."
        )
    reasons = []
    if top.recipe == incumbent.recipe:
        reasons.append(f"The champion's recipe of {incumbent.recipe.model} ranked top again.")
    rivals = {"challenger": top} | ({} if top.recipe == baseline.recipe else {"baseline": baseline})
    for role, rival in rivals.items():
        if rival.recipe == incumbent.recipe:
            continue
        wins, evidence = beats(
            rival.daily_loss.to_numpy(),
            incumbent.daily_loss.to_numpy(),
            top.product.schedule.days_per_issue,
        )
        if wins or role == "challenger":
            reasons.append(
                f"The {role} {rival.recipe.model} {'replaces' if wins else 'does not replace'} "
                f"the champion {incumbent.recipe.model} ({_scores(rival, incumbent)}; {evidence})."
            )
        incumbent = rival if wins else incumbent
    return incumbent, " ".join(reasons)


def beats(loss: np.ndarray, champion_loss: np.ndarray, days_per_issue: float) -> tuple[bool, str]:
    """Say whether a rival's held-out loss per issue day unseats the champion, and why."""
    if days_per_issue > 1:  # an issue's days share one error, so the test would mislead
        issues = int((~np.isnan(loss)).sum())
        gain = 1 - np.nanmean(loss) / max(np.nanmean(champion_loss), 1e-12)
        needed = f"needed {_MARGIN:.0%} over {_FEWEST_ISSUES}"
        evidence = f"{gain:.1%} better over {issues} issues, {needed}"
        return gain >= _MARGIN and issues >= _FEWEST_ISSUES, evidence
    p = diebold_mariano(loss, champion_loss)
    return p < _SIGNIFICANCE, f"Diebold-Mariano p = {p:.3f}, needed below {_SIGNIFICANCE}"


def _scores(one: Backtest, other: Backtest) -> str:
    metric = label(one.product.scoring.metric)
    return f"held-out {metric} {number(one.headline)} against {number(other.headline)}"
