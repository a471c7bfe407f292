"""One network for all zones of a coupled group."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.networks import Networks
from meritcast.forecasting.group_model import GroupModel, State
from meritcast.forecasting.model import ModelSettings, Search
from meritcast.forecasting.prediction import LEVELS, Prediction
from meritcast.forecasting.rows import Rows
from meritcast.market.table import MarketData
from meritcast.products.day_ahead.coupled.examples import Examples
from meritcast.products.day_ahead.coupled.inputs import inputs_of
from meritcast.products.day_ahead.coupled.links import STEP_DAYS, Links, Prices
from meritcast.products.day_ahead.coupled.panel import DEPTH
from meritcast.products.day_ahead.tabular import hours
from meritcast.products.day_ahead.wide import Wide

_BATCH = 256
# The weeks between two fits from scratch. A short history takes the longest that it has had twice.
_REFIT_WEEKS = (1, 2, 4, 13, 26)
# The age at which a day counts half: in a fit, and in the training between two fits.
_HALF_LIFE_DAYS = 365
_UPDATE_HALF_LIFE_DAYS = 90
_UPDATE_EPOCHS = 0.1
_FEWEST_STEPS = 300
# No zone's day weighs more than this many times a day of median spread.
_LARGEST_WEIGHT = 2
_LARGEST_TARGET = 12


class CoupledSettings(ModelSettings):
    """The settings that ``Coupled`` explains."""

    networks: int = Field(3, ge=1)
    width: Annotated[int, Search(48, 160, log=True)] = Field(96, ge=2)
    learning_rate: Annotated[float, Search(1e-3, 6e-3, log=True)] = Field(3e-3, gt=0, le=0.1)
    decay: Annotated[float, Search(0.3, 3, log=True)] = Field(1, ge=0, le=9)
    dropout: Annotated[float, Search(0, 0.2)] = Field(0.08, ge=0, lt=1)
    epochs: float = Field(2, gt=0)
    window_days: int = Field(728, ge=28)


class Coupled(GroupModel):
    """The mean of a few networks that give each hour's quantiles, in any zone of the group.

    Their inputs are the price that all zones' residual loads imply for the zone, how that has
    lately missed, the prices of similar hours, and the same for the zones whose prices have been
    closest.

    Settings:
        networks: How many networks there are, each from a seed of its own.
        width: The width of the first two of their three hidden layers.
        learning_rate: The highest learning rate.
        decay: The weight decay.
        dropout: The share of the inputs that each training step hides.
        epochs: How many times a fit from scratch passes over the zones' hours.
        window_days: How many days it learns from.
    """

    Settings = CoupledSettings
    min_days = 35
    is_slow = True
    learning_days = STEP_DAYS
    networks_: Networks
    links_: State  # The fields of the `Links` that were learnt with the networks.

    @property
    def days_read(self) -> int:
        return DEPTH

    @staticmethod
    def data_of(market: MarketData, days: np.ndarray) -> Examples:
        return Examples(market, days)

    def learnt(self, data: Examples, day: int, on: Callable[[int], State]) -> State:
        settings = self.settings
        weeks = (day - data.first_day) // STEP_DAYS
        period = max(every for every in _REFIT_WEEKS if every == 1 or 2 * every <= weeks)
        random = np.random.default_rng([self.seed, abs(day)])
        if day // STEP_DAYS % period == 0:
            x, y, steps = self._sample(data, day, settings.epochs, _HALF_LIFE_DAYS, random)
            networks = Networks(
                count=settings.networks,
                hidden=(settings.width, settings.width, settings.width // 2),
                learning_rate=settings.learning_rate,
                decay=settings.decay,
                dropout=settings.dropout,
                seed=self.seed,
                batch=_BATCH,
                levels=LEVELS,
            )
            networks.fit(x, y, np.ones(len(x)), max(steps, _FEWEST_STEPS))
        else:
            x, y, steps = self._sample(data, day, _UPDATE_EPOCHS, _UPDATE_HALF_LIFE_DAYS, random)
            networks = on(day - STEP_DAYS)["networks_"].resumed(abs(day))
            networks.partial_fit(x, y, np.ones(len(x)), steps)
        return {"networks_": networks, "links_": vars(data.links(day))}

    def of_group(self, data: Examples, days: np.ndarray) -> np.ndarray:
        issues = slice(data.at(int(days[0])), data.at(int(days[-1])) + 1)
        prices = Prices.of(data, issues)
        inputs = inputs_of(data, Links(**self.links_), issues, prices)
        _, zone, hour = np.indices(inputs.shape[:3]).reshape(3, -1)
        x = _with_places(inputs.reshape(len(zone), -1), zone, hour, inputs.shape[1])
        scaled = self.networks_.predict(x).reshape(*inputs.shape[:3], -1)
        return prices.level[..., None] + prices.spread[..., None] * np.sort(scaled)

    def of_zone(self, forecast: np.ndarray, rows: Rows) -> Prediction:
        """Give the parts of an hour the shape that the ramp and the last two weeks suggest."""
        clock = self.product.clock
        quantiles = forecast[hours(rows, clock)]
        parts = clock.slots_in(1)
        if parts > 1:
            wide = Wide(rows, clock)
            usual = wide["price.days"][0].mean(axis=1).reshape(24, parts)
            position = (np.arange(parts) - (parts - 1) / 2) / parts
            ramp = np.gradient(forecast[:, LEVELS.index(0.5)] - usual.mean(axis=1))
            shape = usual - usual.mean(axis=1, keepdims=True) + np.outer(ramp, position)
            quantiles = quantiles + shape.ravel()[rows["slot"], None]
        by_level = dict(zip(LEVELS, quantiles.T, strict=True))
        return Prediction(by_level[0.5], by_level)

    def _sample(
        self, data: Examples, day: int, epochs: float, half_life: float, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, int]:
        """Draw the hours to train on, and return their inputs, their targets and a count of steps.

        An hour is drawn more often if it is recent, and if its zone's prices vary much.
        """
        first = max(data.first_day, day - self.settings.window_days // STEP_DAYS * STEP_DAYS)
        weeks = [data.week(start) for start in range(first, day, STEP_DAYS)]
        level, spread = (np.concatenate([week[k] for week in weeks]) for k in (1, 2))
        scaled = (data.outcomes(data.at(day))[data.at(first) :] - level) / spread
        cost = np.minimum(spread / np.nanmedian(spread), _LARGEST_WEIGHT)
        age = np.arange(len(scaled))[::-1, None, None]
        weight = np.where(np.isnan(scaled), 0, cost * 0.5 ** (age / half_life)).ravel()
        known = np.count_nonzero(weight)
        steps = int(epochs * known / _BATCH) + 1
        # Evenly spaced draws give each hour its share, with no luck in how often it comes.
        count = int(min(2 * epochs, 1) * known) + _BATCH
        marks = (np.arange(count) + random.random()) / count * weight.sum()
        drawn = np.searchsorted(weight.cumsum(), marks).clip(max=len(weight) - 1)
        per_week = weeks[0][0][..., 0].size
        by_week = np.split(drawn, np.searchsorted(drawn, per_week * np.arange(1, len(weeks))))
        inputs = [
            week[0].reshape(per_week, -1)[own % per_week]
            for week, own in zip(weeks, by_week, strict=True)
        ]
        _, zone, hour = np.unravel_index(drawn, scaled.shape)
        x = _with_places(np.concatenate(inputs), zone, hour, scaled.shape[1], np.float32)
        y = scaled.ravel()[drawn].clip(-_LARGEST_TARGET, _LARGEST_TARGET)
        return x, np.tile(y[:, None], len(LEVELS)), steps


def _with_places(
    inputs: np.ndarray, zone: np.ndarray, hour: np.ndarray, zones: int, dtype: type = float
) -> np.ndarray:
    """Return the inputs with a column for each zone and each hour, which marks the row's own."""
    x = np.zeros((len(inputs), inputs.shape[1] + zones + 24), dtype)
    x[:, : inputs.shape[1]] = inputs
    x[np.arange(len(x)), inputs.shape[1] + zone] = 1
    x[np.arange(len(x)), inputs.shape[1] + zones + hour] = 1
    return x


MODEL = Coupled
