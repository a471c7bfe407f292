"""The report's charts and tables for price classes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import Clock
from meritcast.market.rules import Rules
from meritcast.products.day_ahead.relative import Relative
from meritcast.products.price_class.decision import STEEPNESS
from meritcast.products.price_class.features import relative_thresholds
from meritcast.scoring import classes

Thresholds = tuple[float, ...]
_BINS = 10  # Of forecast probabilities, in the chart of reliability.
_FEWEST_IN_BIN = 5


def build(
    results: Mapping[str, Rows], thresholds: Thresholds, clock: Clock, rules: Rules
) -> list[Chart]:
    """Return the charts for some models' backtests, with the first model in focus."""
    results = {model: rows.scored() for model, rows in results.items()}
    name, focus = next(iter(results.items()))
    return [
        Chart(
            "by_month",
            "MPCE by month",
            _by_month(results, thresholds, clock),
            "table",
            "% of hours in the wrong class",
        ),
        Chart(
            "confusion",
            f"Confusion matrix of {name}",
            _confusion(focus, thresholds),
            "table",
            "Hours",
        ),
        Chart(
            "reliability",
            f"Reliability of {name}",
            _reliability(focus, thresholds),
            unit="how often it was reached",
            reference="perfect",
        ),
        Chart(
            "sweep",
            "Error as one threshold sweeps the prices",
            _sweep(results, thresholds),
            unit="MPCE, %",
        ),
        Chart(
            "savings",
            f"What a 1 {rules.unit[:2]} load would have saved by shedding",
            _savings(results, thresholds),
            "table",
            f"In {rules.currency or 'money'}. The load stops in each hour forecast at or above a "
            "threshold, and saves the price less that threshold.",
        ),
    ]


def _by_month(results: Mapping[str, Rows], thresholds: Thresholds, clock: Clock) -> pd.DataFrame:
    wrong = {
        model: 100.0 * (classes.classify(rows["actual"], thresholds) != rows["class"])
        for model, rows in results.items()
    }
    hours = pd.DataFrame(wrong, index=clock.local(next(iter(results.values()))["time"]))
    months = hours.groupby(hours.index.strftime("%Y-%m")).mean()
    return pd.concat([months, hours.mean().to_frame("All").T]).rename_axis("Month")


def _confusion(rows: Rows, thresholds: Thresholds) -> pd.DataFrame:
    names = [
        f"0: under {thresholds[0]:.5g}",
        *(f"{number}: from {price:.5g}" for number, price in enumerate(thresholds, 1)),
    ]
    counts = classes.confusion(
        classes.classify(rows["actual"], thresholds), rows["class"], len(names)
    )
    frame = pd.DataFrame(counts, names, [f"Forecast {number}" for number in range(len(names))])
    frame["Precision %"], frame["Recall %"] = classes.precision_and_recall(counts)
    return frame.rename_axis("Actual class")


def _reliability(rows: Rows, thresholds: Thresholds) -> pd.DataFrame:
    curves = {"perfect": pd.Series([0.0, 1.0], [0.0, 1.0])}
    for number, threshold in enumerate(thresholds, 1):
        chance = sum(rows[f"p{above}"] for above in range(number, len(thresholds) + 1))
        hours = pd.DataFrame({"chance": chance, "reached": rows["actual"] >= threshold})
        bins = hours.groupby((hours["chance"] * _BINS).astype(int).clip(upper=_BINS - 1))
        means = bins.mean()[bins.size() >= _FEWEST_IN_BIN]
        curves[f"price from {threshold:.5g}"] = means.set_index("chance")["reached"]
    frame = pd.DataFrame(curves).sort_index().interpolate("index", limit_area="inside")
    return frame.rename_axis("forecast probability of reaching the threshold")


def _sweep(results: Mapping[str, Rows], thresholds: Thresholds) -> pd.DataFrame:
    actual = next(iter(results.values()))["actual"][:, None]
    cuts = np.linspace(np.quantile(actual, 0.005), np.quantile(actual, 0.99), 40)
    errors = {}
    for model, rows in results.items():
        is_wrong = (_median_price(rows, thresholds)[:, None] >= cuts) != (actual >= cuts)
        errors[model] = 100 * is_wrong.mean(axis=0)
    label = "threshold (each model's implied median price is cut, without refitting)"
    return pd.DataFrame(errors, pd.Index(cuts, name=label))


def _median_price(rows: Rows, thresholds: Thresholds) -> np.ndarray:
    """Return the price that a model was given, or else the one at which its odds are even."""
    if rows.members and rows[rows.members[0]].ndim == 1:
        return rows[rows.members[0]]
    # The log-odds fall as the thresholds rise, so ascending odds go with descending thresholds.
    scores = np.sort(rows["forecast"], axis=1)
    marks = relative_thresholds(rows, thresholds)[:, ::-1]
    between = np.array([np.interp(0, scores[row], marks[row]) for row in range(len(rows))])
    beyond = np.maximum(scores[:, 0], 0) + np.minimum(scores[:, -1], 0)
    return Relative(rows).to_prices(between + beyond / STEEPNESS)


def _savings(results: Mapping[str, Rows], thresholds: Thresholds) -> pd.DataFrame:
    prices = next(iter(results.values()))["actual"]
    decisions = {"Perfect foresight": classes.classify(prices, thresholds)}
    decisions |= {model: rows["class"] for model, rows in results.items()}
    frame = pd.DataFrame(index=pd.Index(decisions, name="Model"))
    for number, threshold in enumerate(thresholds, 1):
        sheds = [decided >= number for decided in decisions.values()]
        saved = np.array([classes.shedding_saves(prices, hours, threshold) for hours in sheds])
        frame[f"Shedding from {threshold:.5g}"] = saved
        frame[f"% of perfect, from {threshold:.5g}"] = 100 * saved / (saved[0] or np.nan)
    return frame
