"""What the learnt models share: one model for all leads, on a table of scaled inputs.

The models learn how the price follows the covariates as known on the day before delivery, which
all of history has. At a longer lead they are given the value to expect. That is the usual value,
moved towards the vintage as far as vintages of that lead have come true.

Some training days are shown without their covariates, as often as those were lately unknown at
that lead. So a model also answers without them.
"""

from abc import abstractmethod
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field

from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import HOUR
from meritcast.products.week_ahead.features import TRUST_LOST_PER_DAY, distance, price_at

# The features of the price that are prices, and those that are on the models' scale already.
_PRICES = ["low", "high", "usual", "alike", "w1", "d1", "d3", "week", "d1_mean", "week_mean"]
_PRICES += ["week_min", "newest"]
_SCALED = ["base", "missed_d1", "missed_slot", "missed_1", "missed_3", "missed_7"]
_CALENDAR = ["weekday", "holiday", "holiday_d1", "season_sin", "season_cos"]
# How often a covariate is known at each lead is judged over this many days.
_RECENT_DAYS = 28
# The least and the most share of the training rows that are shown with a covariate.
_LEAST_SHOWN = 0.2
_MOST_SHOWN = 0.9
# The trust that is assumed in a vintage weighs like this many days of evidence.
_TRUST_PRIOR_DAYS = 10
_MOST_TRUST = 1.2
# Neighbouring hours and leads say much the same. So of an hourly week's rows, only one in this many
# is learnt from.
_THINNING = 3
# No row weighs more than this many times a row of median spread.
_LARGEST_WEIGHT = 3
# A covariate's standardised departure is clipped at this size.
_MOST_SWINGS = 5


class TabularSettings(ModelSettings):
    """The settings that ``TabularModel`` explains."""

    half_life_days: Annotated[int, Search(180, 2000, log=True)] = Field(365, ge=7)
    window_days: int = Field(1092, ge=14)
    refit_days: int = Field(42, ge=1)


class _Departure(NamedTuple):
    """How far a covariate lies from its usual value: in each row's slot, and over the row's day.

    Where the covariate is unknown, the first is NaN and the second is 0.
    """

    slot: np.ndarray
    day: np.ndarray


