"""What reading a meter gives."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

Kind = Literal["load", "solar", "grid"]


@dataclass(frozen=True)
class Readings:
    """A meter's power on a grid.

    Attributes:
        mw: The mean MW by the start of its interval, sorted, on the market's clock. A gap, or a
            value that was set aside, has no row.
        step: The length of the grid's intervals, which divides the market's interval.
        period: How long one of the meter's own values usually lasts.
        notes: Whole sentences on what was turned, set aside or guessed.
    """

    mw: pd.Series
    step: pd.Timedelta
    period: pd.Timedelta
    notes: tuple[str, ...]
