"""The charts of one model's Optuna study."""

import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.report.leaderboard import label
from meritcast.tuning.ranking import Candidate


def tuning_charts(candidate: Candidate, metric: str) -> list[Chart]:
    """Return the charts of a candidate's trials, and of which settings mattered most."""
    if len(candidate.trials) < 2:
        return []
    model, trials = candidate.recipe.model, candidate.trials
    scores = pd.Series({t.number: t.score for t in trials if t.state == "complete"}, dtype=float)
    history = pd.DataFrame({"trial": scores, "best so far": scores.cummin()})
    history.index.name = "complete trials; 0 is the defaults"
    charts = [Chart("tuning_history", f"Trials of {model}", history, unit=f"CV {label(metric)}")]
    if candidate.importance:
        shares = pd.DataFrame({"importance": candidate.importance}).head(8)
        title, unit = f"Settings of {model}", f"share, judged by {len(scores)} trials"
        charts.append(Chart("tuning_importance", title, shares, "bars", unit))
    return charts
