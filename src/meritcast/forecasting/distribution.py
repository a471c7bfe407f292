"""A forecast as one distribution per interval. Quantiles, mean, classes and paths are its views."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

_TAIL = np.array([0, 0.001, 0.0025, 0.005, 0.015, 0.025])
GRID = np.unique(np.round([*_TAIL, *np.arange(1, 100) / 100, *(1 - _TAIL)], 6))
SCORES = np.array([*map(NormalDist().inv_cdf, GRID.clip(0.0005, 0.9995))])  # their normal scores


def quantile_name(level: float) -> str:
    """Return a level's column: ``q05`` for 0.05, ``q97.5`` for 0.975."""
    return f"q{100 * level:02.10g}"


@dataclass(frozen=True)
class Distribution:
    """``prices`` is (rows, levels): each row's quantiles at the levels of ``GRID``, ascending.

    Between those levels, the quantiles lie on straight lines.
    """

    prices: np.ndarray

    @property
    def mean(self) -> np.ndarray:
        return np.trapezoid(self.prices, GRID, axis=1)

    def quantiles(self, levels: Sequence[float] | np.ndarray) -> np.ndarray:
        """Return (rows, levels)."""
        below, share = _on_grid(levels)
        return self.prices[:, below] + share * np.diff(self.prices, axis=1)[:, below]

    def chance_to_reach(self, thresholds: Sequence[float]) -> np.ndarray:
        """Return (rows, thresholds): the probability of each price or a higher one."""
        rise = np.diff(self.prices, axis=1)[..., None]
        above = self.prices[:, 1:, None] - np.asarray(thresholds, float)
        reaching = np.where(
            rise > 0, np.clip(above / np.where(rise > 0, rise, 1), 0, 1), above >= 0
        )
        return np.minimum(np.einsum("l,rlt->rt", np.diff(GRID), reaching), 1)

    def sample(self, count: int) -> np.ndarray:
        """Return (rows, count), ascending: the means of ``count`` equally likely slices.

        Unlike random draws, they have the distribution's mean whatever their number.
        """
        edges = np.linspace(0, 1, count + 1)
        areas = (self.prices[:, 1:] + self.prices[:, :-1]) / 2 * np.diff(GRID)
        below, _ = _on_grid(edges)
        partial = (self.prices[:, below] + self.quantiles(edges)) / 2 * (edges - GRID[below])
        means = count * np.diff((areas.cumsum(axis=1) - areas)[:, below] + partial, axis=1)
        return np.clip(means, self.prices[:, :1], self.prices[:, -1:])  # against rounding


def _on_grid(levels: Sequence[float] | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the step of the grid that holds each level, and how far along it that lies."""
    below = np.clip(np.searchsorted(GRID, levels, "right") - 1, 0, len(GRID) - 2)
    return below, (levels - GRID[below]) / np.diff(GRID)[below]


def class_columns(reaches: np.ndarray) -> dict[str, np.ndarray]:
    """Return ``p0``, ``p1``, ... from each ascending threshold's chance of being reached."""
    chances = np.abs(np.diff(reaches, axis=1, prepend=1, append=0))
    return {f"p{k}": chance for k, chance in enumerate(chances.T)}


@dataclass(frozen=True)
class Views:
    """Which columns a product's table takes from a distribution."""

    levels: Sequence[float] = ()
    thresholds: Sequence[float] = ()  # between the classes, if it has their probabilities

    def columns(self, distribution: Distribution) -> dict[str, np.ndarray]:
        quantiles = distribution.quantiles(self.levels).T
        columns = dict(zip(map(quantile_name, self.levels), quantiles, strict=True))
        columns["mean"] = distribution.mean
        if self.thresholds:
            columns |= class_columns(distribution.chance_to_reach(self.thresholds))
        return columns
