"""Comparing models on the same days: which one is better, and whether that may be luck."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from meritcast.api.backtest import span_of
from meritcast.api.backtest_models import BacktestResult, backtest_models
from meritcast.api.compared import Compared, Given, on_shared_intervals
from meritcast.api.market import require_market
from meritcast.api.request import QuotesFile
from meritcast.common.errors import InputError
from meritcast.forecasting.chart import Chart
from meritcast.market.screen import screened
from meritcast.market.table import MarketData
from meritcast.report.leaderboard import label, p_value
from meritcast.scoring.significance import two_sided_p

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIGNIFICANCE = 0.05  # A verdict calls a difference with a lower p-value unlikely to be luck.


@dataclass(frozen=True)
class ComparisonResult:
    """The scores of several models on the same intervals, as ``meritcast.compare`` returns them.

    Attributes:
        table: A row per model, the best first: ``model``, the scores, and ``p``. That is the
            two-sided p-value of the Diebold-Mariano test against the ``reference``. It is NaN for
            the reference, and where there are too few days for a test.
        reference: The first model named.
        metric: The score by which the rows are sorted, such as ``mae``.
        verdicts: A sentence for each other model, on how it did against the reference.
        notes: Sentences on what was left out, skipped or tuned.
        losses: The mean loss of each day's issues, with a column per model. The test uses these.
        backtests: Each model's whole backtest by name, unless it was given as a table.
        chart: The data that ``plot`` draws.
    """

    table: pd.DataFrame
    reference: str
    metric: str
    verdicts: tuple[str, ...] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    losses: pd.DataFrame = field(repr=False)
    backtests: dict[str, BacktestResult] = field(repr=False)
    chart: Chart = field(repr=False)
    _subject: str = field(repr=False)

    def plot(self) -> "Figure":
        """Return the loss that each model saves on the reference over time, as a pyplot figure."""
        from matplotlib import pyplot

        from meritcast.report.plots import SIZE, plot

        return plot(self.chart, self._subject, pyplot.figure(figsize=SIZE))


def compare(
    source: MarketData | Sequence[Given] | Mapping[str, Given],
    product: str | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    *,
    models: str | Sequence[str] | None = None,
    trials: int = 0,
    params: Mapping[str, Any] | None = None,
    quotes: QuotesFile = None,
    after_auction: bool = False,
    series: str | None = None,
) -> ComparisonResult:
    """Score several models on the same intervals, and test each one against the first.

    Args:
        source: A market to backtest the ``models`` on. Or backtests that exist, as a list or as a
            dict by name, which take no other argument. Each is a ``BacktestResult``, or a frame or
            a CSV file with the columns ``time``, ``forecast`` and ``actual``.
        product: By default ``day_ahead``.
        start: The first day, on the market's clock.
        end: The last day.
        models: Two or more names. The first is the reference.
        trials: Tune each model first with this many trials, on the days before ``start``.
        params: Keys of params.yaml to override, such as ``day_ahead.quantiles``.
        quotes: Forward prices as a file or a frame, in place of the market's.
        after_auction: Compare each day's second issue, which follows the auction's results.
        series: Forecast this series of the market, in place of its price.

    Example::

        days = "2024-04-01", "2024-04-14"
        comparison = meritcast.compare(market, "day_ahead", *days, models=["naive", "lear"])
        print(comparison.table[["model", "mae", "p"]], comparison.verdicts)
    """
    if isinstance(source, BacktestResult):
        source = [source]
    if isinstance(source, list | tuple | Mapping):
        options = {"product": product, "start": start, "end": end, "models": models}
        others = {
            "trials": trials,
            "params": params,
            "after_auction": after_auction,
            "series": series,
        }
        given = [name for name, value in {**options, **others}.items() if value]
        if quotes is not None:
            given.append("quotes")
        if given:
            raise InputError(f"`{given[0]}` does not go with backtests that exist. Leave it out.")
        return _comparison_of(_by_name(source))

    market = require_market(source, series)
    names = _model_names(models)
    results = backtest_models(
        screened(market),
        product or "day_ahead",
        *span_of(start, end),
        models=names,
        trials=trials,
        params=params,
        quotes=quotes,
        paths=None,
        after_auction=after_auction,
    )
    return _comparison_of(dict(zip(names, results, strict=True)))


def _model_names(models: str | Sequence[str] | None) -> list[str]:
    """Return the names in a list or between commas. Refuse a repeated name, or fewer than two."""
    listed = models.split(",") if isinstance(models, str) else list(models or ())
    if not all(isinstance(name, str) for name in listed):
        raise InputError("`models` takes names. Put your own model in models/<product>/<name>.py.")
    names = [name.strip() for name in listed if name.strip()]
    if len(names) < 2:
        raise InputError("`models` needs two or more names. The first one is the reference.")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"`models` names {name} twice. Name each model once.")
    return names


def _by_name(backtests: Sequence[Given] | Mapping[str, Given]) -> dict[str, Given]:
    """Return the backtests by name. In a list, that is a result's model or a file's stem."""
    if len(backtests) < 2:
        raise InputError("A comparison needs two or more backtests. The first is the reference.")
    if isinstance(backtests, Mapping):
        return {str(name): backtest for name, backtest in backtests.items()}
    stems = [Path(file).stem for file in backtests if isinstance(file, str | PathLike)]
    named: dict[str, Given] = {}
    for backtest in backtests:
        if isinstance(backtest, BacktestResult):
            name = backtest.model
        elif isinstance(backtest, str | PathLike):
            file = Path(backtest)
            name = file.stem if stems.count(file.stem) == 1 else file.as_posix()
            if name in named:
                raise InputError(f"{file} is given twice. Name each backtest once.")
        else:
            raise InputError("A table in a list has no name. Give the backtests as a dict by name.")
        if name in named:
            raise InputError(f"Two backtests are named {name}. Give them as a dict by name.")
        named[name] = backtest
    return named


def _comparison_of(backtests: Mapping[str, Given]) -> ComparisonResult:
    compared = on_shared_intervals(backtests)
    reference, metric, losses = next(iter(backtests)), compared.metric, compared.losses
    table = pd.DataFrame.from_dict(compared.scores, orient="index")
    table["p"] = {
        name: two_sided_p(losses[name].to_numpy(), losses[reference].to_numpy(), compared.overlap)
        for name in backtests
        if name != reference
    }
    table = table.sort_values(metric, kind="stable").rename_axis("model")

    results = {name: one for name, one in backtests.items() if isinstance(one, BacktestResult)}
    notes = [*_notes_of(results, len(backtests)), *compared.notes]
    if table["p"].isna().all():
        days = "1 day" if len(losses) == 1 else f"{len(losses)} days"
        notes.append(f"There is no p-value, as the issues of {days} are too few for a test.")
    return ComparisonResult(
        table=table.reset_index(),
        reference=reference,
        metric=metric,
        verdicts=tuple(
            _verdict(table, name, reference, metric) for name in table.index.drop(reference)
        ),
        notes=tuple(notes),
        losses=losses,
        backtests=results,
        chart=_chart(compared, table, reference),
        _subject=next((result._subject for result in results.values()), "backtests"),
    )


def _notes_of(results: Mapping[str, BacktestResult], count: int) -> list[str]:
    """Return each note once. A note that not all ``count`` backtests have names its backtests."""
    owners: dict[str, list[str]] = {}
    for name, result in results.items():
        for note in dict.fromkeys(result.notes):
            owners.setdefault(note, []).append(name)
    notes = []
    for note, names in owners.items():
        is_clear = len(names) == count or any(note.startswith(f"{name}: ") for name in names)
        notes.append(note if is_clear else f"{', '.join(names)}: {note}")
    return notes


def _verdict(table: pd.DataFrame, name: str, reference: str, metric: str) -> str:
    """Say by how much a model's score differs from the reference's, and whether that is luck."""
    score, to_beat = table[metric][name], table[metric][reference]
    if score == to_beat:
        return f"{name} has the same {label(metric)} as {reference}."
    size = f"{abs(score / to_beat - 1):.1%} " if to_beat else ""
    direction = "lower" if score < to_beat else "higher"
    difference = f"{name}'s {label(metric)} is {size}{direction} than {reference}'s"
    p = table["p"][name]
    if np.isnan(p):
        return f"{difference}."
    luck = "is unlikely to be luck" if p < _SIGNIFICANCE else "may be luck"
    return f"{difference}, which {luck} (p {p_value(p)})."


def _chart(compared: Compared, table: pd.DataFrame, reference: str) -> Chart:
    """Return the running sums of the loss saved. A single day has no course, so it gets bars."""
    if len(compared.losses) == 1:
        name = label(compared.metric)
        scores = table[compared.metric].to_frame(name)
        return Chart("comparison", f"{name} by model", scores, "bars", name)
    losses = compared.losses[table.index].rename_axis(columns=None)
    saved = losses.rsub(losses[reference], axis=0).cumsum()
    loss = "MSE" if compared.metric == "rmse" else label(compared.metric)
    return Chart(
        "comparison",
        f"Loss saved against {reference}",
        saved,
        unit=f"daily {loss} saved, summed",
        reference=reference,
    )
