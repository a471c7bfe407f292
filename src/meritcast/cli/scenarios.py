"""``meritcast scenarios``."""

from argparse import Namespace

from meritcast.api.choice import choose
from meritcast.api.market import require_market
from meritcast.cli.output import about, check_out, emit, open_market, overrides, say
from meritcast.common.errors import InputError
from meritcast.market.clock import day_of
from meritcast.market.screen import screened
from meritcast.products.scenarios.product import Scenarios


def run(arguments: Namespace) -> None:
    """Print new price paths that are like a season that happened."""
    check_out(arguments.out)
    if arguments.count == 0:
        raise InputError("--count must be 1 or more.")
    query = {"count": arguments.count, "seed": arguments.seed}
    given = {key: value for key, value in query.items() if value is not None}
    market = require_market(open_market(arguments.market, arguments.series))
    start, end = arguments.like
    with about(arguments.market):
        params, catalog, name = choose(
            market, "scenarios", arguments.model, overrides(arguments.set)
        )
        assert isinstance(catalog.product, Scenarios)
        product = catalog.product.with_query(**given)
        model = catalog.model(catalog.recipe(name), params.seed)
        table = product.imitate(
            screened(market).for_products(), model, day_of(start), day_of(end), arguments.output
        )
    emit(table, arguments.out)
    say(f"{product.params.count:,} simulated paths like {start} to {end}, by {name}")
