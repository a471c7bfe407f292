"""``meritcast inspect``."""

from argparse import Namespace

from meritcast.cli.output import say
from meritcast.common.config import check
from meritcast.market.terms import Terms
from meritcast.sources.draft import Given, draft
from meritcast.sources.spec import UNFILLED


def run(arguments: Namespace) -> None:
    """Print a draft of a market file for a data file, and say if the draft has gaps to fill."""
    check(Terms, {"timezone": arguments.timezone or "UTC"}, "--timezone")
    given = Given(arguments.timezone, arguments.known, arguments.unit, arguments.stamps)
    text = draft(arguments.file, given)
    print(text)
    if count := text.count(f": {UNFILLED}"):
        say(f"The file does not show everything. Replace each {UNFILLED} in the draft ({count}).")