class TabularModel(Model):
    """One model for all leads and intervals, of the price's distance from its recent level.

    Settings:
        half_life_days: The age at which a day counts half.
        window_days: How many days it learns from.
        refit_days: How many days lie between two fits.
    """

    min_days = 21
    is_slow = True
    follows_base = True

    @abstractmethod
    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        """Fit ``y``. ``x`` has the lead, the hour and the weekday, then inputs near unit scale."""

    @abstractmethod
    def _forecast(self, x: np.ndarray) -> np.ndarray:
        """Return the ``y`` that was learnt, for each row of ``x``."""

    def fit(self, history: Rows) -> Self:
        rows = history.last_scored(self.settings.window_days)
        covariates = self.product.inputs.future
        self.trust_ = {name: self._trust(rows, name) for name in covariates}

        random = np.random.default_rng(self.seed)
        thinning = _THINNING * (HOUR / self.product.clock.step) * self.product.params.days / 7
        rows = rows.take(random.random(len(rows)) * thinning < 1)
        draw = random.random(len(rows))
        departures = {}
        for name in covariates:
            is_shown = draw < self._shares_shown(history, name)[rows["lead"] - 1]
            in_slot = rows[f"actual.{name}.ahead"] - rows[f"{name}.usual"]
            departures[name] = _Departure(
                slot=np.where(is_shown, in_slot, np.nan),
                day=np.where(is_shown, rows[f"actual.{name}.day"], 0),
            )

        self.spread_ = np.median(rows["price.spread"])
        cost_of_error = np.minimum(rows["price.spread"] / self.spread_, _LARGEST_WEIGHT)
        weight = cost_of_error * rows.recency(self.settings.half_life_days)
        self._learn(self._inputs(rows, departures), _distance(rows, rows["actual"]), weight)
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        departures = {}
        for name, trust_by_lead in self.trust_.items():
            trust = trust_by_lead[rows["lead"] - 1]
            departures[name] = _Departure(
                slot=trust * (rows[f"{name}.ahead"] - rows[f"{name}.usual"]),
                day=trust * rows[f"{name}.day"],
            )
        distances = self._forecast(self._inputs(rows, departures))
        return price_at(distances, rows["price.level"], rows["price.spread"])

    def _trust(self, rows: Rows, name: str) -> np.ndarray:
        """Return by lead the share of a vintage's departure from the usual that comes true."""
        said = rows[f"{name}.ahead"] - rows[f"{name}.usual"]
        came = rows[f"actual.{name}.ahead"] - rows[f"{name}.usual"]
        has_both = ~np.isnan(said + came)
        said, came = said[has_both], came[has_both]
        lead = rows["lead"][has_both] - 1
        leads = self.product.params.days
        # This is a regression through the origin for each lead, shrunk towards the assumed trust.
        products = np.bincount(lead, said * came, leads)
        squares = np.bincount(lead, said**2, leads)
        prior_rows = _TRUST_PRIOR_DAYS * self.product.clock.slots_per_day
        prior = prior_rows * (rows[f"{name}.swing"] ** 2).mean() + 1e-12
        assumed = (1 - TRUST_LOST_PER_DAY) ** np.arange(leads)
        return np.clip((products + prior * assumed) / (squares + prior), 0, _MOST_TRUST)

    def _shares_shown(self, history: Rows, name: str) -> np.ndarray:
        """Return by lead the share of the training rows that are to have a covariate."""
        recent = history.recent(_RECENT_DAYS)
        lead = recent["lead"] - 1
        known = np.bincount(lead, ~np.isnan(recent[f"{name}.ahead"]))
        shares = np.clip(known / np.bincount(lead), _LEAST_SHOWN, _MOST_SHOWN)
        if name not in self.product.rules.revised:  # Only vintages reach beyond the first lead.
            shares[1:] = 0
        return shares

    def _inputs(self, rows: Rows, departures: dict[str, _Departure]) -> np.ndarray:
        """Return the table of inputs, given each covariate's departure from its usual value."""
        # What the covariates add to the price by the line's slopes: in the slot, over the day, on
        # the last known day, and in the last hours of lead 1.
        effects = np.zeros((4, len(rows)))
        # How far the covariates usually move the price: those that are unknown, and the others.
        unknown_swing = np.zeros(len(rows))
        known_swing = np.zeros(len(rows))
        standardised = []
        for name, departure in departures.items():
            slope, swing = rows[f"{name}.slope"], rows[f"{name}.swing"]
            in_slot = np.nan_to_num(departure.slot)
            values = np.array([in_slot, departure.day, rows[f"{name}.d1"], rows[f"{name}.edge"]])
            effects += slope * values
            is_unknown = np.isnan(departure.slot)
            unknown_swing += np.where(is_unknown, np.abs(slope * swing), 0)
            known_swing += np.where(is_unknown, 0, np.abs(slope * swing))
            in_swings = values[:2] / np.where(swing > 0, swing, np.inf)
            standardised += list(np.clip(in_swings, -_MOST_SWINGS, _MOST_SWINGS))
        line = rows["price.base"] + effects[0]
        changes = [name for name in rows.columns if name.endswith(".change")]
        columns = [
            rows["lead"],
            rows["slot"] / (HOUR / self.product.clock.step),
            rows.matrix([*_CALENDAR, *changes]),
            _distance(rows, rows.matrix([f"price.{what}" for what in _PRICES]).T).T,
            rows.matrix([f"price.{what}" for what in _SCALED]),
            _distance(rows, np.zeros(len(rows))),
            np.log(rows["price.spread"] / self.spread_),
            line,
            line + (rows["price.missed_3"] + rows["price.missed_slot"]) / 2,
            *effects,
            unknown_swing,
            known_swing,
            *standardised,
        ]
        return np.column_stack(columns)


def _distance(rows: Rows, prices: np.ndarray) -> np.ndarray:
    return distance(prices, rows["price.level"], rows["price.spread"])
