"""A product's charts, drawn as PNG."""

import io
import math
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator

from meritcast.forecasting.chart import Chart

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999999"]
SIZE = (10, 3.8)  # In inches.
_LEGEND_COLUMNS = 6
_STYLE = {
    "axes.prop_cycle": cycler(linestyle=["-", "--"]) * cycler(color=_COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "text.parse_math": False,
}


def draw(chart: Chart, subject: str) -> bytes:
    """Return a chart as a PNG file. ``subject`` names the market in its title."""
    figure = Figure(figsize=SIZE, dpi=110)
    png = io.BytesIO()
    plot(chart, subject, figure).savefig(png, format="png", metadata={"Software": None})
    return png.getvalue()


def plot(chart: Chart, subject: str, figure: Figure) -> Figure:
    """Draw a chart on an empty figure. ``subject`` names the market in its title."""
    with mpl.rc_context(_STYLE):  # type: ignore[arg-type]
        axes = figure.subplots()
        if chart.kind == "bars":
            _bars(axes, chart)
        else:
            _lines(axes, chart)
        axes.set_title(f"{chart.title}: {subject}", loc="left", fontweight="bold", y=1)
        axes.set(ylabel=chart.unit, xlabel=chart.frame.index.name or "")
        legend = figure.legend(loc="lower center", ncols=_LEGEND_COLUMNS)
        rows = math.ceil(len(legend.texts) / _LEGEND_COLUMNS)
        # Fixed margins, since an automatic layout draws everything twice.
        figure.subplots_adjust(left=0.075, right=0.935, top=0.92, bottom=0.17 + 0.055 * rows)
    return figure


def _lines(axes: Axes, chart: Chart) -> None:
    frame = chart.frame
    if isinstance(frame.index, pd.DatetimeIndex):
        locator = AutoDateLocator(tz=frame.index.tz)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=frame.index.tz))
    elif frame.index.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    if chart.band:
        lower, upper, label = chart.band
        axes.fill_between(frame.index, frame[lower], frame[upper], alpha=0.2, lw=0, label=label)
        frame = frame.drop(columns=[lower, upper])
    if chart.shares:
        behind = axes.twinx()
        shares = frame[list(chart.shares)]
        behind.stackplot(frame.index, shares.T, labels=chart.shares, alpha=0.5, step="mid")
        behind.set(ylim=(0, 1), ylabel="probability")
        behind.grid(False)
        frame = frame.drop(columns=shares.columns)
    for name, values in frame.items():
        colour: dict[str, Any]
        colour = {"color": "#222222", "linestyle": "-"} if name == chart.reference else {}
        axes.plot(frame.index, values, linewidth=1 if colour else 1.5, label=name, **colour)
    axes.margins(x=0.01)


def _bars(axes: Axes, chart: Chart) -> None:
    frame = chart.frame
    places = np.arange(len(frame))
    width = 0.8 / frame.shape[1]
    for number, (name, values) in enumerate(frame.items()):
        axes.bar(places - 0.4 + (number + 0.5) * width, values, width, label=name)
    axes.set_xticks(places, [str(label) for label in frame.index])
