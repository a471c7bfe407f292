"""A forecast as one distribution per interval. Quantiles, mean, classes and paths are its views."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

_TAIL = np.array([0, 0.001, 0.0025, 0.005, 0.015, 0.025])
# The levels at which a distribution is held: every percent, and finer steps in the tails.
GRID = np.unique(np.round([*_TAIL, *np.arange(1, 100) / 100, *(1 - _TAIL)], 6))
# The quantiles of the standard normal distribution at those levels.
SCORES = np.array([NormalDist().inv_cdf(level) for level in GRID.clip(0.0005, 0.9995)])

_QUANTILE_NAME = re.compile(r"q(\d+(?:\.\d+)?)")


def quantile_name(level: float) -> str:
    """Return a level's column: ``q05`` for 0.05, ``q97.5`` for 0.975."""
    return f"q{100 * level:02.10g}"


def quantile_levels(names: Iterable[str]) -> list[float]:
    """Return the ascending levels of the quantile columns among ``names``."""
    matches = [_QUANTILE_NAME.fullmatch(name) for name in names]
    return sorted(round(float(match[1]) / 100, 14) for match in matches if match)


@dataclass(frozen=True)
class Distribution:
    """``prices`` is (rows, levels): each row's quantiles at the levels of ``GRID``, ascending.

    Between those levels, the quantiles lie on straight lines.
    """

    prices: np.ndarray

    @property
    def mean(self) -> np.ndarray:
        """The expected price of each row."""
        return np.trapezoid(self.prices, GRID, axis=1)

    def quantiles(self, levels: Sequence[float] | np.ndarray) -> np.ndarray:
        """Return (rows, levels): each row's quantile at each level."""
        step, share = _on_grid(levels)
        return self.prices[:, step] + share * np.diff(self.prices, axis=1)[:, step]

    def chance_to_reach(self, thresholds: Sequence[float]) -> np.ndarray:
        """Return (rows, thresholds): the probability of a price at or above each threshold."""
        rise = np.diff(self.prices, axis=1)[..., None]
        above = self.prices[:, 1:, None] - np.asarray(thresholds, float)
        # The share of each step of the grid that lies at or above a threshold.
        share_of_rising = np.clip(above / np.where(rise > 0, rise, 1), 0, 1)
        share = np.where(rise > 0, share_of_rising, above >= 0)
        return np.minimum(np.einsum("l,rlt->rt", np.diff(GRID), share), 1)

    def sample(self, count: int) -> np.ndarray:
        """Return (rows, count), ascending: the means of ``count`` equally likely slices.

        Unlike random draws, they have the distribution's mean whatever their number.
        """
        edges = np.linspace(0, 1, count + 1)
        step, _ = _on_grid(edges)
        areas = (self.prices[:, 1:] + self.prices[:, :-1]) / 2 * np.diff(GRID)
        before_step = (areas.cumsum(axis=1) - areas)[:, step]
        within_step = (self.prices[:, step] + self.quantiles(edges)) / 2 * (edges - GRID[step])
        means = count * np.diff(before_step + within_step, axis=1)
        # Rounding could put a mean just outside the distribution.
        return np.clip(means, self.prices[:, :1], self.prices[:, -1:])


def _on_grid(levels: Sequence[float] | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the step of the grid that holds each level, and how far along the step it lies."""
    step = np.clip(np.searchsorted(GRID, levels, "right") - 1, 0, len(GRID) - 2)
    return step, (levels - GRID[step]) / np.diff(GRID)[step]


def class_columns(chances_to_reach: np.ndarray) -> dict[str, np.ndarray]:
    """Return ``p0``, ``p1``, ... from each ascending threshold's chance of being reached."""
    chances = np.abs(np.diff(chances_to_reach, axis=1, prepend=1, append=0))
    return {f"p{number}": chance for number, chance in enumerate(chances.T)}


@dataclass(frozen=True)
class Views:
    """Which columns a product's table takes from a distribution."""

    levels: Sequence[float] = ()
    # The boundaries of the classes, if the table has the classes' probabilities.
    thresholds: Sequence[float] = ()

    def columns(self, distribution: Distribution) -> dict[str, np.ndarray]:
        """Return the quantiles, the ``mean`` and any probabilities of classes, by column name."""
        quantiles = distribution.quantiles(self.levels).T
        columns = dict(zip(map(quantile_name, self.levels), quantiles, strict=True))
        columns["mean"] = distribution.mean
        if self.thresholds:
            columns |= class_columns(distribution.chance_to_reach(self.thresholds))
        return columns
