"""Scenario reduction by matching moments (Zhou, Tesfatsion and Liu)."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.common.errors import InputError
from meritcast.forecasting.model import Search
from meritcast.products.scenarios.sampler import SamplerSettings
from meritcast.scoring.paths import STATISTICS, statistics

# How many paths are drawn at once.
_BATCH = 2000
# These bound the time of a test that few paths pass. The search gives up after this many draws for
# each path found, with a head start of some paths, or after this many daily values in all.
_DRAWS_PER_PATH = 5000
_HEAD_START_PATHS = 10
_MOST_VALUES = 200_000_000


class Tolerances(SamplerSettings):
    """How far a path's statistics may lie from those of the real season.

    Those of the mean and of the standard deviation are in the season's standard deviations.
    """

    mean_tolerance: float = Field(0.25, gt=0)
    deviation_tolerance: float = Field(0.2, gt=0)
    skewness_tolerance: float = Field(0.4, gt=0)
    kurtosis_tolerance: float = Field(1.2, gt=0)


class TunedTolerances(Tolerances):
    """The same tolerances, with ranges in which they are tuned."""

    mean_tolerance: Annotated[float, Search(0.1, 2, log=True)] = Field(0.25, gt=0)
    deviation_tolerance: Annotated[float, Search(0.1, 0.6)] = Field(0.2, gt=0)
    skewness_tolerance: Annotated[float, Search(0.3, 1.2)] = Field(0.4, gt=0)
    kurtosis_tolerance: Annotated[float, Search(0.8, 3)] = Field(1.2, gt=0)


def matching(
    draw: Callable[[int], tuple[np.ndarray, ...]],
    target: np.ndarray,
    settings: Tolerances,
    count: int,
) -> list[np.ndarray]:
    """Draw paths until enough have the statistics of a real season, and return those paths.

    Args:
        draw: Given a number of paths, returns arrays that each have a row per path. The first array
            is tested, and the others are carried along.
        target: The ``STATISTICS`` of the real season.
        settings: The tolerances. A statistic without one is not tested, and none is ever loosened.
        count: How many paths are wanted.

    Raises:
        InputError: Too few paths pass the test.
    """
    allowed = np.array([getattr(settings, f"{name}_tolerance", np.inf) for name in STATISTICS])
    deviation = target[STATISTICS.index("deviation")]
    allowed[:2] *= deviation
    kept: list[list[np.ndarray]] = []
    failures = np.zeros(len(STATISTICS))
    drawn = found = 0
    while found < count:
        parts = draw(_BATCH)
        fails = np.abs(statistics(parts[0]) - target) > allowed + 1e-9
        passes = ~fails.any(axis=1)
        kept.append([part[passes] for part in parts])
        failures += fails.sum(axis=0)
        drawn += _BATCH
        found += int(passes.sum())
        is_too_rare = drawn >= (found + _HEAD_START_PATHS) * _DRAWS_PER_PATH
        is_too_long = drawn * parts[0].shape[1] > _MOST_VALUES
        if found < count and (is_too_rare or is_too_long):
            worst = int(failures.argmax())
            name = STATISTICS[worst]
            raise InputError(
                f"Only {found:,} of {drawn:,} paths passed the moment test, not {count:,}. "
                f"The {name} ({target[worst]:.4g} in the real season) failed in "
                f"{failures[worst] / drawn:.0%}. Raise the model's `{name}_tolerance`."
            )
    return [np.concatenate(batches)[:count] for batches in zip(*kept, strict=True)]
