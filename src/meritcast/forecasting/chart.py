"""What a product wants shown in the report, as data. The report draws it."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd


@dataclass(frozen=True)
class Chart:
    """A chart with ``frame``'s index across and a series per column, or ``frame`` as a table.

    Attributes:
        key: The chart's name in files and links.
        title: The heading.
        frame: The values.
        kind: How the values are drawn.
        unit: The label of the vertical axis, or a table's caption.
        band: The lower column, the upper column and the label of a shaded band.
        inner_band: The same, for a narrower band.
        shares: Columns with values from 0 to 1, which are shaded behind the lines.
        reference: The column that the other columns are judged against.
        below: Columns that get a second panel, under the first.
        below_unit: The label of that panel's vertical axis.
        limits: The ends of the vertical axis, if they are fixed.
        cells: A table's values as text, if they are not to be shown in the usual form.
    """

    key: str
    title: str
    frame: pd.DataFrame
    kind: Literal["lines", "steps", "bars", "stack", "table"] = "lines"
    unit: str = ""
    band: tuple[str, str, str] | None = None
    inner_band: tuple[str, str, str] | None = None
    shares: tuple[str, ...] = ()
    reference: str | None = None
    below: tuple[str, ...] = ()
    below_unit: str = ""
    limits: tuple[float, float] | None = None
    cells: pd.DataFrame | None = None
