"""The thesis's building block: a kernel machine on its inputs, chosen by validation."""

from abc import abstractmethod
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.estimators.kernel_machines import Classifier, KernelSum, Lssvm, Svc, Svr
from meritcast.forecasting.model import Search
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import month_of
from meritcast.products.mid_term.conditional import Conditional, ConditionalSettings

_ESSENTIAL = ("load", "gas")
_SEARCH_ROWS, _FEWEST_TO_VALIDATE = 500, 24
_WORTHWHILE = 0.97  # one month is a small sample, so a change must gain 3% on it
_WIDTH_STEPS = (0.6, 1.6)


class ThesisSettings(ConditionalSettings):
    width: Annotated[float, Search(3.5, 8, log=True)] = Field(5, gt=0)
    # The inputs that validation starts from, beside load and gas. Two are off: with one year of
    # training, the month and last year's price only memorise that year's price levels.
    use_peak: Annotated[bool, Search()] = True
    use_month_load: Annotated[bool, Search()] = True
    use_year_price: Annotated[bool, Search()] = False
    use_year_zone: Annotated[bool, Search()] = True
    use_month: Annotated[bool, Search()] = False
    use_hour: Annotated[bool, Search()] = True
    validate_inputs: bool = True


class SvmSettings(ThesisSettings):
    penalty: Annotated[float, Search(0.3, 10, log=True)] = Field(2, gt=0)  # C
    epsilon: Annotated[float, Search(0.03, 0.4, log=True)] = Field(0.1, gt=0)  # in deviations
    most_rows: int = Field(3000, ge=100)  # a random sample, as the cost grows with their square


class LssvmSettings(ThesisSettings):
    gamma: Annotated[float, Search(0.1, 3, log=True)] = Field(0.5, gt=0)
    rank: int | None = Field(200, ge=1)  # null solves exactly


class Thesis(Conditional):
    """Inputs are scaled from -1 to 1 on the training year, and prices are standardised."""

    def _fit(self, hours: Rows, target_day: int) -> None:
        inputs = {name: v for name, v in self._inputs(hours).items() if not np.isnan(v).all()}
        self.names_, raw = list(inputs), np.column_stack(list(inputs.values()))
        self.range_ = np.array(
            [np.nanmin(raw, axis=0), np.nanmean(raw, axis=0), np.nanmax(raw, axis=0)]
        )
        self.mean_, self.deviation_ = hours["actual"].mean(), hours["actual"].std() + 1e-9
        same_month = month_of(hours["date"]) % 12 == month_of(target_day) % 12
        self._learn(
            hours, self._scaled(hours), (hours["actual"] - self.mean_) / self.deviation_, same_month
        )

    def _predict(self, hours: Rows) -> np.ndarray:
        return self.mean_ + self.deviation_ * self._apply(hours, self._scaled(hours))

    @abstractmethod
    def _learn(self, hours: Rows, x: np.ndarray, y: np.ndarray, validation: np.ndarray) -> None: ...

    @abstractmethod
    def _apply(self, hours: Rows, x: np.ndarray) -> np.ndarray: ...

    def _inputs(self, hours: Rows) -> dict[str, np.ndarray]:
        found = {name: hours.columns.get(name) for name in (*_ESSENTIAL, "peak", "month_load")}
        found |= {"year_price": hours["price.year_month"], "year_zone": hours["price.year_zone"]}
        found |= {"month": month_of(hours["date"]) % 12, "hour": hours["slot"]}
        usable = {name: v.astype(float) for name, v in found.items() if v is not None}
        wanted = {n: v for n, v in usable.items() if getattr(self.settings, f"use_{n}", True)}
        return wanted if not np.isnan(list(wanted.values())).all() else {"hour": usable["hour"]}

    def _scaled(self, hours: Rows) -> np.ndarray:
        inputs, (low, mean, high) = self._inputs(hours), self.range_
        raw = np.column_stack(
            [inputs.get(name, np.full(len(hours), np.nan)) for name in self.names_]
        )
        return (2 * np.where(np.isnan(raw), mean, raw) - low - high) / np.where(
            high > low, high - low, np.inf
        )

    def _machine(self, width: float, classify: bool, search: bool = False) -> Any:
        s = self.settings
        if isinstance(s, SvmSettings):
            return (
                Classifier(Svc(width, s.penalty)) if classify else Svr(width, s.penalty, s.epsilon)
            )
        machine = Lssvm(width, s.gamma, 60 if search else s.rank)
        return Classifier(machine) if classify else machine

    def _sample(self, rows: np.ndarray, search: bool = False) -> np.ndarray:
        """Return the numbers of the marked rows: for an SVM, no more than it can afford."""
        numbers, most = np.flatnonzero(rows), getattr(self.settings, "most_rows", len(rows))
        most = _SEARCH_ROWS if search and isinstance(self.settings, SvmSettings) else most
        return np.sort(np.random.default_rng(self.seed).permutation(numbers)[:most])

    def _validated(
        self, x: np.ndarray, y: np.ndarray, validation: np.ndarray
    ) -> tuple[list[int], KernelSum]:
        """Return the columns of ``x`` and the machine that validation picks, fitted on all rows.

        Each input is dropped in turn, and then the width is changed, where that does better on the
        ``validation`` rows: the first month to forecast, a year earlier. Integer ``y`` are classes.
        """
        classify = y.dtype.kind == "i"
        columns, width = list(range(x.shape[1])), self.settings.width
        train = self._sample(~validation, search=True)

        def error(columns: list[int], width: float) -> float:
            machine = self._machine(width, classify, search=True).fit(
                x[train][:, columns], y[train]
            )
            misses = np.abs(machine.predict(x[validation][:, columns]) - y[validation])
            return float(np.mean(misses > 0 if classify else misses))

        if (
            self.settings.validate_inputs
            and min(validation.sum(), len(train)) >= _FEWEST_TO_VALIDATE
        ):
            best = error(columns, width)
            for column in (c for c, name in enumerate(self.names_) if name not in _ESSENTIAL):
                fewer = [c for c in columns if c != column]
                if fewer and (tried := error(fewer, width)) < _WORTHWHILE * best:
                    columns, best = fewer, tried
            for other in (step * self.settings.width for step in _WIDTH_STEPS):
                if (tried := error(columns, other)) < _WORTHWHILE * best:
                    width, best = other, tried
        every = self._sample(np.ones(len(y), bool))
        return columns, self._machine(width, classify).fit(x[every][:, columns], y[every])


class Single(Thesis):
    """One kernel regression."""

    def _learn(self, hours: Rows, x: np.ndarray, y: np.ndarray, validation: np.ndarray) -> None:
        self.columns_, self.machine_ = self._validated(x, y, validation)

    def _apply(self, hours: Rows, x: np.ndarray) -> np.ndarray:
        return self.machine_.predict(x[:, self.columns_])


def by_month(x: np.ndarray, hours: Rows) -> np.ndarray:
    """Scale each input from -1 to 1 within its month. One that is constant there stays as it is."""
    months = pd.DataFrame(x).groupby(month_of(hours["date"]))
    low, high = months.transform("min").to_numpy(), months.transform("max").to_numpy()
    varies = high - low > 1e-9
    return np.where(varies, (2 * x - low - high) / np.where(varies, high - low, 1), x)
