"""The connection to the grid, which balances all other parts, and what it costs."""

import numpy as np
from pydantic import Field

from meritcast.common.config import Strict
from meritcast.decisions.program import Program, Vector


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

    def add(
        self,
        program: Program,
        draw: Vector,
        reach: tuple[np.ndarray, np.ndarray],
        prices: tuple[np.ndarray, np.ndarray],
        drawn: np.ndarray | float = 0,
    ) -> Vector:
        """Add the grid to a program, and return the MW that are bought.

        Args:
            program: The program.
            draw: The MW that all of the site takes.
            reach: The most that the site could take, and the most that it could give.
            prices: What a MWh costs to buy, and what it earns when sold.
            drawn: The MW that the site is known to have drawn. These may lie beyond the limits.
        """
        most_bought, most_sold = (mw.clip(0) for mw in reach)
        breach = 0
        if self.import_mw is not None and program.keeps(self.import_limit):
            most_bought = np.minimum(most_bought, np.maximum(self.import_mw, drawn))
            breach = program.breach(program.hours)
        if self.export_mw is not None and program.keeps(f"grid.export_mw ({self.export_mw:g})"):
            most_sold = np.minimum(most_sold, np.maximum(self.export_mw, -drawn))
        bought, sold = program.variables(most_bought), program.variables(most_sold)
        imported = bought + breach
        program.require(draw == imported - sold)
        buying, selling = prices
        program.pay("bought", imported * (buying * program.hours))
        program.pay("sold", sold * (-selling * program.hours))
        # Elsewhere, buying and selling at once gains nothing, so it needs no ban.
        program.never_both(bought, sold, (most_bought, most_sold), where=buying < selling)
        return imported
