"""A product's exhibits, drawn as PNG."""

import io
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator

from meritcast.products.exhibit import Exhibit

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999999"]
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


def draw(exhibit: Exhibit, subject: str) -> bytes:
    """Draw a chart. ``subject`` names the market in its title."""
    with mpl.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(10, 3.8), dpi=110)
        axes = figure.subplots()
        (_bars if exhibit.kind == "bars" else _lines)(axes, exhibit)
        axes.set_title(f"{exhibit.title}: {subject}", loc="left", fontweight="bold", y=1)
        axes.set(ylabel=exhibit.unit, xlabel=exhibit.frame.index.name or "")
        rows = -(-len(figure.legend(loc="lower center", ncols=6).texts) // 6)
        # Fixed margins, since an automatic layout draws everything twice.
        figure.subplots_adjust(left=0.075, right=0.935, top=0.92, bottom=0.17 + 0.055 * rows)
        figure.savefig(png := io.BytesIO(), format="png", metadata={"Software": None})
    return png.getvalue()


def _lines(axes: Axes, exhibit: Exhibit) -> None:
    frame = exhibit.frame
    if isinstance(frame.index, pd.DatetimeIndex):
        axes.xaxis.set_major_locator(locator := AutoDateLocator(tz=frame.index.tz))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=frame.index.tz))
    elif frame.index.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    if exhibit.band:
        lower, upper, label = exhibit.band
        axes.fill_between(frame.index, frame[lower], frame[upper], alpha=0.2, lw=0, label=label)
        frame = frame.drop(columns=[lower, upper])
    if exhibit.shares:
        behind, shares = axes.twinx(), frame[list(exhibit.shares)]
        behind.stackplot(frame.index, shares.T, labels=exhibit.shares, alpha=0.5, step="mid")
        behind.set(ylim=(0, 1), ylabel="probability")
        behind.grid(False)
        frame = frame.drop(columns=shares.columns)
    for name, values in frame.items():
        colour: dict[str, Any]
        colour = {"color": "#222222", "linestyle": "-"} if name == exhibit.reference else {}
        axes.plot(frame.index, values, linewidth=1 if colour else 1.5, label=name, **colour)
    axes.margins(x=0.01)


def _bars(axes: Axes, exhibit: Exhibit) -> None:
    frame = exhibit.frame
    places, width = np.arange(len(frame)), 0.8 / frame.shape[1]
    for number, (name, values) in enumerate(frame.items()):
        axes.bar(places - 0.4 + (number + 0.5) * width, values, width, label=name)
    axes.set_xticks(places, [str(label) for label in frame.index])
