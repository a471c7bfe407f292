"""The connection to the grid, which balances all other parts, and what it costs."""

import numpy as np
from pydantic import Field

from meritcast.common.config import Strict
from meritcast.decisions.program import Numbers, Program


class Tariff(Strict):
    import_fee: float = 0  # per MWh
    export_fee: float = 0
    tax: float = Field(0, ge=0, lt=1)  # a share of what is bought, with its fee

    def buying(self, price: np.ndarray) -> np.ndarray:
        return (price + self.import_fee) * (1 + self.tax)

    def selling(self, price: np.ndarray) -> np.ndarray:
        return price - self.export_fee

    def bill(self, mwh: np.ndarray, price: np.ndarray) -> np.ndarray:
        """Return the cost of ``mwh`` from the grid. Both are negative for what is sold."""
        return mwh * np.where(mwh > 0, self.buying(price), self.selling(price))


class Grid(Strict):
    import_mw: float | None = Field(None, ge=0)
    export_mw: float | None = Field(None, ge=0)

    @property
    def most_export(self) -> float:
        return np.inf if self.export_mw is None else self.export_mw

    @property
    def most_import(self) -> float:
        return np.inf if self.import_mw is None else self.import_mw

    def add(self, program: Program, price: np.ndarray, tariff: Tariff) -> None:
        """Add it last, as it takes what the others draw."""

        def most(sign: int) -> Numbers:
            own = (max(sign * mw, 0) * program.upper[variable] for mw, variable in program.draws)
            return np.maximum(sum(own, sign * program.fixed_draw), 0)

        bought, sold = program.variable(most(1)), program.variable(most(-1))
        fixed, draws = -program.fixed_draw, program.draws
        program.require(*draws, (-1, bought), (1, sold), lower=fixed, upper=fixed)
        for key, flow in {"import_mw": bought, "export_mw": sold}.items():
            if (mw := getattr(self, key)) is not None:
                program.require((1, flow), upper=mw, limit=f"grid.{key} ({mw:g})")
        buying, selling = tariff.buying(price), tariff.selling(price)
        program.cost(buying * program.hours, bought)
        program.cost(-selling * program.hours, sold)
        program.never_both(bought, sold, where=buying < selling)
        program.columns["grid_mw"] = lambda x: x[bought] - x[sold]
