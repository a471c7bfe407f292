"""``meritcast forecast`` and ``meritcast request``."""

import json
import re
from argparse import Namespace
from datetime import datetime
from pathlib import Path
from typing import Any

from meritcast.api.champion import Question, question
from meritcast.cli.output import (
    about,
    check_out,
    emit,
    open_market,
    overrides,
    say,
    warn_of_quality,
)
from meritcast.common.errors import InputError
from meritcast.market.quotes import Quotes
from meritcast.market.rules import Rules
from meritcast.project.paths import Paths
from meritcast.report.leaderboard import subject
from meritcast.walk.request import late_inputs

_OPTIONS = ("assume", "quotes", "months", "output", "start", "end", "count", "seed", "paths")


def forecast(arguments: Namespace) -> None:
    check_out(arguments.out)
    is_file = not re.fullmatch(r"[\w-]+", arguments.name)  # as no market's name is
    if not is_file and (arguments.model or arguments.set):
        raise InputError(
            "--model and --set go with a market file. In a project, the champion answers."
        )
    asked = _trained_now(arguments) if is_file else _question(arguments)
    emit(reply := asked.answer(arguments.explain), arguments.out)
    if late := late_inputs(reply):
        say(f"Forecast without {', '.join(late)}, which had not come by the issue time.")


def request(arguments: Namespace) -> None:
    request = _question(arguments).request
    table = request["table"]
    cells = table.astype(object).where(table.notna(), None)
    split = {"columns": list(table), "data": cells.to_numpy().tolist()}
    print(json.dumps({"dataframe_split": split, "params": request["params"]}, allow_nan=False))


def _question(arguments: Namespace) -> Question:
    paths = Paths(Path(), arguments.name, arguments.product)
    return _introduced(question(paths, arguments.issued, _options(arguments)), paths.market)


def _trained_now(arguments: Namespace) -> Question:
    from meritcast.api.one_off import one_off_question  # its imports are slow, and seldom needed

    file, params = Path(arguments.name), overrides(arguments.set)
    market, options = open_market(file), _options(arguments)
    with about(file):
        asked, model, notes = one_off_question(
            market, arguments.product, arguments.model, params, arguments.issued, options
        )
    warn_of_quality(market)
    return _introduced(asked, file.stem, f"By {model}, trained now.", *notes)


def _options(arguments: Namespace) -> dict[str, Any]:
    if arguments.paths == 0:
        raise InputError("--paths must be 1 or more.")
    return {name: getattr(arguments, name) for name in _OPTIONS}


def _introduced(asked: Question, market: str, *notes: str) -> Question:
    name, request = subject(market, asked.rules.simulated), asked.request
    say(f"{name}, {asked.product}, issued {request['params']['issued']}", *notes)
    say(request["note"], _later_quotes(request["params"], asked.rules))
    return asked


def _later_quotes(params: dict[str, Any], rules: Rules) -> str:
    quotes = Quotes.parse(params["quotes"], rules.clock).each if params.get("quotes") else ()
    issued = datetime.fromisoformat(params["issued"])
    if not (count := sum(bool(q.published and q.published > issued) for q in quotes)):
        return ""
    return (
        f"Quotes that were published after the issue time are not used: {count} of {len(quotes)}. "
        "To use them, leave out the column `published`."
    )
