"""The connection to the grid, which balances all other parts, and what it costs."""

import numpy as np
from pydantic import Field

from meritcast.common.config import Strict
from meritcast.decisions.program import Program


class Tariff(Strict):
    """What a site pays beside the market's price. All prices here are per MWh.

    Attributes:
        import_fee: The fee on each MWh that is bought.
        export_fee: The fee on each MWh that is sold.
        tax: The tax on what is bought, as a share of the price and the import fee.
    """

    import_fee: float = 0
    export_fee: float = 0
    tax: float = Field(0, ge=0, lt=1)

    def buying(self, price: np.ndarray) -> np.ndarray:
        """Return what a MWh from the grid costs, at the market's ``price``."""
        return (price + self.import_fee) * (1 + self.tax)

    def selling(self, price: np.ndarray) -> np.ndarray:
        """Return what a MWh to the grid earns, at the market's ``price``."""
        return price - self.export_fee

    def bill(self, mwh: np.ndarray, price: np.ndarray) -> np.ndarray:
        """Return the cost of ``mwh`` from the grid. Energy and cost are negative for a sale."""
        return mwh * np.where(mwh > 0, self.buying(price), self.selling(price))


class Grid(Strict):
    """The limits of the connection to the grid.

    Attributes:
        import_mw: The most that the site may draw, or None for no limit.
        export_mw: The most that the site may feed in, or None for no limit.
    """

    import_mw: float | None = Field(None, ge=0)
    export_mw: float | None = Field(None, ge=0)

    @property
    def most_export(self) -> float:
        """The export limit in MW, which is infinite if none is stated."""
        return np.inf if self.export_mw is None else self.export_mw

    @property
    def most_import(self) -> float:
        """The import limit in MW, which is infinite if none is stated."""
        return np.inf if self.import_mw is None else self.import_mw

    @property
    def import_limit(self) -> str:
        """The name that the import limit has in a program, and in messages."""
        return f"grid.import_mw ({self.most_import:g})"

    def add(self, program: Program, price: np.ndarray, tariff: Tariff) -> None:
        """Add the grid to a program. Add it last, as it balances what all other parts draw.

        Args:
            program: The program, with all other parts in it.
            price: The market's price per MWh in each interval.
            tariff: What the site pays beside that price.
        """
        bought = program.variable(_largest_flow(program, direction=1))
        sold = program.variable(_largest_flow(program, direction=-1))
        # What the parts draw, with the fixed draw, equals what is bought less what is sold.
        balance = -program.fixed_draw
        program.require(*program.draws, (-1, bought), (1, sold), lower=balance, upper=balance)
        if self.import_mw is not None:
            program.require((1, bought), upper=self.import_mw, limit=self.import_limit)
        if self.export_mw is not None:
            limit = f"grid.export_mw ({self.export_mw:g})"
            program.require((1, sold), upper=self.export_mw, limit=limit)
        buying, selling = tariff.buying(price), tariff.selling(price)
        program.cost(buying * program.hours, bought)
        program.cost(-selling * program.hours, sold)
        # Elsewhere, buying and selling at once gains nothing, so it needs no ban.
        program.never_both(bought, sold, where=buying < selling)
        program.columns["grid_mw"] = lambda x: x[bought] - x[sold]


def _largest_flow(program: Program, direction: int) -> np.ndarray:
    """Return the most MW that the parts can draw (``direction`` 1) or feed in (-1) together."""
    total = direction * program.fixed_draw
    for mw, variable in program.draws:
        total = total + max(direction * mw, 0) * program.upper[variable]
    return np.maximum(total, 0)
