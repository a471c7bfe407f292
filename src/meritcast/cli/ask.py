"""``meritcast forecast`` and ``meritcast request``."""

import json
from argparse import Namespace
from datetime import datetime
from typing import Any

from meritcast.cli.output import check_out, emit, say
from meritcast.common.errors import InputError, choices
from meritcast.market.table import Market
from meritcast.pipeline.layout import MarketPaths, Paths, home
from meritcast.products.catalog import product_class
from meritcast.registry.champion import Champion
from meritcast.report.leaderboard import subject
from meritcast.sources.assumptions import read_assumptions

_OPTIONS = ("issued", "months", "output", "start", "end", "count", "seed")


def forecast(arguments: Namespace) -> None:
    check_out(arguments.out)
    champion, question = _prepare(arguments)
    emit(champion.answer(question), arguments.out)


def request(arguments: Namespace) -> None:
    _, question = _prepare(arguments)
    table = question["table"]
    cells = table.astype(object).where(table.notna(), None)
    split = {"columns": list(table), "data": cells.to_numpy().tolist()}
    print(json.dumps({"dataframe_split": split, "params": question["params"]}, allow_nan=False))


def _prepare(arguments: Namespace) -> tuple[Champion, dict[str, Any]]:
    kind, market = product_class(arguments.product), _ingested(arguments.name)
    if reason := kind.pointless(market.rules):
        raise InputError(f"{arguments.name} has no {kind.name} forecast, as {reason}.")
    champion = Champion.of(home(), Paths(arguments.name, arguments.product).name)
    options = {name: getattr(arguments, name) for name in _OPTIONS}
    if arguments.assume:
        columns = kind(market.rules, kind.Params()).assumed
        options["assume"] = read_assumptions(arguments.assume, columns, market.rules.clock)
    try:
        question = champion.request(market.table, **options)
    except InputError as error:
        raise InputError(f"{arguments.name}: {error}") from None
    issued, trained_at = question["params"]["issued"], question["trained_at"]
    say(f"{subject(arguments.name, market.rules.simulated)}, {arguments.product}, issued {issued}")
    if question["note"]:
        say(question["note"])
    if datetime.fromisoformat(issued) < datetime.fromisoformat(trained_at):
        say(
            f"The champion has learnt from data up to {trained_at}, so this forecast has "
            "hindsight. To judge accuracy, use `meritcast backtest`."
        )
    return champion, question


def _ingested(name: str) -> Market:
    path = MarketPaths(name).table
    if path.exists():
        return Market.load(path)
    if names := sorted(file.stem for file in MarketPaths("any").table.parent.glob("*.parquet")):
        raise InputError(
            f"The project has no market '{name}'. {choices(name, names)} "
            "For a new one, list it in params.yaml and run `dvc repro`."
        )
    raise InputError(f"{path} is missing. Go to a project's folder, and run `dvc repro` first.")
