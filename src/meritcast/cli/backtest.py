"""``meritcast backtest``."""

from argparse import Namespace
from dataclasses import replace

from meritcast.backtest.cluster import pool_for
from meritcast.backtest.evaluate import backtest
from meritcast.backtest.walk import Walker
from meritcast.cli.output import check_out, emit, open_market, say
from meritcast.common.errors import InputError
from meritcast.market.clock import HOUR, date_of, day_of, spans
from meritcast.products.catalog import product_class
from meritcast.products.params import load_params
from meritcast.products.recipe import Recipe
from meritcast.report.leaderboard import label, number, subject


def run(arguments: Namespace) -> None:
    check_out(arguments.out)
    if arguments.end < arguments.start:
        raise InputError(f"--end {arguments.end} is before --start {arguments.start}. Swap them.")
    params = load_params(overrides=arguments.set)
    model = arguments.model or product_class(arguments.product).recommended
    product_class(arguments.product).model_class(model)
    market = open_market(arguments.market)
    first, last = day_of(arguments.start), day_of(arguments.end)
    product = params.product(arguments.product, market.rules).covering(first, last)
    try:
        if reason := product.lacks(model):
            raise InputError(f"{model} cannot run, as {reason}. Add it, or choose another --model.")
        rows = product.all_rows(market)
        issue = product.schedule(first, last)[-1]
        if issue > rows.days[-1]:
            raise InputError(
                f"its prices reach only for a forecast of {date_of(rows.days[-1])}. "
                "Set --end to that day or an earlier one."
            )
        if first >= rows.days[0] and not len(rows.between(first, last)):
            raise InputError("it has no prices in or just before these days. Choose others.")
        walker = Walker(product, rows.between(rows.days[0], issue), params.seed, pool_for(params))
        recipe = _tuned(walker, model, first, arguments.trials)
        (result,) = backtest(walker, [recipe], first, issue, f"Backtesting {model}")
    except InputError as error:
        raise InputError(f"{arguments.market}: {error}") from None
    result = result.once(first, last)
    emit(table := result.as_served(walker, market), arguments.out)
    name = subject(arguments.market.stem, market.rules.simulated)
    say(f"{name}, {product.name}, {model}, {arguments.start} to {arguments.end}")
    hours = replace(product.clock, step=HOUR).grid(first, last)
    if len(lacking := hours.difference(table["time"].unique())):
        say(f"Not forecast, for lack of recent prices: {spans(lacking, HOUR)}.")
    if result.product.note:
        say(result.product.note)
    say("  ".join(f"{label(key)} {number(value)}" for key, value in result.scores.items()))


def _tuned(walker: Walker, model: str, before: int, trials: int) -> Recipe:
    default = walker.product.recipe(model)
    if not trials:
        return default
    from meritcast.tuning.tune import tune

    models = [*(member.model for member in default.members if not member.product), model]
    ranking = tune(walker, models, before, trials)
    if model in ranking.failed:
        raise InputError(f"{model} failed ({ranking.failed[model]}). Choose another --model.")
    recipe = ranking.recipe(model)
    say("Tuned: " + (", ".join(f"{key}={value}" for key, value in recipe.flat()) or "no settings"))
    return recipe
