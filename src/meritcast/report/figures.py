"""Charts as the page shows them: ready to be kept, so that they are drawn only once."""

import base64
from collections.abc import Iterable
from typing import Any, Self

import pandas as pd

from meritcast.common.config import Stored, Strict
from meritcast.forecasting.chart import Chart
from meritcast.report.health import Skill
from meritcast.report.leaderboard import label, number
from meritcast.report.plots import draw


class Figure(Strict):
    key: str
    title: str
    unit: str
    png: str = ""  # in base64
    cells: tuple[tuple[str, ...], ...] = ()  # of a table, headers first

    @classmethod
    def of(cls, chart: Chart, subject: str) -> Self:
        about: dict[str, Any] = {"key": chart.key, "title": chart.title, "unit": chart.unit}
        if chart.kind != "table":
            return cls(**about, png=base64.b64encode(draw(chart, subject)).decode())
        frame = chart.frame
        rows = [(frame.index.name or "", *frame), *frame.itertuples()]
        return cls(**about, cells=tuple(tuple(map(_cell, row)) for row in rows))


class Figures(Stored):
    key: str
    figures: tuple[Figure, ...]


def pngs(figures: Iterable[Figure]) -> dict[str, bytes]:
    return {figure.key: base64.b64decode(figure.png) for figure in figures if figure.png}


def live_figure(skill: Skill, subject: str) -> Figure:
    own = "issued or replayed" if skill.replayed else "as issued"
    frame = pd.DataFrame.from_dict(skill.daily, "index", columns=[own, "baseline"])
    span = f"day of the month, {frame.index[0]} to {frame.index[-1]}"
    frame = frame.rename(lambda date: int(date[-2:])).rename_axis(span)
    chart = Chart(
        "live",
        "Live forecasts" if skill.replayed else "Issued forecasts",
        frame,
        "bars",
        f"daily {label(skill.metric)}",
    )
    return Figure.of(chart, subject)


def _cell(value: Any) -> str:
    return number(value, "-") if isinstance(value, float) else str(value)
