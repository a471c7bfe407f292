"""A walker's out-of-sample forecasts on disk, so that they are computed once."""

from pathlib import Path

import numpy as np

from meritcast.backtest.walk import Walker
from meritcast.common.files import check_format, replacing

_FORMAT = 1


def save_forecasts(walker: Walker, path: Path) -> None:
    arrays = {"format": np.array(_FORMAT)}
    for recipe, made in sorted(walker.made.items()):
        if not (days := sorted(made)):
            continue
        arrays[f"{recipe}.days"] = np.array([(day, len(made[day])) for day in days])
        arrays[f"{recipe}.forecasts"] = np.concatenate([made[day] for day in days])
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def load_forecasts(walker: Walker, path: Path) -> None:
    """Give ``walker`` the forecasts that were saved from the same rows, seed and code."""
    with np.load(path, allow_pickle=False) as arrays:
        check_format(path, {"format": int(arrays["format"])}, _FORMAT)
        for recipe in (name.removesuffix(".days") for name in arrays if name.endswith(".days")):
            days, sizes = arrays[f"{recipe}.days"].T
            forecasts = np.split(arrays[f"{recipe}.forecasts"], np.cumsum(sizes)[:-1])
            walker.made[recipe] = dict(zip(days.tolist(), forecasts, strict=True))
