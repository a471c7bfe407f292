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
    most_days: int = Field(5, ge=1)
    keep_yesterday: bool = True  # KFVS sees no labels, so it cannot tell that yesterday matters


class SvmM2(HourlySvms):
    """Each hour's SVM sees whole past days, and KFVS ranks the days."""

    Settings = SvmM2Settings

    def _select(self, windows: Windows, labels: np.ndarray, rows: Rows) -> None:
        s, mapped = self.settings, self._mapped_days(rows)
        matrix = Kernel("rbf", 1.0)(mapped, mapped)
        ranked = rank_by_coverage(matrix, s.most_days, 0 if s.keep_yesterday else None)
        self.lags_ = ranked[: 1 + self._best(self._growing(windows, windows, ranked), labels)]

    def _kernels(self, windows: Windows, training: Windows) -> np.ndarray:
        return list(self._growing(windows, training, self.lags_))[-1]

    def _growing(self, a: Windows, b: Windows, lags: Sequence[int]) -> Iterator[np.ndarray]:
        """Yield the kernels on the first of ``lags``, on the first two, and so on."""
        past, ahead = ([name for name in a if name.startswith(kind)] for kind in ("past", "next"))
        hourly = sum(_FORECAST_WEIGHT * self._kernel.sums(a[name], b[name]) for name in ahead)
        size = sum(len(a[name]) for name in past) + _FORECAST_WEIGHT * len(ahead)
        total = np.zeros(1)
        for count, lag in enumerate(lags, 1):
            days = (np.vstack([w[name][..., lag] for name in past]).T[None] for w in (a, b))
            total = total + self._kernel.sums(*days) + hourly
            yield self._kernel.of_sums(total, count * size)

    def _mapped_days(self, rows: Rows) -> np.ndarray:
        """Return the paper's few standardised features for each candidate day, newest first."""
        last = Wide(rows.recent(1), self.product.base.clock)
        columns = []
        for series in self.scalers_:
            older = np.nan_to_num(last[f"past:{series}"][0].T.astype(float))
            newest = last["actual"][0] if series == "price" else older[0]
            days = np.vstack([np.where(np.isnan(newest), older[0], newest), older])[
                : self.settings.depth
            ]
            logs = np.log(days - min(days.min() - 1, 0))  # shifted, as prices reach zero and below
            if series != "load":
                columns.append(np.exp(logs.mean(axis=1)))
            if series != "cushion":
                columns.append(np.diff(logs, axis=1).std(axis=1))
            columns.append(days.mean(axis=1))
        mapped = np.column_stack(columns)
        return (mapped - mapped.mean(axis=0)) / (mapped.std(axis=0) + 1e-9)


MODEL = SvmM2
