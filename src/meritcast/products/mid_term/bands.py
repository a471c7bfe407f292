"""Quantiles for months ahead, which are wider where load and gas are projected."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.conformal import Conformal
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.products.mid_term.conditional import GIVEN, PROJECTED


class _Bands(Conformal):
    adaptive = False

    def error_hints(self, rows: Rows, profile: np.ndarray) -> list[np.ndarray]:
        size = np.abs(rows["forecast"])
        return [size, size * profile, size * np.sqrt(rows["lead"])]


class TwoWays(Calibrator):
    """Bands from the errors on given inputs where they are given, and else on projected ones."""

    def __init__(self, rules: Rules, levels: Sequence[float], inputs: str) -> None:
        self.rules, self.levels, self.way = rules, levels, GIVEN if inputs == "given" else PROJECTED

    def fit(self, record: Rows) -> Self:
        ways = (
            record.plus({"forecast": record["forecast"][:, way]}) for way in (self.way, PROJECTED)
        )
        self.errors_ = [_Bands(self.rules, self.levels).fit(way).state for way in ways]
        return self

    def apply(self, rows: Rows) -> dict[str, np.ndarray]:
        given, rows, bands = rows["given"] & (self.way == GIVEN), rows.plus(self.plain(rows)), []
        for errors in self.errors_:
            (conformal := _Bands(self.rules, self.levels)).state = errors
            bands.append(conformal.apply(rows))
        columns = {name: np.where(given, bands[0][name], bands[1][name]) for name in bands[0]}
        return columns | {"inputs": np.where(given, "given", "projected")}

    def plain(self, rows: Rows) -> dict[str, np.ndarray]:
        return {"forecast": rows["forecast"][:, self.way]}
