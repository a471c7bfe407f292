"""Keeping a comparison or a sizing: in MLflow, and on its market's report."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.common.files import digest
from meritcast.forecasting.chart import Chart
from meritcast.project.locks import registry_lock
from meritcast.project.paths import MarketPaths
from meritcast.project.report import write_page
from meritcast.registry.analyses import log_analysis
from meritcast.registry.store import Store, store_errors
from meritcast.report.analysis import Analysis
from meritcast.report.figures import Figure
from meritcast.report.plots import draw

_MOST_SHOWN = 6  # A report shows so many analyses. MLflow keeps them all.


def keep_analysis(
    paths: MarketPaths,
    kind: str,
    title: str,
    chart: Chart,
    table: pd.DataFrame,
    lines: Sequence[str],
    settings: Mapping[str, object],
) -> str:
    """Keep an analysis, and return a sentence on where it is.

    Args:
        paths: The market's paths. A market that the project does not run has no report.
        kind: The command.
        title: What was analysed. A later analysis of the same title replaces it on the report.
        chart: The chart.
        table: The results, with a label for each row as the index.
        lines: The verdicts and notes.
        settings: What the command was given.
    """
    experiment, places = f"{paths.market}-analyses", []
    if paths.has_table and paths.report.exists():
        figures = Figure.of(chart), Figure.of(Chart("results", "Results", table, "table"))
        made = datetime.now(UTC).isoformat(timespec="seconds")
        analysis = Analysis(title=title, made=made, lines=tuple(lines), figures=figures)
        analysis.save(paths.analyses / f"{kind}-{digest(title)[:12]}.json")
        by_age = sorted(paths.analyses.glob("*.json"), key=lambda file: file.stat().st_mtime)
        for file in by_age[:-_MOST_SHOWN]:
            file.unlink()
        with suppress(InputError):  # The next run writes the report anew, and tells of any fault.
            write_page(paths)
            places.append(f"on {paths.report}")
    try:
        with registry_lock(paths), store_errors():
            store = Store(paths.home)
            png = draw(chart, paths.market)
            log_analysis(store, experiment, (kind, title), table, png, lines, settings)
    except InputError as error:
        return f"The result is not in MLflow. {error}"
    places.append(f"in MLflow's experiment {experiment}")
    return f"The chart is {', and '.join(places)}."
