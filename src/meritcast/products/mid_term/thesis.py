"""The thesis's building block: a kernel machine on its inputs, chosen by validation."""

from abc import abstractmethod
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.estimators.kernel_machines import (
    Classifier,
    KernelSum,
    LeastSquaresMachine,
    Svc,
    Svr,
)
from meritcast.forecasting.model import Search
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import month_of
from meritcast.products.mid_term.conditional import Conditional, ConditionalSettings

# Validation never drops these inputs.
_ESSENTIAL = ("load", "gas")
# Validation compares small machines: an SVM on this many rows, or an LSSVM of this rank.
_SEARCH_ROWS = 500
_SEARCH_RANK = 60
# Validation needs this many hours to train on, and as many to validate on.
_FEWEST_TO_VALIDATE = 24
# One month is a small sample, so a change must cut the error on it to less than this share.
_WORTHWHILE = 0.97
# Validation also tries the kernel's width times each of these.
_WIDTH_FACTORS = (0.6, 1.6)


class ThesisSettings(ConditionalSettings):
    """The settings that ``Thesis`` explains."""

    width: Annotated[float, Search(3.5, 8, log=True)] = Field(5, gt=0)
    # Two inputs are off. With one year of training, the month and last year's price only memorise
    # that year's levels of price.
    use_peak: Annotated[bool, Search()] = True
    use_month_load: Annotated[bool, Search()] = True
    use_year_price: Annotated[bool, Search()] = False
    use_year_zone: Annotated[bool, Search()] = True
    use_month: Annotated[bool, Search()] = False
    use_hour: Annotated[bool, Search()] = True
    validate_inputs: bool = True


class SvmSettings(ThesisSettings):
    """The settings of a ``Thesis`` model whose machines are SVMs."""

    penalty: Annotated[float, Search(0.3, 10, log=True)] = Field(2, gt=0)
    epsilon: Annotated[float, Search(0.03, 0.4, log=True)] = Field(0.1, gt=0)
    most_rows: int = Field(3000, ge=100)


class LssvmSettings(ThesisSettings):
    """The settings of a ``Thesis`` model whose machines are least-squares SVMs."""

    gamma: Annotated[float, Search(0.1, 3, log=True)] = Field(0.5, gt=0)
    rank: int | None = Field(200, ge=1)


