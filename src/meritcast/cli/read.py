"""``meritcast read``."""

from argparse import Namespace

from meritcast.cli.output import check_out, emit, say
from meritcast.sources.assemble import read_market


def read(arguments: Namespace) -> None:
    check_out(arguments.out)
    market = read_market(arguments.market)
    emit(market.table.reset_index(), arguments.out)
    if market.rules.simulated:
        say("This market is simulated.")
