"""``meritcast compare``."""

from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path

from meritcast.api.compare import ComparisonResult, compare
from meritcast.cli.output import (
    about,
    check_out,
    check_plot,
    emit,
    open_market,
    overrides,
    save_plot,
    say,
    title_of,
    warn_of_quality,
)
from meritcast.common.errors import InputError
from meritcast.forecasting.prices import split_by_lead
from meritcast.project.paths import ProjectPaths
from meritcast.project.roster import name_of_file
from meritcast.report.leaderboard import label, number, p_value, subject, text_table


def run(arguments: Namespace) -> None:
    """Print a row of scores for each model, and say on standard error how the models compare."""
    check_out(arguments.out)
    check_plot(arguments.plot)
    file = _market_file(arguments)
    params = overrides(arguments.set)
    market = open_market(file, arguments.series) if file else None
    with about(file) if file else nullcontext():
        result = compare(
            market if market is not None else arguments.files,
            arguments.product,
            arguments.start,
            arguments.end,
            models=arguments.models,
            trials=arguments.trials,
            params=params,
            quotes=arguments.quotes,
            after_auction=arguments.after_auction,
            series=arguments.series,
        )
    # The CSV has no quotes, and a file's name may hold a comma.
    names = result.table["model"].str.replace(r'[,"\r\n]', "_", regex=True)
    emit(result.table.assign(model=names), arguments.out)
    if file and market is not None:
        warn_of_quality(market)
        name = subject(title_of(file, arguments.series), market.rules.simulated)
        say(f"{name}, {arguments.product or 'day_ahead'}, {arguments.start} to {arguments.end}")
    say(*result.notes, *_lines_of(result), *result.verdicts)
    if arguments.plot:
        save_plot(arguments.plot, result.chart, result._subject)
    if (project := ProjectPaths(Path())).params.exists():
        say(_keep(project, file, result, arguments))


def _keep(
    project: ProjectPaths, file: Path | None, result: ComparisonResult, arguments: Namespace
) -> str:
    from meritcast.operation.analyses import keep_analysis  # MLflow is slow to import.

    listed = name_of_file(project, file, arguments.series or "price")
    title = ", ".join(sorted(result.table["model"]))
    if file:
        title += f" in {arguments.product or 'day_ahead'}, {arguments.start} to {arguments.end}"
    table = result.table.set_index("model")
    shown = [*split_by_lead(dict.fromkeys(table.columns.drop("p")))[0], "p"]
    keys = ("product", "series", "models", "start", "end", "trials", "set")
    settings = {key: getattr(arguments, key) for key in keys} | {
        "files": [f.name for f in arguments.files]
    }
    paths = project.of_market(listed or (f"{file.stem}-unlisted" if file else "backtests"))
    lines = [*result.verdicts, *result.notes]
    return keep_analysis(paths, "compare", title, result.chart, table[shown], lines, settings)


def _market_file(arguments: Namespace) -> Path | None:
    """Return the market file to backtest on, or None if the files are backtests that exist."""
    files = arguments.files
    is_market = [file.suffix.lower() in (".yaml", ".yml") for file in files]
    if not any(is_market):
        return None
    if len(files) > 1:
        raise InputError("Give one market file, or else only the CSV files of backtests.")
    for flag in ("models", "start", "end"):
        if getattr(arguments, flag) is None:
            raise InputError(f"--{flag} is required with a market. See `meritcast compare --help`.")
    return files[0]


def _lines_of(result: ComparisonResult) -> list[str]:
    """Return the table for a terminal, without the scores of single leads."""
    overall, _ = split_by_lead(dict.fromkeys(result.table.columns.drop(["model", "p"])))
    header = ("model", *map(label, overall), "p")
    rows = [
        (row["model"], *(number(row[key], "-") for key in overall), p_value(row["p"]))
        for _, row in result.table.iterrows()
    ]
    return text_table(header, rows, "<" + ">" * (len(header) - 1))
