"""Scoring several backtests on just the intervals that all of them have."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from meritcast.api.backtest_models import BacktestResult
from meritcast.api.backtest_tables import read_backtest, table_scores
from meritcast.common.errors import InputError
from meritcast.forecasting.distribution import quantile_levels
from meritcast.forecasting.scoring import scoring_of
from meritcast.project.scores import scores_of
from meritcast.scoring.significance import overlap_of
from meritcast.walk.evaluate import Backtest

Given: TypeAlias = BacktestResult | pd.DataFrame | str | PathLike[str]

# The columns by which rows are matched, in the order in which they are tried.
_KEYS = (["time"], ["time", "issued"], ["time", "lead"])
_ROUNDING = 0.00501  # A price that was rounded to cents still counts as the same price.


@dataclass(frozen=True)
class Compared:
    """What several backtests scored on the intervals that they share."""

    metric: str  # The key of the headline score.
    scores: dict[str, dict[str, float]]  # By the backtest's name.
    losses: pd.DataFrame  # The mean loss of each day's issues, with a column per backtest.
    overlap: int  # How many days' issues forecast the same interval.
    notes: list[str]


def on_shared_intervals(backtests: Mapping[str, Given]) -> Compared:
    """Score backtests on their shared intervals. Refuse them if they are not of the same prices.

    Results of one product get that product's scores. Anything else is scored as a table of prices.
    """
    scored = _of_one_product(backtests)
    if scored:
        frames = {name: _frame_of(result) for name, result in scored.items()}
    else:
        tables = {
            name: given.table if isinstance(given, BacktestResult) else given
            for name, given in backtests.items()
        }
        frames = {name: read_backtest(name, table) for name, table in tables.items()}
    frames = {name: frame[frame["loss"].notna()] for name, frame in frames.items()}
    shared = _shared(frames)
    _require_same_prices(shared)
    notes = [_note_of_cuts(frames, shared), _note_of_issue_times(shared)]

    if scored:
        metric = scoring_of(next(iter(scored.values())).product).metric
        scores = {}
        for name, result in scored.items():
            if len(shared[name]) < len(frames[name]):
                result = replace(result, rows=result.rows.take(np.sort(shared[name].index)))
            scores[name] = {key: float(score) for key, score in scores_of(result).items()}
        if len({scoring_of(result.product).levels for result in scored.values()}) > 1:
            notes.append("The levels of the quantiles differ, so pinball losses do not compare.")
    else:
        metric = "mae"
        complete = [set(quantile_levels(frame.dropna(axis=1))) for frame in shared.values()]
        levels = sorted(set.intersection(*complete))
        scores = {name: table_scores(frame, levels) for name, frame in shared.items()}

    # A table that has issue times knows best which rows were forecast together.
    first = next(iter(shared.values()))
    dated = next((frame for frame in shared.values() if "issued" in frame), first)
    days = pd.DatetimeIndex(dated["day"], name="day")
    losses = pd.DataFrame({name: frame["loss"].to_numpy() for name, frame in shared.items()}, days)
    overlap = overlap_of(days.to_numpy(), dated["time"].to_numpy("datetime64[s]"))
    notes = [note for note in notes if note]
    return Compared(metric, scores, losses.groupby("day").mean(), overlap, notes)


def _of_one_product(backtests: Mapping[str, Given]) -> dict[str, Backtest]:
    """Return the scored rows if all backtests are results with the same loss, and else nothing."""
    scored = {}
    for name, given in backtests.items():
        if not isinstance(given, BacktestResult):
            continue
        if given._scored is None:
            raise InputError(f"{name} is a backtest of plans. Compare backtests without an asset.")
        scored[name] = given._scored
    if len(scored) < len(backtests):
        return {}
    first, *others = scored.values()
    if any(result.product.name != first.product.name for result in others):
        return {}
    if any(_terms_of_loss(result) != _terms_of_loss(first) for result in others):
        raise InputError(
            "The backtests are scored by different losses, thresholds or costs. Make them alike."
        )
    return scored


def _terms_of_loss(result: Backtest) -> tuple[Any, ...]:
    product = result.product
    thresholds = product.rules.thresholds if product.needs_thresholds else None
    return scoring_of(product).metric, thresholds, getattr(product.params, "cost", None)


def _frame_of(result: Backtest) -> pd.DataFrame:
    """Return a result's rows in the form that ``read_backtest`` gives to a table."""
    rows, clock = result.rows, result.product.clock
    names = [name for name in ("lead", "actual", "loss") if name in rows.columns]
    frame = rows.only(*names).to_frame()
    return frame.assign(
        time=clock.local(rows["time"]).tz_convert("UTC"),
        issued=clock.local(rows["issued"]).tz_convert("UTC"),
        day=pd.to_datetime(rows["day"], unit="D"),
    )


