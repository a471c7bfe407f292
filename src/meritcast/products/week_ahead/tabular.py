"""What the learnt models share: one model for all leads, on a table of scaled inputs.

They learn how the price follows the inputs as known on the day before delivery, which all of
history has. At a longer lead they are given the value to expect: the usual one, moved towards the
vintage as far as vintages of that lead have come true. Some training days are shown without their
inputs, as often as those were lately unknown at that lead. So a model also answers without them.
"""

from abc import abstractmethod
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import HOUR
from meritcast.products.week_ahead.features import TRUST_LOST_PER_DAY, distance, price_at

_PRICES = ["low", "high", "usual", "alike", "w1", "d1", "d3", "week", "d1_mean", "week_mean"]
_PRICES += ["week_min", "newest"]
_SCALED = ["base", "missed_d1", "missed_slot", "missed_1", "missed_3", "missed_7"]
_RECENT_DAYS = 28  # over which an input's reach is judged
_SHOWN = (0.2, 0.9)  # the least and the most of the days that are shown with a vintage's input
_TRUST_PRIOR_DAYS = 10  # that the assumed trust weighs like
_THINNING = 3  # one row in so many is learnt from, as neighbouring hours and leads say the same


class TabularSettings(ModelSettings):
    half_life_days: Annotated[int, Search(180, 2000, log=True)] = Field(365, ge=7)
    window_days: int = Field(1092, ge=14)
    refit_days: int = Field(42, ge=1)


class TabularModel(Model):
    min_days = 21
    is_slow = True
    follows_base = True

    @abstractmethod
    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        """``x`` starts with the lead, the hour and the weekday. The rest is near unit scale."""

    @abstractmethod
    def _forecast(self, x: np.ndarray) -> np.ndarray: ...

    def fit(self, history: Rows) -> Self:
        rows, random = (
            history.last_scored(self.settings.window_days),
            np.random.default_rng(self.seed),
        )
        self.trust_ = {name: self._trust(rows, name) for name in self.product.inputs.future}
        shown = {name: self._shown(history, name) for name in self.product.inputs.future}
        thinning = _THINNING * (HOUR // self.product.clock.step) * self.product.params.days / 7
        rows = rows.take(random.random(len(rows)) * thinning < 1)
        lead, draw = rows["lead"] - 1, random.random(len(rows))
        ahead = {
            name: (
                np.where(
                    draw < share[lead], rows[f"actual.{name}.ahead"] - rows[f"{name}.usual"], np.nan
                ),
                np.where(draw < share[lead], rows[f"actual.{name}.day"], 0),
            )
            for name, share in shown.items()
        }
        self.spread_ = np.median(spread := rows["price.spread"])
        weight = np.minimum(spread / self.spread_, 3) * rows.recency(self.settings.half_life_days)
        self._learn(self._inputs(rows, ahead), _distance(rows, rows["actual"]), weight)
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        ahead = {
            name: (
                trust[rows["lead"] - 1] * (rows[f"{name}.ahead"] - rows[f"{name}.usual"]),
                trust[rows["lead"] - 1] * rows[f"{name}.day"],
            )
            for name, trust in self.trust_.items()
        }
        distances = self._forecast(self._inputs(rows, ahead))
        return price_at(distances, rows["price.level"], rows["price.spread"])

    def _trust(self, rows: Rows, name: str) -> np.ndarray:
        """Return by lead the share of a vintage's departure from the usual that comes true."""
        said, came = (
            rows[f"{when}{name}.ahead"] - rows[f"{name}.usual"] for when in ("", "actual.")
        )
        both, leads = ~np.isnan(said + came), self.product.params.days
        lead, said, came = rows["lead"][both] - 1, said[both], came[both]
        prior = (
            _TRUST_PRIOR_DAYS
            * self.product.clock.slots_per_day
            * (rows[f"{name}.swing"] ** 2).mean()
            + 1e-12
        )
        assumed = (1 - TRUST_LOST_PER_DAY) ** np.arange(leads)
        sums = [np.bincount(lead, values, leads) for values in (said * came, said**2)]
        return np.clip((sums[0] + prior * assumed) / (sums[1] + prior), 0, 1.2)

    def _shown(self, history: Rows, name: str) -> np.ndarray:
        """Return by lead the share of the training rows that are to have the input."""
        recent = history.recent(_RECENT_DAYS)
        known = np.bincount(recent["lead"] - 1, ~np.isnan(recent[f"{name}.ahead"]))
        share = np.clip(known / np.bincount(recent["lead"] - 1), *_SHOWN)
        return share * ((np.arange(len(share)) == 0) | (name in self.product.rules.revised))

    def _inputs(self, rows: Rows, ahead: dict[str, tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        """``ahead`` has each input's departure from the usual, in the slot and over the day."""
        effects, own = np.zeros((6, len(rows))), []
        for name, (now, day) in ahead.items():
            slope, swing = rows[f"{name}.slope"], rows[f"{name}.swing"]
            departures = np.array(
                [np.nan_to_num(now), day, rows[f"{name}.d1"], rows[f"{name}.edge"]]
            )
            effects[:4] += slope * departures
            effects[4:] += np.abs(slope * swing) * np.array([np.isnan(now), ~np.isnan(now)])
            own += [*np.clip(departures[:2] / np.where(swing > 0, swing, np.inf), -5, 5)]
        line = rows["price.base"] + effects[0]
        behind = [name for name in rows.columns if name.endswith(".change")]
        columns = [
            rows["lead"],
            rows["slot"] / (HOUR // self.product.clock.step),
            rows.matrix(["weekday", "holiday", "holiday_d1", "season_sin", "season_cos", *behind]),
            _distance(rows, rows.matrix([f"price.{what}" for what in _PRICES]).T).T,
            rows.matrix([f"price.{what}" for what in _SCALED]),
            _distance(rows, 0 * line),
            np.log(rows["price.spread"] / self.spread_),
            line,
            line + (rows["price.missed_3"] + rows["price.missed_slot"]) / 2,
            *effects,
            *own,
        ]
        return np.column_stack(columns)


def _distance(rows: Rows, prices: np.ndarray) -> np.ndarray:
    return distance(prices, rows["price.level"], rows["price.spread"])