class Thesis(Conditional):
    """Kernel machines from an hour's inputs to its price. The class of the settings picks the kind.

    Inputs are scaled from -1 to 1 on the training year, and prices are standardised. Load and gas
    are always inputs, where the market has them.

    Settings:
        window_days: How many days it learns from.
        width: The width of the kernel, before validation.
        use_peak: Whether the day's peak load is an input.
        use_month_load: Whether the month's mean load is an input.
        use_year_price: Whether the month's mean price a year earlier is an input.
        use_year_zone: Whether the hour's price zone a year earlier is an input.
        use_month: Whether the month of the year is an input.
        use_hour: Whether the hour of the day is an input.
        validate_inputs: Whether validation may drop inputs and change the width.
        penalty: For an SVM, the cost C of an error.
        epsilon: For an SVM, the error that costs nothing, in standard deviations of the price.
        most_rows: For an SVM, the size of the random sample of hours that it learns from. Its cost
            grows with the square of that size.
        gamma: For an LSSVM, the weight of the squared errors.
        rank: For an LSSVM, how many kernels it uses. With null, it is solved exactly.
    """

    @abstractmethod
    def _learn(self, hours: Rows, x: np.ndarray, y: np.ndarray, validation: np.ndarray) -> None:
        """Fit the standardised prices ``y``. ``validation`` marks the hours to validate on."""

    @abstractmethod
    def _apply(self, hours: Rows, x: np.ndarray) -> np.ndarray:
        """Return the standardised price of each hour, from its scaled inputs ``x``."""

    def _fit(self, hours: Rows, target_day: int) -> None:
        inputs = self._inputs(hours)
        self.names_ = [name for name in inputs if not np.isnan(inputs[name]).all()]
        raw = np.column_stack([inputs[name] for name in self.names_])
        self.range_ = np.array(
            [np.nanmin(raw, axis=0), np.nanmean(raw, axis=0), np.nanmax(raw, axis=0)]
        )
        self.mean_ = hours["actual"].mean()
        self.deviation_ = hours["actual"].std() + 1e-9
        y = (hours["actual"] - self.mean_) / self.deviation_
        is_same_month = month_of(hours["date"]) % 12 == month_of(target_day) % 12
        self._learn(hours, self._scaled(hours), y, is_same_month)

    def _predict(self, hours: Rows) -> np.ndarray:
        return self.mean_ + self.deviation_ * self._apply(hours, self._scaled(hours))

    def _inputs(self, hours: Rows) -> dict[str, np.ndarray]:
        """Return the inputs that the market has and the settings want, or else only the hour."""
        candidates = {
            "load": hours.columns.get("load"),
            "gas": hours.columns.get("gas"),
            "peak": hours.columns.get("peak"),
            "month_load": hours.columns.get("month_load"),
            "year_price": hours["price.year_month"],
            "year_zone": hours["price.year_zone"],
            "month": month_of(hours["date"]) % 12,
            "hour": hours["slot"],
        }
        inputs = {}
        for name, values in candidates.items():
            is_wanted = name in _ESSENTIAL or getattr(self.settings, f"use_{name}")
            if is_wanted and values is not None:
                inputs[name] = values.astype(float)
        if np.isnan(list(inputs.values())).all():
            return {"hour": hours["slot"].astype(float)}
        return inputs

    def _scaled(self, hours: Rows) -> np.ndarray:
        """Return the inputs, scaled by their training range. A gap takes the training mean."""
        inputs = self._inputs(hours)
        absent = np.full(len(hours), np.nan)
        raw = np.column_stack([inputs.get(name, absent) for name in self.names_])
        low, mean, high = self.range_
        filled = np.where(np.isnan(raw), mean, raw)
        return (2 * filled - low - high) / np.where(high > low, high - low, np.inf)

    def _machine(self, width: float, classify: bool, search: bool = False) -> Any:
        """Return an unfitted classifier or regressor. One for validation's ``search`` is small."""
        settings = self.settings
        if isinstance(settings, SvmSettings):
            if classify:
                return Classifier(Svc(width, settings.penalty))
            return Svr(width, settings.penalty, settings.epsilon)
        rank = _SEARCH_RANK if search else settings.rank
        machine = LeastSquaresMachine(width, settings.gamma, rank)
        return Classifier(machine) if classify else machine

    def _sample(self, is_marked: np.ndarray, search: bool = False) -> np.ndarray:
        """Return the positions of the marked rows. An SVM gets only as many as it can afford."""
        positions = np.flatnonzero(is_marked)
        if not isinstance(self.settings, SvmSettings):
            return positions
        most = _SEARCH_ROWS if search else self.settings.most_rows
        return np.sort(np.random.default_rng(self.seed).permutation(positions)[:most])

    def _validated(
        self, x: np.ndarray, y: np.ndarray, validation: np.ndarray
    ) -> tuple[list[int], KernelSum]:
        """Return the columns of ``x`` that validation picks, and a machine fitted on all rows.

        Args:
            x: The scaled inputs.
            y: The target. Integers are taken for classes.
            validation: Marks the rows to validate on: the first month to forecast, a year earlier.
        """
        classify = y.dtype.kind == "i"
        columns, width = self._search(x, y, validation, classify)
        train = self._sample(np.ones(len(y), bool))
        return columns, self._machine(width, classify).fit(x[train][:, columns], y[train])

    def _search(
        self, x: np.ndarray, y: np.ndarray, validation: np.ndarray, classify: bool
    ) -> tuple[list[int], float]:
        """Drop each input in turn, and then change the width, wherever that validates better."""
        columns = list(range(x.shape[1]))
        width = self.settings.width
        train = self._sample(~validation, search=True)
        has_enough_rows = min(validation.sum(), len(train)) >= _FEWEST_TO_VALIDATE
        if not (self.settings.validate_inputs and has_enough_rows):
            return columns, width

        def error_with(columns: list[int], width: float) -> float:
            machine = self._machine(width, classify, search=True)
            machine.fit(x[train][:, columns], y[train])
            misses = np.abs(machine.predict(x[validation][:, columns]) - y[validation])
            return float(np.mean(misses > 0 if classify else misses))

        least_error = error_with(columns, width)
        for dropped, name in enumerate(self.names_):
            fewer = [column for column in columns if column != dropped]
            if name in _ESSENTIAL or not fewer:
                continue
            error = error_with(fewer, width)
            if error < _WORTHWHILE * least_error:
                columns = fewer
                least_error = error
        for factor in _WIDTH_FACTORS:
            other_width = factor * self.settings.width
            error = error_with(columns, other_width)
            if error < _WORTHWHILE * least_error:
                width = other_width
                least_error = error
        return columns, width


class Single(Thesis):
    """One kernel regression for all hours."""

    def _learn(self, hours: Rows, x: np.ndarray, y: np.ndarray, validation: np.ndarray) -> None:
        self.columns_, self.machine_ = self._validated(x, y, validation)

    def _apply(self, hours: Rows, x: np.ndarray) -> np.ndarray:
        return self.machine_.predict(x[:, self.columns_])


def by_month(x: np.ndarray, hours: Rows) -> np.ndarray:
    """Scale each input from -1 to 1 within each month. Where it is constant, it stays as it is."""
    months = pd.DataFrame(x).groupby(month_of(hours["date"]))
    low = months.transform("min").to_numpy()
    high = months.transform("max").to_numpy()
    varies = high - low > 1e-9
    return np.where(varies, (2 * x - low - high) / np.where(varies, high - low, 1), x)
