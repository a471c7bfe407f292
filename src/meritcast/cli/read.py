"""``meritcast read``."""

from argparse import Namespace

from meritcast.cli.output import check_out, emit, open_market, say, warn_of_quality


def read(arguments: Namespace) -> None:
    """Write a market's table, whole or as it was known at a time, and warn of its faults."""
    check_out(arguments.out)
    market = open_market(arguments.market, arguments.series)
    known = market
    if arguments.as_of:
        known = market.as_of(market.rules.clock.parse(arguments.as_of, "--as-of"))
    emit(known.table.reset_index(), arguments.out)
    warn_of_quality(market)
    if market.rules.simulated:
        say("This market is simulated.")
