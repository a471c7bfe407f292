"""``meritcast backtest``."""

from argparse import Namespace

from meritcast.api.backtest import backtest
from meritcast.cli.output import (
    about,
    check_out,
    emit,
    open_market,
    overrides,
    say,
    warn_of_quality,
)
from meritcast.forecasting.prices import split_by_lead
from meritcast.report.leaderboard import columns, label, number, subject


def run(arguments: Namespace) -> None:
    check_out(arguments.out)
    params, market = overrides(arguments.set), open_market(arguments.market)
    product, start, end = arguments.product, arguments.start, arguments.end
    with about(arguments.market):
        result = backtest(
            market,
            product,
            start,
            end,
            model=arguments.model,
            trials=arguments.trials,
            params=params,
            quotes=arguments.quotes,
            paths=arguments.paths,
        )
    emit(result.table, arguments.out)
    warn_of_quality(market)
    if arguments.trials:
        say(
            "Tuned: " + (", ".join(f"{k}={v}" for k, v in result.settings.items()) or "no settings")
        )
    name = subject(arguments.market.stem, market.rules.simulated)
    say(f"{name}, {product}, {result.model}, {start} to {end}", *result.notes)
    overall, by_lead = split_by_lead(result.scores)
    say("  ".join(f"{label(key)} {number(value)}" for key, value in overall.items()))
    if by_lead:
        rows = [(str(lead), *map(number, scores.values())) for lead, scores in by_lead.items()]
        header = ("lead", *map(label, by_lead[1]))
        say(*columns([header, *rows], ">" * len(header)))
