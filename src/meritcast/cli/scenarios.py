"""``meritcast scenarios``."""

from argparse import Namespace

from meritcast.cli.output import check_out, emit, open_market, say
from meritcast.common.errors import InputError
from meritcast.market.clock import day_of
from meritcast.products.params import load_params
from meritcast.products.scenarios.product import Scenarios


def run(arguments: Namespace) -> None:
    check_out(arguments.out)
    params, market = load_params(overrides=arguments.set), open_market(arguments.market)
    given = {
        name: value for name in ("count", "seed") if (value := getattr(arguments, name)) is not None
    }
    if given.get("count") == 0:
        raise InputError("--count must be 1 or more.")
    product = Scenarios(
        market.rules, params.product(Scenarios.name, market.rules).params.model_copy(update=given)
    )
    name, (start, end) = arguments.model or product.recommended, arguments.like
    try:
        if reason := product.lacks(name):
            raise InputError(f"{name} cannot run, as {reason}. Add it, or choose another --model.")
        model = product.model(product.recipe(name), params.seed)
        table = product.imitate(market, model, day_of(start), day_of(end), arguments.output)
    except InputError as error:
        raise InputError(f"{arguments.market}: {error}") from None
    emit(table, arguments.out)
    say(f"{product.params.count:,} simulated paths like {start} to {end}, by {name}")
