"""Similar days corrected by a neural network, after Mandal et al. (2007)."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.networks import Networks
from meritcast.estimators.scaling import AsinhScaler
from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.wide import Wide

# A year of whole weeks, which keeps the weekday.
_YEAR = 364
# How many steps the network trains for: in a fit, and on each day between two fits.
_FIT_STEPS = 600
_UPDATE_STEPS = 20


class SimilarDaySettings(ModelSettings):
    """The settings that ``SimilarDay`` explains."""

    similar_days: Annotated[int, Search(2, 12)] = Field(5, ge=1)
    reach_days: Annotated[int, Search(21, 90)] = Field(45, ge=7)
    width: Annotated[int, Search(4, 32, log=True)] = Field(16, ge=1)
    window_days: int = Field(91, ge=14)
    refit_days: int = Field(28, ge=1)


class SimilarDay(Model):
    """Averages the prices of the most similar past days, and lets a network correct that mean.

    Days are similar in their covariates, in the prices of the day before, and in whether they are
    rest days.

    Settings:
        similar_days: How many days are averaged.
        reach_days: The similar days come from this many days before the delivery day, or from as
            near to the same date a year earlier.
        width: The width of the network's hidden layer.
        window_days: How many days the network learns from.
        refit_days: How many days lie between two fits. The network trains on a little each day.
    """

    Settings = SimilarDaySettings
    min_days = 21
    is_slow = True

    def fit(self, history: Rows) -> Self:
        wide = self._recent(history)
        profiles = self._profiles(wide)
        self.describe_ = AsinhScaler().fit(profiles.reshape(-1, profiles.shape[2]))
        _, prices = wide.targets()
        self.prices_ = AsinhScaler().fit(prices.reshape(-1, 1))
        self.network_ = Networks(
            count=1,
            hidden=(self.settings.width,),
            learning_rate=5e-3,
            decay=0.1,
            dropout=0,
            seed=self.seed,
        )
        self.network_.fit(*self._examples(wide), _FIT_STEPS)
        return self

    def update(self, history: Rows) -> Self:
        self.network_.partial_fit(*self._examples(self._recent(history)), _UPDATE_STEPS)
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        wide = Wide(rows, self.product.clock)
        inputs, similar = self._compare(rows.days, self._describe(wide))
        scaled = similar + self.network_.predict(inputs)
        return wide.to_rows(self.prices_.inverse_transform(scaled).T)

    def _recent(self, history: Rows) -> Wide:
        days = _YEAR + self.settings.reach_days + self.settings.window_days
        return Wide(history.until_last_price().recent(days), self.product.clock)

    def _profiles(self, wide: Wide) -> np.ndarray:
        """Return each column's newest known day, shaped (days, slots, columns)."""
        rules = self.product.rules
        profiles = []
        for column in rules.own_columns:
            newest = "d0" if rules.is_known_ahead(column) else "d1"
            profiles.append(wide[f"{column}.{newest}"])
        return np.stack(profiles, axis=2)

    def _describe(self, wide: Wide) -> np.ndarray:
        """Return the traits by which days are compared, shaped (days, slots, traits)."""
        is_rest_day = (wide["weekday"] >= 5) | (wide["holiday"] > 0)
        return np.dstack([self.describe_.transform(self._profiles(wide)), is_rest_day])

    def _examples(self, wide: Wide) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Remember the days to choose from, and return the network's training examples."""
        usable, prices = wide.targets()
        self.days_ = wide.rows.days[usable]
        self.traits_ = self._describe(wide)[usable]
        self.scaled_ = self.prices_.transform(prices)
        recent = slice(-self.settings.window_days, None)
        inputs, similar = self._compare(self.days_[recent], self.traits_[recent])
        return inputs, self.scaled_[recent].reshape(-1, 1) - similar, np.ones(len(inputs))

    def _compare(self, days: np.ndarray, traits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the network's inputs and the similar days' mean price, with a row per interval."""
        nearest = self._nearest(days, traits)
        similar = self.scaled_[nearest].mean(axis=1)
        gap = traits - self.traits_[nearest].mean(axis=1)
        time_of_day = np.linspace(0, 2 * np.pi, traits.shape[1], endpoint=False)
        angle = np.broadcast_to(time_of_day, similar.shape)
        inputs = np.dstack([traits, gap, similar, np.sin(angle), np.cos(angle)])
        return inputs.reshape(similar.size, -1), similar.reshape(-1, 1)

    def _nearest(self, days: np.ndarray, traits: np.ndarray) -> np.ndarray:
        """Return for each of ``days`` the positions of the most similar remembered days."""
        wanted = traits.reshape(len(days), -1)
        remembered = self.traits_.reshape(len(self.days_), -1)
        # This is the squared distance, less a term that is the same for all remembered days.
        distance = (remembered**2).sum(axis=1) - 2 * wanted @ remembered.T
        age = days[:, None] - self.days_
        reach = self.settings.reach_days
        is_in_reach = (age <= reach) | (np.abs(age - _YEAR) <= reach)
        # Past days within reach come first, then other past days, and any other day comes last.
        tier = np.select([age <= 0, is_in_reach], [2, 0], 1)
        return np.lexsort((distance.round(6), tier))[:, : self.settings.similar_days]


MODEL = SimilarDay
