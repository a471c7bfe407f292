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
    title_of,
    warn_of_quality,
)
from meritcast.common.errors import InputError
from meritcast.market.quotes import Quotes
from meritcast.market.rules import Rules
from meritcast.project.paths import Paths, ProjectPaths
from meritcast.project.roster import name_of_series
from meritcast.report.leaderboard import subject
from meritcast.walk.request import late_inputs

_OPTIONS = ("assume", "quotes", "months", "output", "start", "end", "count", "seed", "paths")


def forecast(arguments: Namespace) -> None:
    """Print a forecast: the champion's for a market's name, or a new model's for a file."""
    check_out(arguments.out)
    is_file = not re.fullmatch(r"[\w-]+", arguments.name)  # No market's name has a dot or a slash.
    if not is_file and (arguments.model or arguments.set):
        raise InputError(
            "--model and --set go with a market file. In a project, the champion answers."
        )
    asked = _trained_now(arguments) if is_file else _question(arguments)
    reply = asked.answer(arguments.explain)
    emit(reply, arguments.out)
    if late := late_inputs(reply):
        say(f"Forecast without {', '.join(late)}, which had not come by the issue time.")


def request(arguments: Namespace) -> None:
    """Print the JSON body that asks the served champion for a forecast."""
    request = _question(arguments).request
    table = request["table"]
    cells = table.astype(object).where(table.notna(), None)
    split = {"columns": list(table), "data": cells.to_numpy().tolist()}
    print(json.dumps({"dataframe_split": split, "params": request["params"]}, allow_nan=False))


def _question(arguments: Namespace) -> Question:
    name = name_of_series(ProjectPaths(Path()), arguments.name, arguments.series)
    paths = Paths(Path(), name, arguments.product)
    return _introduced(question(paths, arguments.issued, _options(arguments)), paths.market)


def _trained_now(arguments: Namespace) -> Question:
    from meritcast.api.one_off import one_off_question  # It is slow to import, and seldom needed.

    file = Path(arguments.name)
    params = overrides(arguments.set)
    market = open_market(file, arguments.series)
    options = _options(arguments)
    with about(file):
        asked, model, notes = one_off_question(
            market, arguments.product, arguments.model, params, arguments.issued, options
        )
    warn_of_quality(market)
    return _introduced(asked, title_of(file, arguments.series), f"By {model}, trained now.", *notes)


def _options(arguments: Namespace) -> dict[str, Any]:
    if arguments.paths == 0:
        raise InputError("--paths must be 1 or more.")
    return {name: getattr(arguments, name) for name in _OPTIONS}


def _introduced(asked: Question, market: str, *notes: str) -> Question:
    """Say on standard error what is being forecast, and return the question."""
    name = subject(market, asked.rules.simulated)
    request = asked.request
    say(f"{name}, {asked.product}, issued {request['params']['issued']}", *notes)
    say(request["note"], _later_quotes(request["params"], asked.rules))
    return asked


def _later_quotes(params: dict[str, Any], rules: Rules) -> str:
    """Return a note on the quotes that were published after the issue time, if any were."""
    quotes = Quotes.parse(params["quotes"], rules.clock).each if params.get("quotes") else ()
    issued = datetime.fromisoformat(params["issued"])
    count = sum(1 for quote in quotes if quote.published and quote.published > issued)
    if not count:
        return ""
    return (
        f"Quotes that were published after the issue time are not used: {count} of {len(quotes)}. "
        "To use them, leave out the column `published`."
    )
