"""The arguments of the ``meritcast`` command. A command's code is imported only when it runs."""

import argparse
import importlib
import re
import sys
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NoReturn

from meritcast import __version__
from meritcast.common.command import as_command
from meritcast.common.errors import InputError
from meritcast.project.format import require_current_format

_NEED_NO_PROJECT = ("init", "upgrade", "markets", "inspect", "--version")
# The API's messages name its arguments, which are flags here.
_ARGUMENTS = re.compile(
    r"`(start|end|model|trials|issued|assume|quotes|months|output|count|explain|params|paths"
    r"|asset|stored|after_auction|models|series|at|power)`"
)
_FLAGS = {"params": "--set", "after_auction": "--after-auction"}
_AddCommand = Callable[..., argparse.ArgumentParser]


class _StoreOnce(argparse.Action):
    """Refuses a flag that is given twice, where argparse would keep the last value in silence."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, flag: str | None = None
    ) -> None:
        given = vars(namespace).setdefault("flags_given", set())
        if self.dest in given:
            parser.error(f"{flag} is given twice. Run the command once for each value")
        given.add(self.dest)
        setattr(namespace, self.dest, values)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.register("action", None, _StoreOnce)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, by default the process's, and return its status."""
    try:
        with as_command():
            words = sys.argv[1:] if argv is None else argv
            asks_for_help = "-h" in words or "--help" in words
            if words and words[0] not in _NEED_NO_PROJECT and not asks_for_help:
                require_current_format(Path())
            return _run(_parser().parse_args(words))
    except SystemExit as exit:
        return int(exit.code or 0)
    return 0


def _run(arguments: argparse.Namespace) -> int:
    module, function = arguments.handler.split(":")
    try:
        handler = getattr(importlib.import_module(f"meritcast.cli.{module}"), function)
        return handler(arguments) or 0
    except InputError as error:
        message = _ARGUMENTS.sub(lambda name: _FLAGS.get(name[1], f"--{name[1]}"), str(error))
        raise InputError(message) from None


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no date like 2024-03-30") from None


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is no whole number from 0 up")
    return int(text)


