"""Model M2 of Zareipour et al. (2011)."""

from collections.abc import Iterator, Sequence

import numpy as np
from pydantic import Field

from meritcast.estimators.selection import rank_by_coverage
from meritcast.estimators.svm import Kernel
from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.wide import Wide
from meritcast.products.price_class.hourly_svms import HourlySvms, HourlySvmSettings, Windows

# The paper repeats an hour's forecast in each day's column, where it is one of 25 or more
# values. Here it counts as much as this many hours of each day.
_FORECAST_WEIGHT = 12


class SvmM2Settings(HourlySvmSettings):
    """The settings that ``SvmM2`` explains."""

    most_days: int = Field(5, ge=1)
    keep_yesterday: bool = True


class SvmM2(HourlySvms):
    """Each hour's SVM sees whole past days, which kernel feature vector selection (KFVS) ranks.

    It has the settings of ``HourlySvms``, and two more.

    Settings:
        most_days: The most past days that are selected.
        keep_yesterday: Whether the latest known day is always selected first. KFVS sees no classes,
            so it cannot tell that this day matters.
    """

    Settings = SvmM2Settings

    def _select(self, windows: Windows, labels: np.ndarray, rows: Rows) -> None:
        days = self._described_days(rows)
        first = 0 if self.settings.keep_yesterday else None
        ranked = rank_by_coverage(Kernel("rbf", 1.0)(days, days), self.settings.most_days, first)
        best = self._best(self._growing_kernels(windows, windows, ranked), labels)
        self.lags_ = ranked[: best + 1]

    def _kernels(self, windows: Windows, training: Windows) -> np.ndarray:
        return list(self._growing_kernels(windows, training, self.lags_))[-1]

    def _growing_kernels(
        self, windows: Windows, training: Windows, lags: Sequence[int]
    ) -> Iterator[np.ndarray]:
        """Yield the kernels on the first of the past days ``lags``, on the first two, and so on."""
        kernel = self._kernel
        past = [name for name in windows if name.startswith("past")]
        forecasts = [name for name in windows if name.startswith("next")]
        forecast_sums = sum(
            _FORECAST_WEIGHT * kernel.sums(windows[name], training[name]) for name in forecasts
        )
        past_hours = sum(len(windows[name]) for name in past)
        features_per_day = past_hours + _FORECAST_WEIGHT * len(forecasts)
        total = np.zeros(1)
        for count, lag in enumerate(lags, 1):
            day_sums = kernel.sums(_whole_day(windows, past, lag), _whole_day(training, past, lag))
            total = total + day_sums + forecast_sums
            yield kernel.of_sums(total, count * features_per_day)

    def _described_days(self, rows: Rows) -> np.ndarray:
        """Return the paper's few standardised features for each candidate day, newest first."""
        last = Wide(rows.recent(1), self.product.base.clock)
        columns = []
        for series in self.scalers_:
            older = np.nan_to_num(last[f"past:{series}"][0].T.astype(float))
            # The last training day is the newest candidate. Only its prices are at hand.
            newest = last["actual"][0] if series == "price" else older[0]
            newest = np.where(np.isnan(newest), older[0], newest)
            days = np.vstack([newest, older])[: self.settings.depth]
            # The values are shifted before their logarithm, as prices reach zero and below.
            logs = np.log(days - min(days.min() - 1, 0))
            if series != "load":
                columns.append(np.exp(logs.mean(axis=1)))  # The geometric mean.
            if series != "cushion":
                columns.append(np.diff(logs, axis=1).std(axis=1))  # The volatility.
            columns.append(days.mean(axis=1))
        features = np.column_stack(columns)
        return (features - features.mean(axis=0)) / (features.std(axis=0) + 1e-9)


def _whole_day(windows: Windows, names: Sequence[str], lag: int) -> np.ndarray:
    """Return all hours of one past day of the named windows, shaped (1, days, features)."""
    return np.vstack([windows[name][..., lag] for name in names]).T[None]


MODEL = SvmM2
