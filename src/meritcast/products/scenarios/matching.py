"""Scenario reduction by matching moments (Zhou, Tesfatsion and Liu)."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.common.errors import InputError
from meritcast.forecasting.model import Search
from meritcast.products.scenarios.sampler import SamplerSettings
from meritcast.scoring.paths import STATISTICS, statistics

_BATCH = 2000
_DRAWS_PER_PATH, _MOST_VALUES = 5000, 200_000_000  # bound the time of a test that few paths pass


class Tolerances(SamplerSettings):
    """How far a path's statistics may lie from the real season's. The first two: in deviations."""

    mean_tolerance: float = Field(0.25, gt=0)
    deviation_tolerance: float = Field(0.2, gt=0)
    skewness_tolerance: float = Field(0.4, gt=0)
    kurtosis_tolerance: float = Field(1.2, gt=0)


class TunedTolerances(Tolerances):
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
    """Return the first ``count`` draws whose first part has the ``target`` statistics.

    A statistic is tested if ``settings`` has a tolerance for it. None is ever loosened.
    """
    allowed = np.array([getattr(settings, f"{name}_tolerance", np.inf) for name in STATISTICS])
    allowed[:2] *= target[1]
    kept: list[list[np.ndarray]] = []
    failures, drawn, found = np.zeros(len(STATISTICS)), 0, 0
    while found < count:
        parts = draw(_BATCH)
        fails = np.abs(statistics(parts[0]) - target) > allowed + 1e-9
        kept.append([part[~fails.any(axis=1)] for part in parts])
        failures, drawn, found = (
            failures + fails.sum(axis=0),
            drawn + _BATCH,
            found + len(kept[-1][0]),
        )
        hopeless = (
            drawn >= (found + 10) * _DRAWS_PER_PATH or drawn * parts[0].shape[1] > _MOST_VALUES
        )
        if hopeless and found < count:
            name = STATISTICS[worst := int(failures.argmax())]
            raise InputError(
                f"Only {found:,} of {drawn:,} paths passed the moment test, not {count:,}. "
                f"The {name} ({target[worst]:.4g} in the real season) failed in "
                f"{failures[worst] / drawn:.0%}. Raise the model's `{name}_tolerance`."
            )
    return [np.concatenate(part)[:count] for part in zip(*kept, strict=True)]
