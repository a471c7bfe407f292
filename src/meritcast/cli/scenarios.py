"""``meritcast scenarios``."""

from argparse import Namespace

from meritcast.api.choice import choose
from meritcast.cli.output import about, check_out, emit, open_market, overrides, say
from meritcast.common.errors import InputError
from meritcast.market.clock import day_of
from meritcast.market.screen import screened
from meritcast.products.scenarios.product import Scenarios


def run(arguments: Namespace) -> None:
    check_out(arguments.out)
    if arguments.count == 0:
        raise InputError("--count must be 1 or more.")
    given = {k: value for k in ("count", "seed") if (value := getattr(arguments, k)) is not None}
    market, (start, end) = open_market(arguments.market), arguments.like
    with about(arguments.market):
        params, catalog, name = choose(
            market, "scenarios", arguments.model, overrides(arguments.set)
        )
        assert isinstance(catalog.product, Scenarios)
        product, model = (
            catalog.product.with_query(**given),
            catalog.model(catalog.recipe(name), params.seed),
        )
        table = product.imitate(
            screened(market), model, day_of(start), day_of(end), arguments.output
        )
    emit(table, arguments.out)
    say(f"{product.params.count:,} simulated paths like {start} to {end}, by {name}")
