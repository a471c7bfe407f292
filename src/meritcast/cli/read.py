"""``meritcast read``."""

from argparse import Namespace

from meritcast.cli.output import check_out, emit, open_market, say


def read(arguments: Namespace) -> None:
    check_out(arguments.out)
    market = open_market(arguments.market)
    emit(market.table.reset_index(), arguments.out)
    if market.rules.simulated:
        say("This market is simulated.")
