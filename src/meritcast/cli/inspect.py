"""``meritcast inspect``."""

from argparse import Namespace

from meritcast.cli.output import say
from meritcast.common.config import check
from meritcast.market.rules import Terms
from meritcast.sources.draft import Given, draft
from meritcast.sources.spec import UNFILLED


def run(arguments: Namespace) -> None:
    check(Terms, {"timezone": arguments.timezone or "UTC"}, "--timezone")
    given = Given(arguments.timezone, arguments.known, arguments.unit, arguments.stamps)
    print(text := draft(arguments.file, given))
    if count := text.count(f": {UNFILLED}"):
        say(f"The file does not show everything. Replace each {UNFILLED} in the draft ({count}).")