def _numbers(text: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no list of numbers like 1,2.5") from None


def _powers(text: str) -> list[float]:
    """Return a list of powers in MW. An entry may end in kW or MW."""
    entries = [entry.strip().lower() for entry in text.split(",")]
    numbers = _numbers(",".join(re.sub("[km]w$", "", entry) for entry in entries))
    pairs = zip(numbers, entries, strict=True)
    return [number / 1000 if entry.endswith("kw") else number for number, entry in pairs]


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="meritcast", description="Forecast wholesale electricity prices.")
    parser.add_argument("--version", action="version", version=f"meritcast {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, handler: str, purpose: str, *shared: str) -> argparse.ArgumentParser:
        """Add a command that ``handler`` runs, with some of the arguments in ``_SHARED``."""
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        sub.set_defaults(handler=handler)
        for argument in shared:
            sub.add_argument(argument, **_SHARED[argument])
        return sub

    _add_setup_commands(command)
    _add_backtest_command(command)
    _add_compare_command(command)
    _add_forecast_commands(command)
    _add_asset_commands(command)
    _add_daily_commands(command)
    _add_upkeep_commands(command)
    return parser


def _add_setup_commands(command: _AddCommand) -> None:

    sub = command("init", "init:run", "make a project in which `dvc repro` works")
    sub.add_argument("directory", type=Path, metavar="DIR")
    purpose = "a ready market in place of the demo; repeat it for several"
    sub.add_argument("--market", action="append", default=[], metavar="NAME", help=purpose)
    purpose = "also forecast this series of the markets, such as fcr; repeat it for several"
    sub.add_argument("--series", action="append", default=[], metavar="NAME", help=purpose)
    purpose = "go without the neighbours that a European market learns from"
    sub.add_argument("--alone", action="store_true", help=purpose)
    purpose = "list a battery that trades reserves and energy, in Germany or in CAISO"
    sub.add_argument("--battery", action="store_true", help=purpose)

    command("markets", "markets:run", "list the ready markets, with their series, keys and terms")

    purpose = "ask each of a market's sources for its newest data, and say what came"
    sub = command("check", "check:run", purpose)
    sub.add_argument("market", metavar="MARKET", help="a market file, or a market's name")
    purpose = "also ask for this series; repeat it for several"
    sub.add_argument("--series", action="append", default=[], metavar="NAME", help=purpose)
    sub.add_argument("--alone", action="store_true", help="do not ask the market's neighbours")

    sub = command("inspect", "inspect:run", "say what a data file holds, and draft its market file")
    sub.add_argument("file", type=Path, metavar="FILE")
    sub.add_argument("--timezone", metavar="ZONE", help="the market's clock, such as Europe/Berlin")
    purpose = "when a price is published: the day before, as its interval ends, or as its day ends"
    sub.add_argument(
        "--known", choices=("after_auction", "after_delivery", "after_day"), help=purpose
    )
    sub.add_argument("--unit", choices=("MWh", "kWh"), help="what the prices are per")
    purpose = "which end of its interval a time marks"
    sub.add_argument("--stamps", choices=("start", "end"), help=purpose)

    sub = command("read", "read:read", "print a market's table", "market", "--series", "--out")
    sub.add_argument("--as-of", metavar="TIME", help="as it was known then; default: the newest")


def _add_backtest_command(command: _AddCommand) -> None:
    purpose = "forecast past days as they would have been forecast, and score that"
    sub = command(
        "backtest",
        "backtest:run",
        purpose,
        "market",
        "--series",
        "--model",
        "--quotes",
        "--paths",
        "--set",
        "--out",
    )
    sub.add_argument("--product", metavar="P", help="such as day_ahead")
    purpose = "backtest each day's second issue, which follows the auction's results"
    sub.add_argument("--after-auction", action="store_true", help=purpose)
    purpose = "plan each day for this asset, and score that in money"
    sub.add_argument("--asset", type=Path, metavar="ASSET.yaml", help=purpose)
    sub.add_argument(
        "--start", type=_date, required=True, metavar="DATE", help="the first local day"
    )
    sub.add_argument("--end", type=_date, required=True, metavar="DATE", help="the last local day")
    sub.add_argument(
        "--trials", type=_count, default=0, metavar="N", help="tune on the data before --start"
    )


def _add_compare_command(command: _AddCommand) -> None:
    purpose = "score several models on the same days, and test whether a difference may be luck"
    sub = command("compare", "compare:run", purpose, "--series", "--quotes", "--set", "--out")
    purpose = "MARKET.yaml, or else the CSV files of two or more backtests"
    sub.add_argument("files", type=Path, nargs="+", metavar="FILE", help=purpose)
    sub.add_argument("--models", metavar="A,B,C", help="each is tested against the first")
    sub.add_argument("--product", metavar="P", help="default: day_ahead")
    sub.add_argument("--start", type=_date, metavar="DATE", help="the first local day")
    sub.add_argument("--end", type=_date, metavar="DATE", help="the last local day")
    purpose = "tune each model on the data before --start"
    sub.add_argument("--trials", type=_count, default=0, metavar="N", help=purpose)
    purpose = "compare each day's second issue, which follows the auction's results"
    sub.add_argument("--after-auction", action="store_true", help=purpose)
    purpose = "draw the loss that each model saves against the first"
    sub.add_argument("--plot", type=Path, metavar="FILE.png", help=purpose)


def _add_forecast_commands(command: _AddCommand) -> None:
    purpose = "draw new paths like a season that happened"
    sub = command(
        "scenarios",
        "scenarios:run",
        purpose,
        "market",
        "--series",
        "--model",
        "--count",
        "--seed",
        "--set",
        "--out",
    )
    sub.add_argument(
        "--like", type=_date, nargs=2, required=True, metavar=("START", "END"), help="local days"
    )
    sub.add_argument("--output", choices=("hourly", "daily", "risk"), default="hourly")

    ask: tuple[str, ...] = ("--issued", "--assume", "--months", "--output", "--quotes", "--paths")
    ask += ("--start", "--end", "--count", "--seed", "--series")
    purpose = "forecast with a project's champion, or train a model on a market file and forecast"
    sub = command("forecast", "ask:forecast", purpose, *ask, "--model", "--set", "--out")
    sub.add_argument("name", metavar="NAME", help="a market in params.yaml, or a file MARKET.yaml")
    sub.add_argument("--product", default="day_ahead", metavar="P", help="default: day_ahead")
    sub.add_argument("--explain", action="store_true", help="give each input's contribution")
    purpose = "print the JSON that asks the served champion"
    command("request", "ask:request", purpose, "name", "--product", *ask)


def _add_asset_commands(command: _AddCommand) -> None:
    purpose = "plan the coming days for a battery, a flexible load or a generator"
    sub = command("plan", "assets:plan", purpose, "asset", "--market", "--out")
    charge = "like 37%% or 3.7kWh; a bare number is MWh"
    sub.add_argument("--stored", metavar="CHARGE", help=f"the charge at the plan's start, {charge}")

    purpose = "record a battery's true charge, and plan again from the issued forecast"
    sub = command("state", "state:run", purpose, "--out")
    sub.add_argument("name", metavar="NAME", help="an asset in the project's params.yaml")
    sub.add_argument("--stored", required=True, metavar="CHARGE", help=charge)
    sub.add_argument("--at", metavar="TIME", help="when it was measured; default: now")

    purpose = "give an asset's orders for the gates that are open"
    command("orders", "assets:orders", purpose, "asset", "--market", "--out")

    purpose = "record what has really cleared of an asset's orders, and plan again"
    sub = command("fills", "state:fills", purpose, "--out")
    sub.add_argument("name", metavar="NAME", help="an asset in the project's params.yaml")
    sub.add_argument("file", type=Path, metavar="FILE", help="the orders, with a column `price`")

    purpose = "backtest a site with batteries of several sizes, and say what each is worth"
    sub = command("size", "assets:size", purpose, "asset", "--market", "--model", "--set", "--out")
    sub.add_argument(
        "--start", type=_date, required=True, metavar="DATE", help="the first local day"
    )
    sub.add_argument("--end", type=_date, required=True, metavar="DATE", help="the last local day")
    purpose = "in MW, like 0.5,1; or like 5kW,10kW"
    sub.add_argument("--power", type=_powers, required=True, metavar="MW,…", help=purpose)
    purpose = "how long a full battery lasts, like 1,2,4"
    sub.add_argument("--hours", type=_numbers, required=True, metavar="H,…", help=purpose)
    sub.add_argument("--plot", type=Path, metavar="FILE.png", help="draw the savings")

    purpose = "give the coming months' cost of a site's load, with its band and a hedge"
    sub = command("budget", "assets:budget", purpose, "asset", "--market", "--issued", "--out")
    sub.add_argument("--months", type=int, default=3, metavar="N", help="default: 3")
    sub.add_argument("--quotes", type=Path, metavar="FILE", help="forward prices")


def _add_daily_commands(command: _AddCommand) -> None:
    purpose = "download, and issue from the standing champions: for the hours between daily runs"
    command("issue", "issue:issue", purpose)
    purpose = "accept that a market's data end earlier than they did, and set later forecasts aside"
    command("rewind", "issue:rewind", purpose, "name")

    purpose = "show each champion, its age and its live skill; exit with 1 on an alert"
    sub = command("status", "status:run", purpose)
    sub.add_argument("name", nargs="?", metavar="NAME", help="default: every market")
    sub.add_argument("--product", metavar="P", help="default: every product")
    sub.add_argument("--json", action="store_true", help="print what the server's /status answers")

    purpose = "answer GET requests with the project's issued forecasts, reports and status"
    sub = command("serve", "serve:run", purpose)
    sub.add_argument("--host", default="127.0.0.1", help="default: only this machine")
    sub.add_argument("--port", type=_count, default=8000, help="default: 8000")


def _add_upkeep_commands(command: _AddCommand) -> None:
    purpose = "make a version the champion and pin it, so that runs leave it alone"
    sub = command("promote", "operate:promote", purpose, "name", "--product", "--reason")
    either = sub.add_mutually_exclusive_group(required=True)
    either.add_argument("--version", metavar="V", help="a number, champion or challenger")
    either.add_argument("--unpin", action="store_true", help="let runs move the champion again")

    purpose = "undo the champion's last move"
    command("rollback", "operate:rollback", purpose, "name", "--product", "--reason")

    purpose = "bring the project of an earlier release to this one's format"
    sub = command("upgrade", "upgrade:run", purpose)
    sub.add_argument("--dry-run", action="store_true", help="only say what would change")


_SHARED: dict[str, dict[str, Any]] = {  # The arguments that several commands take.
    "market": {"type": Path, "metavar": "MARKET.yaml"},
    "asset": {"type": Path, "metavar": "ASSET.yaml"},
    "--market": {"type": Path, "metavar": "MARKET.yaml", "help": "default: the project's market"},
    "name": {"metavar": "NAME", "help": "a market in the project's params.yaml"},
    "--product": {"required": True, "metavar": "P", "help": "such as day_ahead"},
    "--series": {"metavar": "NAME", "help": "one of the market's `series`; default: its price"},
    "--issued": {"metavar": "TIME", "help": "default: the latest issue time with complete prices"},
    "--assume": {"type": Path, "metavar": "FILE", "help": "mid_term: future load and gas_price"},
    "--quotes": {"type": Path, "metavar": "FILE", "help": "mid_term, scenarios: forward prices"},
    "--months": {"type": int, "choices": range(1, 37), "metavar": "N", "help": "mid_term: 1 to 36"},
    "--output": {"choices": ("hourly", "monthly", "daily", "risk"), "help": "mid_term, scenarios"},
    "--start": {"metavar": "DATE", "help": "scenarios: default, the day of the issue"},
    "--end": {"metavar": "DATE", "help": "scenarios: the last day"},
    "--count": {"type": _count, "metavar": "N", "help": "scenarios: how many paths"},
    "--seed": {"type": _count, "metavar": "N", "help": "scenarios: another seed gives other paths"},
    "--paths": {"type": _count, "metavar": "N", "help": "N paths in place of the usual table"},
    "--model": {"metavar": "M", "help": "default: the product's recommended model"},
    "--set": {
        "action": "append",
        "default": [],
        "metavar": "KEY=VALUE",
        "help": "a key of params.yaml",
    },
    "--reason": {"default": "", "metavar": "TEXT", "help": "for the ledger"},
    "--out": {"type": Path, "metavar": "FILE.csv", "help": "default: standard output"},
}
