"""The texts that MLflow's pages show, in Markdown: a version's card and an experiment's summary."""

from collections.abc import Mapping

from meritcast.forecasting.prices import split_by_lead
from meritcast.forecasting.scoring import scoring_of
from meritcast.report.leaderboard import LEGEND, Leaderboard, label, number, p_value
from meritcast.walk.forecaster import TrainedModel

_LONGEST = 4900  # MLflow takes descriptions of up to 5,000 characters.


def model_card(
    name: str, forecaster: TrainedModel, tags: Mapping[str, str], metrics: Mapping[str, float]
) -> str:
    """Return a version's card: its data, recipe, scores and limits, and how to call it.

    ``metrics`` and the tag ``held_out`` are those of the run that last judged the recipe.
    """
    product = forecaster.product
    recipe = forecaster.fitted.recipe
    rules = product.rules
    market = name.removesuffix(f"-{product.name}")
    members = ", ".join(member.model for member in recipe.members)
    of_members = f" of {members}" if members else ""
    overall = split_by_lead(metrics)[0] if metrics else {}
    shown = [key for key in overall if key == scoring_of(product).metric or "coverage_" in key]
    scores = ", ".join(f"{label(key)} {number(overall[key])}" for key in shown)
    limits = ["Spikes that no input foretells are not forecast.", product.requests.note]
    if rules.simulated:
        limits.append("The market is simulated, so the scores say nothing about a real one.")
    lines = {
        "Data": f"{', '.join(rules.columns)} ({tags['data']}), up to {forecaster.trained_at}.",
        "Recipe": f"`{recipe.model}`{of_members}; see its run's `recipe.json`.",
        "Scores": f"{scores}, on the days {tags['held_out']}." if shown else "none in this store.",
        "Limits": " ".join(filter(None, limits)),
        "Call": f"`meritcast forecast {market} --product {product.name}` asks the champion. To "
        f"serve it: `mlflow models serve -m models:/{name}@champion --env-manager local`.",
    }
    return "\n".join(f"- **{title}:** {text}" for title, text in lines.items())[: _LONGEST // 2]


def experiment_summary(board: Leaderboard, live: str, why: str) -> str:
    """Return an experiment's description: which version is live and why, and each model."""
    metric = label(board.metric)
    rows = []
    for entry in board.entries:
        role = f" ({entry.role})" if entry.role else ""
        test = "" if entry.p is None else f" (p {p_value(entry.p)})"
        rows.append(
            f"- **{entry.model}**{role}: {metric} {number(entry.compared, '-')} compared, "
            f"{number(entry.cross_validation, '-')} in CV, "
            f"{number(entry.scores[board.metric])} on the recent days{test}. {entry.tuning}"
        )
    legend = " ".join([f"Each p is against {board.reference}.", *LEGEND])
    parts = [
        f"`{board.product}` forecasts for {board.subject}. **Live: {live}.** {why}",
        "\n".join(rows),
        legend if board.has_tests else "",
        f"Dates: {board.windows}. Each model has a run, with its trials as "
        "children. The run `live` scores the issued forecasts.",
    ]
    return "\n\n".join(filter(None, parts))[:_LONGEST]
