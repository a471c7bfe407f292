"""Neural networks that forecast a whole day at once."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.networks import BATCH, Networks
from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.columns import choose, crowding, summed
from meritcast.products.day_ahead.relative import Relative
from meritcast.products.day_ahead.wide import Wide

# These tables name features, each with the number of hours that are averaged into one input.
_LAGS = {
    "short": {"d1": 1, "week": 1},
    "standard": {"d1": 1, "d2": 2, "w1": 2, "week": 1},
    "long": {"d1": 1, "d2": 1, "d3": 2, "w1": 1, "w2": 2, "week": 1},
}
_CURVE = {"curve_usual": 1, "curve_d1": 2}
_AHEAD = {"d0": 1, "d1": 2, "week": 3}  # For a covariate with a value for the delivery day.
_BEHIND = {"d1": 4}  # For any other covariate.
_CALENDAR = ["holiday", "holiday_d1", "holiday_w1", "season_sin", "season_cos"]
# The age at which a day counts half: in a fit, and in the training between two fits.
_HALF_LIFE_DAYS = 730
_UPDATE_HALF_LIFE_DAYS = 180
_UPDATE_STEPS_PER_DAY = 5
# An epoch counts this many days more than there are, so that a short history gets enough steps.
_EXTRA_DAYS_PER_EPOCH = 400
_LARGEST_INPUT = 8


class NeuralSettings(ModelSettings):
    """The settings that ``Neural`` explains."""

    lags: Annotated[Literal["short", "standard", "long"], Search()] = "standard"
    networks: int = Field(3, ge=1)
    width: Annotated[int, Search(48, 256, log=True)] = Field(128, ge=2)
    learning_rate: Annotated[float, Search(5e-4, 5e-3, log=True)] = Field(2e-3, gt=0, le=0.1)
    decay: Annotated[float, Search(0.3, 5, log=True)] = Field(1.5, ge=0, le=9)
    dropout: Annotated[float, Search(0, 0.3)] = Field(0.1, ge=0, lt=1)
    epochs: int = Field(30, ge=1)
    window_days: int = Field(1456, ge=14)
    update_days: int = Field(4, ge=1)
    refit_days: int = Field(182, ge=1)


class Neural(Model):
    """The mean of a few two-layer networks, from whole days of inputs to tomorrow's prices.

    Between two fits the networks train on for some steps, mostly on recent days.

    Settings:
        lags: How many past days of prices enter: "short", "standard" or "long".
        networks: How many networks there are.
        width: The width of the first hidden layer. The second is half as wide.
        learning_rate: The highest learning rate.
        decay: The weight decay. It is raised in a market with many covariates.
        dropout: The share of the inputs that each training step hides.
        epochs: How many times a fit passes over the days.
        window_days: How many days it learns from.
        update_days: How many days lie between two rounds of further training.
        refit_days: How many days lie between two fits from scratch.
    """

    Settings = NeuralSettings
    min_days = 21
    is_slow = True

    def fit(self, history: Rows) -> Self:
        settings = self.settings
        wide = self._window(history)
        self.spread_ = np.median(Relative(wide.rows).spread)
        self.columns_ = choose(history, self.product.rules)
        self.units_ = {}  # The mean and the standard deviation of each covariate that varies.
        rows = summed(wide.rows, self.columns_, ["d1"])
        for column in self.columns_:
            values = rows[f"{column}.d1"]
            known = values[~np.isnan(values)]
            if len(known) and np.ptp(known) > 0:
                self.units_[column] = (known.mean(), known.std())
        self._inputs_by_day: dict[int, np.ndarray] = {}
        x, y, weight = self._examples(wide, _HALF_LIFE_DAYS)
        self.networks_ = Networks(
            count=settings.networks,
            hidden=(settings.width, settings.width // 2),
            learning_rate=settings.learning_rate,
            decay=settings.decay * crowding(self.product.rules),
            dropout=settings.dropout,
            seed=self.seed,
        )
        steps = settings.epochs * (len(x) + _EXTRA_DAYS_PER_EPOCH) // BATCH
        self.networks_.fit(x, y, weight, steps)
        return self

    def update(self, history: Rows) -> Self:
        if self.updates_after(history["day"][-1]):
            examples = self._examples(self._window(history), _UPDATE_HALF_LIFE_DAYS)
            self.networks_.partial_fit(*examples, _UPDATE_STEPS_PER_DAY * self.settings.update_days)
        return self

    def updates_after(self, day: int) -> bool:
        return day % self.settings.update_days == 0

    def predict(self, rows: Rows) -> np.ndarray:
        wide = Wide(rows, self.product.clock)
        distances = self.networks_.predict(self._inputs(wide))
        return Relative(rows).to_prices(wide.to_rows(distances))

    def _window(self, history: Rows) -> Wide:
        rows = history.until_last_price().recent(self.settings.window_days)
        return Wide(rows, self.product.clock)

    def _examples(self, wide: Wide, half_life: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the inputs, the targets and the weight of each day."""
        days = wide.rows.days.tolist()
        # A day's inputs never change between two fits, so they are made only once.
        new_days = [day for day in days if day not in self._inputs_by_day]
        if new_days:
            new = Wide(wide.rows.between(new_days[0], new_days[-1]), self.product.clock)
            inputs = self._inputs(new).astype(np.float32)
            self._inputs_by_day.update(zip(new_days, inputs, strict=True))
        relative = Relative(wide.per_day())
        x = np.array([self._inputs_by_day[day] for day in days])
        return x, relative(wide["actual"]), relative.weights(half_life)

    def _inputs(self, wide: Wide) -> np.ndarray:
        """Return a row of inputs for each day, near unit scale."""
        wide = wide.plus(summed(wide.rows, self.columns_, list(_AHEAD)))
        days = wide.per_day()
        relative = Relative(days)
        price_lags = _LAGS[self.settings.lags]
        if self.product.inputs.future:
            price_lags = price_lags | _CURVE
        blocks = []
        for lag, hours in price_lags.items():
            blocks.append(wide.hourly(relative(wide[f"price.{lag}"]), hours))
        for column, (mean, deviation) in self.units_.items():
            usual = wide[f"{column}.week"].mean(axis=1, keepdims=True)
            blocks.append((usual - mean) / deviation)
            lags = _AHEAD if f"{column}.d0" in days.columns else _BEHIND
            for lag, hours in lags.items():
                blocks.append(wide.hourly(wide[f"{column}.{lag}"] - usual, hours) / deviation)
        blocks += [
            wide.weekdays(),
            days.matrix(_CALENDAR),
            relative(days.matrix(["price.newest", "price.level"])),
            np.log(relative.spread / self.spread_),
            relative(0) / 2,
        ]
        return np.clip(np.nan_to_num(np.column_stack(blocks)), -_LARGEST_INPUT, _LARGEST_INPUT)


MODEL = Neural
