"""Charts as plain data for the page. They are kept, so that a daily report needs no numerics."""

import base64
import math
from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING, Any, Self

from meritcast.common.config import Strict
from meritcast.report.leaderboard import number

if TYPE_CHECKING:
    from meritcast.forecasting.chart import Chart


class Figure(Strict):
    """A chart as JSON values. The fields that ``Chart`` has too mean the same as there."""

    key: str
    title: str
    unit: str
    kind: str = "table"
    axis: str = ""  # The label of the horizontal axis.
    is_time: bool = False
    across: tuple[str | float, ...] = ()
    series: dict[str, tuple[float | None, ...]] = {}
    bands: tuple[tuple[str, str, str], ...] = ()  # The widest band comes first.
    shares: tuple[str, ...] = ()
    reference: str | None = None
    below: tuple[str, ...] = ()
    below_unit: str = ""
    limits: tuple[float, float] | None = None
    opens_until: str = ""  # The time at which the chart ends until a reader zooms out.
    cells: tuple[tuple[str, ...], ...] = ()  # A table's rows as they are shown, the headers first.
    # The same rows to six digits, for the table's CSV file.
    values: tuple[tuple[str, ...], ...] = ()
    png: str = ""  # The chart as a picture in base64, for MLflow and `dvc plots`.

    @classmethod
    def of(cls, chart: "Chart", png: bytes = b"") -> Self:
        """Return the figure of a chart, with any picture that was drawn of it."""
        frame = chart.frame
        axis = frame.index.name or ""
        about: dict[str, Any] = {"key": chart.key, "title": chart.title, "unit": chart.unit}
        if chart.kind == "table":
            shown = frame if chart.cells is None else chart.cells
            head = (axis, *frame)
            return cls(
                **about,
                cells=[[*map(_cell, row)] for row in (head, *shown.itertuples())],
                values=[[*map(_value, row)] for row in (head, *frame.itertuples())],
            )
        is_time = any(isinstance(place, datetime) for place in frame.index[:1])
        return cls(
            **about,
            kind=chart.kind,
            axis="time" if is_time else axis,
            is_time=is_time,
            across=[place.isoformat() if is_time else place for place in frame.index],
            series={str(name): [*map(_short, values)] for name, values in frame.items()},
            bands=[*filter(None, [chart.band, chart.inner_band])],
            shares=chart.shares,
            reference=chart.reference,
            below=chart.below,
            below_unit=chart.below_unit,
            limits=chart.limits,
            png=base64.b64encode(png).decode(),
        )


def pngs(figures: Iterable[Figure]) -> dict[str, bytes]:
    """Return the pictures of the figures that have one, by the figures' keys."""
    return {figure.key: base64.b64decode(figure.png) for figure in figures if figure.png}


def _short(value: float) -> float | None:
    return float(f"{value:z.6g}") if math.isfinite(value) else None


def _cell(value: Any) -> str:
    return number(value, "-") if isinstance(value, float) else str(value)


def _value(value: Any) -> str:
    short = _short(value) if isinstance(value, float) else value
    return "" if short is None else str(short)