def _shared(frames: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return of each frame the rows that all frames have, in the same order."""
    for name, frame in frames.items():
        if frame.empty:
            raise InputError(f"{name} has no row with both a forecast and an actual price.")
    without_offset = [name for name, frame in frames.items() if frame["time"].dt.tz is None]
    if 0 < len(without_offset) < len(frames):
        raise InputError(
            f"The times of {without_offset[0]} have no offset, so they cannot be matched with the "
            "others. Write them like 2024-03-30T18:00:00+01:00."
        )
    keys = [key for key in _KEYS if all(_identifies(key, frame) for frame in frames.values())]
    if not keys:
        name = next(name for name, frame in frames.items() if not _identifies(["time"], frame))
        raise InputError(
            f"{name} has several forecasts of one time. Give every table a column `issued` or "
            "`lead` that tells them apart."
        )
    for key in keys:
        indexes = {name: pd.MultiIndex.from_frame(frame[key]) for name, frame in frames.items()}
        common, *others = indexes.values()
        for index in others:
            common = common[common.isin(index)]
        if len(common):
            return {name: frames[name].iloc[indexes[name].get_indexer(common)] for name in frames}
    spans = "; ".join(f"{name} has {_span(frame)}" for name, frame in frames.items())
    what = "interval" if keys[0] == ["time"] else "interval with the same issue time or lead"
    raise InputError(f"No {what} is in all backtests: {spans}. Backtest the same days.")


def _identifies(key: list[str], frame: pd.DataFrame) -> bool:
    """Return whether the frame has these columns, and no two of its rows agree in all of them."""
    return set(key) <= set(frame) and not frame.duplicated(key).any()


def _span(frame: pd.DataFrame) -> str:
    return f"{frame['day'].min():%Y-%m-%d} to {frame['day'].max():%Y-%m-%d}"


def _require_same_prices(shared: Mapping[str, pd.DataFrame]) -> None:
    (reference, first), *others = shared.items()
    for name, frame in others:
        differs = ~np.isclose(first["actual"], frame["actual"], rtol=1e-6, atol=_ROUNDING)
        if differs.any():
            ours, theirs = first[differs].iloc[0], frame[differs].iloc[0]
            raise InputError(
                f"The actual prices of {reference} and {name} differ in {differs.sum():,} of "
                f"{len(differs):,} rows, first at {ours['time'].isoformat()}: {ours['actual']:g} "
                f"and {theirs['actual']:g}. Compare backtests of one market, unit and resolution."
            )


def _note_of_cuts(frames: Mapping[str, pd.DataFrame], shared: Mapping[str, pd.DataFrame]) -> str:
    first = next(iter(shared.values()))
    cuts = [
        f"{len(frame) - len(first):,} of {name}"
        for name, frame in frames.items()
        if len(frame) > len(first)
    ]
    if not cuts:
        return ""
    return (
        f"Only the {len(first):,} rows that all backtests have are compared, on the days "
        f"{_span(first)}. That leaves out {', '.join(cuts)}."
    )


def _note_of_issue_times(shared: Mapping[str, pd.DataFrame]) -> str:
    issued = [frame["issued"].tolist() for frame in shared.values() if "issued" in frame]
    if all(times == issued[0] for times in issued):
        return ""
    return "The forecasts were issued at different times, so the later ones may have known more."
