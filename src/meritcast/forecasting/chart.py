"""What a product wants shown in the report, as data. The report draws it."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd


@dataclass(frozen=True)
class Chart:
    """A chart with ``frame``'s index across and a series per column, or ``frame`` as a table."""

    key: str
    title: str
    frame: pd.DataFrame
    kind: Literal["lines", "steps", "bars", "stack", "table"] = "lines"
    unit: str = ""
    band: tuple[str, str, str] | None = None  # lower column, upper column, label
    inner_band: tuple[str, str, str] | None = None
    shares: tuple[str, ...] = ()  # columns from 0 to 1, shaded behind the lines
    reference: str | None = None  # the column that the others are judged against
    below: tuple[str, ...] = ()  # columns that get a panel of their own, under the others
    below_unit: str = ""
    limits: tuple[float, float] | None = None  # of the vertical axis, where it is fixed
    cells: pd.DataFrame | None = None  # a table's values as text, if not in the usual form
