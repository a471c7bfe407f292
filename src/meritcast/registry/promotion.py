"""Who is champion. Cross-validation ranks the candidates; the held-out window only gates."""

from meritcast.backtest.evaluate import Backtest
from meritcast.report.leaderboard import label, number


def decide(top: Backtest, baseline: Backtest, holder: Backtest | None) -> tuple[Backtest, str]:
    """Return the champion and the reason, from the held-out backtests of the contenders.

    The first champion is the top-ranked recipe, or the baseline if that scored better. Later,
    the top-ranked recipe and then the baseline must each pass the product's test to take over.
    """
    if holder is None:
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
    if top.recipe == holder.recipe:
        reasons.append(f"The champion's recipe of {holder.recipe.model} ranked top again.")
    rivals = {"challenger": top} | ({} if top.recipe == baseline.recipe else {"baseline": baseline})
    for role, rival in rivals.items():
        if rival.recipe == holder.recipe:
            continue
        wins, evidence = rival.product.wins(
            rival.daily_loss.to_numpy(), holder.daily_loss.to_numpy()
        )
        if wins or role == "challenger":
            reasons.append(
                f"The {role} {rival.recipe.model} {'replaces' if wins else 'does not replace'} "
                f"the champion {holder.recipe.model} ({_scores(rival, holder)}; {evidence})."
            )
        holder = rival if wins else holder
    return holder, " ".join(reasons)


def _scores(one: Backtest, other: Backtest) -> str:
    metric = label(one.product.metric)
    return f"held-out {metric} {number(one.headline)} against {number(other.headline)}"
