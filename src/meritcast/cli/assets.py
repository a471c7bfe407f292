"""``meritcast plan`` and ``meritcast budget``."""

from argparse import Namespace

from meritcast.api.budget import budget_with_notes
from meritcast.api.plan import plan_with_notes
from meritcast.cli.output import check_out, emit, open_market, say


def plan(arguments: Namespace) -> None:
    """Print an asset's plan for the coming days."""
    check_out(arguments.out)
    market = arguments.market and open_market(arguments.market)
    table, notes, sentence = plan_with_notes(arguments.asset, market, arguments.stored)
    emit(table, arguments.out)
    say(*notes, sentence)


def budget(arguments: Namespace) -> None:
    """Print the cost of a site's load in the coming months."""
    check_out(arguments.out)
    market = arguments.market and open_market(arguments.market)
    table, notes = budget_with_notes(
        arguments.asset, arguments.months, market, arguments.issued, arguments.quotes
    )
    emit(table, arguments.out)
    say(*notes)
