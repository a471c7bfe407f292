"""Reading and scoring a backtest that exists only as a table, which may be someone else's."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, describe
from meritcast.forecasting.distribution import quantile_levels, quantile_name
from meritcast.scoring import point, quantile

_REQUIRED = ("time", "forecast", "actual")
_OFFSET = r"(?:Z|[+-]\d\d:?\d\d)$"


def read_backtest(name: str, source: pd.DataFrame | str | PathLike[str]) -> pd.DataFrame:
    """Return a table's times and prices, with each row's ``day`` and its absolute error ``loss``.

    Times with an offset are returned in UTC. The ``day`` is the first local day that the row's
    issue forecasts. Without the column ``issued``, it is the local day of the row's interval.

    Args:
        name: What messages call a frame. They call a file by its path.
        source: A frame or a CSV file.
    """
    if isinstance(source, pd.DataFrame):
        is_indexed = "time" in source.index.names and "time" not in source
        table = source.reset_index(drop=not is_indexed)
    elif isinstance(source, str | PathLike):
        name, table = str(source), _read_csv(Path(source))
    else:
        raise InputError(f"{name} is no backtest. Give a BacktestResult, a frame or a CSV file.")
    table = table.rename(columns=lambda header: str(header).strip().lower())
    _require_columns(name, table)

    quantiles = [quantile_name(level) for level in quantile_levels(table)]
    numeric = [key for key in ("forecast", "actual", "lead", *quantiles) if key in table]
    frame = pd.DataFrame({key: _numbers(name, table[key]) for key in numeric})
    frame["loss"] = (frame["actual"] - frame["forecast"]).abs()
    if "inputs" in table:  # A reissue of `mid_term` repeats the prices that it knew.
        frame.loc[table["inputs"] == "known", "loss"] = np.nan
    frame["time"], start = _times(name, table["time"])
    if "issued" in table:
        frame["issued"], issued = _times(name, table["issued"])
        # An issue's table may begin with hours that were already past.
        start = start.groupby(frame["issued"]).transform("min").clip(lower=issued)
    return frame.assign(day=start.dt.normalize())


def table_scores(frame: pd.DataFrame, levels: Sequence[float]) -> dict[str, float]:
    """Return the scores of a table's ``forecast``, and of its quantiles at these ``levels``."""
    actual, forecast = frame["actual"].to_numpy(), frame["forecast"].to_numpy()
    scores = {
        "mae": point.mae(actual, forecast),
        "rmse": point.rmse(actual, forecast),
        "mape": point.mape(actual, forecast),
        "smape": point.smape(actual, forecast),
    }
    quantiles = frame[[quantile_name(level) for level in levels]].to_numpy()
    if levels:
        scores["pinball"] = quantile.pinball(actual, quantiles, levels)
    if len(levels) > 1:
        width = f"{100 * (levels[-1] - levels[0]):.6g}"
        scores[f"coverage_{width}"] = quantile.coverage(actual, quantiles[:, 0], quantiles[:, -1])
    return scores


def _read_csv(file: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(file, index_col=False)
    except OSError as error:
        raise InputError(describe(error)) from None
    except ValueError:
        raise InputError(f"{file} is no CSV file in UTF-8 with a line of headers.") from None


def _require_columns(name: str, table: pd.DataFrame) -> None:
    lacking = [key for key in _REQUIRED if key not in table]
    if "forecast" in lacking and ("class" in table or "scenario" in table):
        raise InputError(
            f"{name} holds classes or paths, which cannot be scored from a table alone. "
            "Compare the models on their market."
        )
    if lacking:
        raise InputError(
            f"{name} has no column `{lacking[0]}`. A backtest's table needs time, forecast and "
            "actual, parted by commas."
        )
    if table.empty:
        raise InputError(f"{name} has no rows.")


def _numbers(name: str, cells: pd.Series) -> pd.Series:
    """Return a column as numbers. An empty cell is NaN, and any other text is refused."""
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    _refuse_any(name, cells, cells.notna() & ~np.isfinite(numbers), "number like 41.5")
    return numbers


def _times(name: str, cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return a column's instants, and the times that its own clock showed at those instants."""
    texts = cells.astype(str).fillna("").str.strip()
    has_offset = texts.str.contains(_OFFSET)
    without_offset = texts.str.replace(_OFFSET, "", regex=True)
    instants = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    is_wrong = instants.isna() | (has_offset != has_offset.iloc[0])
    _refuse_any(name, texts, is_wrong, "time like 2024-03-30T18:00:00+01:00")
    local = pd.to_datetime(without_offset, format="ISO8601", utc=True).dt.tz_localize(None)
    return (instants if has_offset.all() else local).dt.as_unit("us"), local


def _refuse_any(name: str, cells: pd.Series, is_wrong: pd.Series, expected: str) -> None:
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise InputError(
            f"{name}: {cells.name} '{cells.iloc[row]}' in row {row + 1:,} is no {expected}."
        )
