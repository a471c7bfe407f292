"""The report's charts and tables for the months ahead, as in the thesis."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import Clock, month_of
from meritcast.market.rules import Rules
from meritcast.products.mid_term import contracts
from meritcast.products.mid_term.conditional import GIVEN, PROJECTED, ZONE
from meritcast.scoring import point, zones
from meritcast.scoring.classes import confusion

_ZONES = ["Low", "Medium", "High", "Peak"]
_MEASURES = {"MAE": point.mae, "MAPE": point.mape, "MSRE": zones.msre}


def build(
    results: Mapping[str, Rows], clock: Clock, peak_hours: tuple[int, int], rules: Rules
) -> list[Chart]:
    """Return the charts for some models' backtests, with the first model in focus."""
    results = {model: rows.scored() for model, rows in results.items()}
    name, focus = next(iter(results.items()))
    unit = rules.unit_label
    first = focus.between(focus.days[0], focus.days[0])
    reference = next((model for model in ("svm", "lssvm", "naive") if model in results), name)
    shown = [
        Chart(
            "forecast",
            f"Daily means of the first issue of {name}",
            _days(first, clock),
            unit=unit,
            reference="actual",
        ),
        Chart(
            "by_lead",
            "Error by months ahead, with load and gas projected",
            _by_lead(results),
            "bars",
            f"MAE, {unit}",
        ),
        Chart(
            "contracts",
            f"Monthly averages of that issue, {unit}",
            _contracts(first, clock, peak_hours),
            "table",
        ),
        Chart(
            "prim",
            f"Errors, and the percentage improvement on {reference}",
            _overall(results, reference),
            "table",
        ),
        Chart(
            "by_zone",
            "Errors by actual price zone",
            _by_zone(results),
            "table",
            "Zones part at the month's mean -1, +0.5 and +1.5 deviations.",
        ),
    ]
    for model, rows in results.items():
        if not np.isnan(rows["predicted"][:, ZONE]).all():
            shown.append(
                Chart(
                    f"zones_{model}",
                    f"Zone accuracy of {model}",
                    _accuracy(rows),
                    "table",
                    "In %, on the model's own zones, with the true load and gas given.",
                )
            )
    return shown


def _days(rows: Rows, clock: Clock) -> pd.DataFrame:
    prices = {"actual": rows["actual"], "mean": rows["mean"]}
    return pd.DataFrame(prices, clock.local(rows["time"])).resample("D").mean()


def _by_lead(results: Mapping[str, Rows]) -> pd.DataFrame:
    name, focus = next(iter(results.items()))
    errors = {
        model: np.abs(rows["actual"] - rows["predicted"][:, PROJECTED])
        for model, rows in results.items()
    }
    errors[f"{name}, inputs given"] = np.abs(focus["actual"] - focus["predicted"][:, GIVEN])
    return pd.DataFrame(errors).groupby(focus["lead"]).mean().rename_axis("months ahead")


def _contracts(rows: Rows, clock: Clock, peak_hours: tuple[int, int]) -> pd.DataFrame:
    times = pd.Series(clock.local(rows["time"]))
    parts = [
        contracts.averages(rows[column], times, peak_hours).add_prefix(f"{column} ")
        for column in ("mean", "actual")
    ]
    return pd.concat(parts, axis=1).rename(lambda time: f"{time:%Y-%m}").rename_axis("Month")


def _errors(rows: Rows) -> dict[str, float]:
    return {
        label: measure(rows["actual"], rows["forecast"]) for label, measure in _MEASURES.items()
    }


def _overall(results: Mapping[str, Rows], reference: str) -> pd.DataFrame:
    """Return each model's errors, and its percentage improvement (PRIM) on the ``reference``."""
    reference_errors = _errors(results[reference])
    table = {}
    for model, rows in results.items():
        errors = _errors(rows)
        table[model] = errors | {
            f"PRIM of {label}": zones.prim(reference_errors[label], error)
            for label, error in errors.items()
        }
    return pd.DataFrame(table).T.rename_axis("Model")


def _actual_zones(
    rows: Rows, boundaries: np.ndarray | tuple[float, ...] = zones.BOUNDARIES
) -> np.ndarray:
    """Return the zone of each actual price, among the prices of the same month and lead."""
    month_and_lead = month_of(rows["date"]) * 12 + rows["lead"]
    return zones.zones(rows["actual"], month_and_lead, tuple(boundaries))


def _by_zone(results: Mapping[str, Rows]) -> pd.DataFrame:
    actual = _actual_zones(next(iter(results.values())))
    table = {
        f"{model}, {zone.lower()}": _errors(rows.only("actual", "forecast").take(actual == number))
        for model, rows in results.items()
        for number, zone in enumerate(_ZONES)
    }
    return pd.DataFrame(table).T.rename_axis("Model and zone")


def _accuracy(rows: Rows) -> pd.DataFrame:
    boundaries = rows["predicted"][0, ZONE + 1 :]
    predicted = rows["predicted"][:, ZONE].astype(int)
    counts = confusion(_actual_zones(rows, boundaries), predicted, len(boundaries) + 1)
    return pd.DataFrame(zones.zone_accuracy(counts)).rename_axis("Zone, from the lowest")
