"""Where the models of one market and product stand."""

import math
from collections.abc import Sequence

from tabulate import tabulate

from meritcast.common.config import Stored, Strict

_LABELS = {
    "rmae": "rMAE",
    "mape": "MAPE %",
    "smape": "sMAPE %",
    "mpce": "MPCE %",
    "cost": "Cost",
    "battery_share": "Battery profit %",
    "energy": "Energy score",
    "averages_held": "Averages in 90% band",
    "ranges_held": "Ranges in 90% band",
    "mae_given": "MAE, given",
    "mae_projected": "MAE, projected",
    "correlation": "Corr. %",
    "fitting_rate": "Fit %",
}
_MEANINGS = {
    "mae": "the mean absolute error: how far a forecast is from the price, on average",
    "rmse": "the root mean squared error, which weighs large misses more",
    "mpce": "the percentage of hours that were put on the wrong side of a threshold",
    "cost": "the mean cost of the hours' wrong classes, by your `cost` matrix",
    "crps": "the error of a whole set of paths, in the price's unit; for one path it is the MAE",
}
LEGEND = (
    "p is the two-sided Diebold-Mariano test on the recent days. Above 0.05, a difference may be "
    "luck.",
    "A decision's figures are those of the promotion test, so they may differ from the table's. "
    "That test is one-sided, and takes the tuned settings on the compared days that tuning did "
    "not see.",
)


class Entry(Strict):
    """One model's row of a leaderboard."""

    model: str
    role: str  # It is `champion`, `ex-champion`, `challenger`, `baseline` or empty.
    cross_validation: float | None  # A champion's recipe from an earlier tuning has none.
    scores: dict[str, float | None]  # The scores on the held-out days.
    tuning: str = ""  # What tuning has changed.
    compared: float | None = None  # The score of the model's defaults on the compared days.
    p: float | None = None  # Of the two-sided test against the reference, on the held-out days.


class Leaderboard(Stored):
    """The models of one market and product by rank, and the decision on the champion."""

    market: str
    product: str
    simulated: bool
    decision: str
    metric: str = ""
    held_out: tuple[str, ...] = ()  # The first and the last date, as in `compared`.
    compared: tuple[str, ...] = ()
    entries: tuple[Entry, ...] = ()  # There are none if the product was skipped.
    skipped: dict[str, str] = {}
    note: str = ""
    reference: str = ""  # The model that each `p` tests against, in words.

    @property
    def subject(self) -> str:
        """The market's name, as titles show it."""
        return subject(self.market, self.simulated)

    @property
    def windows(self) -> str:
        """The dates of the held-out and the compared days, in words."""
        spans = {"recent days": self.held_out, "defaults compared": self.compared}
        return ", ".join(f"{what} {' to '.join(span)}" for what, span in spans.items() if span)

    @property
    def has_tests(self) -> bool:
        """Whether any model has a p-value, so that the board needs the ``LEGEND``."""
        return any(entry.p is not None for entry in self.entries)

    def text(self, most: int = 6) -> str:
        """Return the board for a terminal: the first ``most`` models, and any with a role."""
        if not self.entries:
            return f"{self.subject}, {self.product}\n  {self.decision}"
        metric = label(self.metric)
        against = f", p against {self.reference}" if self.has_tests else ""
        headers = ("model", f"compared {metric}", f"CV {metric}", f"recent {metric}", "p", "")
        rows = [
            (
                entry.model,
                number(entry.compared, "-"),
                number(entry.cross_validation, "-"),
                number(entry.scores[self.metric]),
                p_value(entry.p),
                entry.role,
            )
            for place, entry in enumerate(self.entries)
            if place < most or entry.role
        ]
        return "\n".join(
            [
                f"{self.subject}, {self.product}: {self.windows}{against}",
                *(f"  {line}" for line in text_table(headers, rows, "<>>>><")),
                *(f"  Skipped {model}: {reason}." for model, reason in self.skipped.items()),
                *(f"  {line}" for line in (self.note, self.decision) if line),
            ]
        )


def subject(market: str, simulated: bool) -> str:
    """Return a market's name for a title, which says so if the market is simulated."""
    return f"{market} (simulated)" if simulated else market


def text_table(headers: Sequence[str], rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """Return a table's lines. ``sides`` has ``<`` or ``>`` for each column, to align it by."""
    alignment = ["left" if side == "<" else "right" for side in sides]
    text = tabulate([headers, *rows], tablefmt="plain", colalign=alignment, disable_numparse=True)
    return text.splitlines()


def defined(scores: dict[str, float]) -> dict[str, float | None]:
    """Return scores as JSON can hold them."""
    return {name: value if math.isfinite(value) else None for name, value in scores.items()}


def label(metric: str) -> str:
    """Return a metric's name as people read it, such as ``rMAE``."""
    if metric.startswith("coverage_"):
        return f"In {metric.removeprefix('coverage_')}% band"
    if metric in _LABELS:
        return _LABELS[metric]
    is_abbreviation = len(metric) <= 4
    return metric.upper() if is_abbreviation else metric.replace("_", " ").capitalize()


def meaning(metric: str) -> str:
    """Return a sentence that explains a metric, or nothing if there is none."""
    return f"{label(metric)} is {_MEANINGS[metric]}." if metric in _MEANINGS else ""


def p_value(p: float | None) -> str:
    """Return a p-value as text, or a dash if there is none."""
    if p is None or math.isnan(p):
        return "-"
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def number(value: float | None, otherwise: str = "undefined") -> str:
    """Return a score as text, or ``otherwise`` if it is missing or not finite."""
    if value is None or not math.isfinite(value):
        return otherwise
    return f"{value:z,.3f}" if abs(value) < 10 else f"{value:,.2f}"
