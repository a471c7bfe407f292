"""The report's charts and tables for the hour ahead, as in the two papers."""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import Clock
from meritcast.market.rules import Rules
from meritcast.scoring import fit, point

_LAGS = 48
_DAYS_DRAWN = 14
_HIGH_QUANTILE = 0.95  # Without `high_price`, the prices above this quantile count as high.


def build(
    results: Mapping[str, Rows], clock: Clock, high_price: float | None, rules: Rules
) -> list[Chart]:
    """Return the charts for some models' backtests at one lead, with the first model in focus."""
    name, focus = next(iter(results.items()))
    residuals = focus["actual"] - focus["forecast"]
    unit = rules.unit_label
    if high_price is None:
        high_price = float(f"{np.nanquantile(focus['actual'], _HIGH_QUANTILE):.3g}")
    region = (
        f"High: the hours in which the price or the operator's forecast is above {high_price:g}."
    )
    shown = [
        Chart(
            "weekly_mape",
            "Weekly MAPE",
            _weekly_mape(results, clock),
            "table",
            "In %. A week with a zero price has none.",
        ),
        Chart("fit", "Fit, overall and at high prices", _fit(results, high_price), "table", region),
        Chart(
            "autocorrelation",
            f"Residual autocorrelation of {name}",
            _autocorrelation(residuals),
            band=("low", "high", "95% of white noise"),
        ),
        Chart(
            "normal_plot",
            f"Normal probability plot of {name}",
            _normal_plot(residuals),
            unit=unit,
            reference="normal",
        ),
    ]
    for rows in results.values():
        if "regime_up" not in rows.columns:
            continue
        shown.append(
            Chart(
                "regimes",
                "Regimes over the prices",
                _regimes(rows, clock),
                unit=unit,
                reference="price",
                shares=("chance of a jump up", "chance of a jump down"),
            )
        )
    return shown


def in_high_region(actual: np.ndarray, operator: np.ndarray, high_price: float) -> np.ndarray:
    """Mark the hours in which the price or the operator's forecast is above ``high_price``."""
    return np.fmax(actual, operator) > high_price


def _weekly_mape(results: Mapping[str, Rows], clock: Clock) -> pd.DataFrame:
    times = clock.local(next(iter(results.values()))["time"])
    mondays = times.tz_localize(None).normalize() - pd.to_timedelta(times.day_of_week, "D")
    weeks = {}
    for monday in mondays.unique():
        in_week = mondays == monday
        weeks[f"{monday:%Y-%m-%d}"] = {
            model: point.mape(rows["actual"][in_week], rows["forecast"][in_week])
            for model, rows in results.items()
        }
    return pd.DataFrame(weeks).T.rename_axis("Week from")


def _fit(results: Mapping[str, Rows], high_price: float) -> pd.DataFrame:
    measures = {
        "RMSE": point.rmse,
        "correlation %": fit.correlation,
        "fitting rate %": fit.fitting_rate,
    }
    table = {}
    for model, result in results.items():
        rows = result.scored()
        operator = rows.columns.get("operator_price.h0", rows["actual"])
        high = in_high_region(rows["actual"], operator, high_price)
        table[model] = {
            f"{region}: {label}": measure(part["actual"], part["forecast"])
            for region, part in (("All", rows), ("High", rows.take(high)))
            for label, measure in measures.items()
        }
    return pd.DataFrame(table).T.rename_axis("Model")


def _autocorrelation(residuals: np.ndarray) -> pd.DataFrame:
    limit = 1.96 / np.sqrt(len(residuals))
    lags = pd.RangeIndex(1, _LAGS + 1, name="lag in hours")
    return pd.DataFrame(
        {"residuals": fit.autocorrelation(residuals, _LAGS), "low": -limit, "high": limit}, lags
    )


def _normal_plot(residuals: np.ndarray) -> pd.DataFrame:
    ordered = np.sort(residuals[~np.isnan(residuals)])
    levels = (np.arange(len(ordered)) + 0.5) / len(ordered)
    scores = np.array([NormalDist().inv_cdf(level) for level in levels])
    columns = {"residuals": ordered, "normal": ordered.mean() + ordered.std() * scores}
    return pd.DataFrame(columns, pd.Index(scores, name="standard normal quantile"))


def _regimes(rows: Rows, clock: Clock) -> pd.DataFrame:
    rows = rows.recent(_DAYS_DRAWN)
    columns = {
        "price": rows["actual"],
        "chance of a jump up": rows["regime_up"],
        "chance of a jump down": rows["regime_down"],
    }
    return pd.DataFrame(columns, clock.local(rows["time"]))
