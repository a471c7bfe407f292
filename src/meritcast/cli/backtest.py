"""``meritcast backtest``."""

from argparse import Namespace

import pandas as pd

from meritcast.api.backtest import backtest
from meritcast.api.market import Zones, is_of_zones, read_zones
from meritcast.cli.output import (
    about,
    check_out,
    emit,
    open_market,
    overrides,
    say,
    title_of,
    warn_of_quality,
)
from meritcast.common.errors import InputError
from meritcast.decisions.trading.money import IMBALANCE, earners
from meritcast.decisions.words import money
from meritcast.forecasting.prices import split_by_lead
from meritcast.market.table import MarketData
from meritcast.report.leaderboard import label, number, subject, text_table

_CENT = 0.01


def run(arguments: Namespace) -> None:
    """Print a backtest's table, and say its notes and scores on standard error."""
    check_out(arguments.out)
    if not (arguments.product or arguments.asset):
        raise InputError("--product or --asset is required. See `meritcast backtest --help`.")
    params = overrides(arguments.set)
    market: MarketData | Zones
    if is_of_zones(arguments.market) and not arguments.asset:
        market = read_zones(arguments.market, arguments.series)
        say(*(f"{zone}: {note}" for zone, each in market.items() for note in each.notes))
    else:
        market = open_market(arguments.market, arguments.series)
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
            asset=arguments.asset,
            after_auction=arguments.after_auction,
        )
    emit(result.table, arguments.out)
    if isinstance(market, Zones):
        for zone, each in market.items():
            warn_of_quality(each, f"{zone}: ")
        market = each
    else:
        warn_of_quality(market)
    if arguments.trials:
        settings = ", ".join(f"{key}={value}" for key, value in result.settings.items())
        say(f"Tuned: {settings or 'no settings'}")
    name = subject(title_of(arguments.market, arguments.series), market.rules.simulated)
    say(f"{name}, {arguments.asset or product}, {result.model}, {start} to {end}", *result.notes)
    if result.by_month is not None and "possible" in result.by_month:
        return _say_trades(result.scores, result.by_month, market.rules.currency)
    if result.by_month is not None:
        return _say_money(result.scores, result.by_month, market.rules.currency)
    if result.by_zone is not None:
        return _say_zones(result.by_zone, result.scores)
    overall, by_lead = split_by_lead(result.scores)
    say("  ".join(f"{label(key)} {number(value)}" for key, value in overall.items()))
    if by_lead:
        rows = [(str(lead), *map(number, scores.values())) for lead, scores in by_lead.items()]
        names = by_lead[min(by_lead)]
        header = ("lead", *map(label, names))
        say(*text_table(header, rows, ">" * len(header)))


def _say_zones(by_zone: pd.DataFrame, means: dict[str, float]) -> None:
    names = list(split_by_lead(means)[0])
    every = [*by_zone.iterrows(), ("mean", means)]
    rows = [(zone, *(number(scores[name]) for name in names)) for zone, scores in every]
    say(*text_table(("zone", *map(label, names)), rows, "<" + ">" * len(names)))


def _say_money(scores: dict[str, float], months: pd.DataFrame, currency: str) -> None:
    def share(key: str) -> str:
        return "an undefined share" if pd.isna(scores[key]) else f"{scores[key]:.1f}%"

    def row(
        label: str, earned: float, saved: float, rival: float, *peaks: float
    ) -> tuple[str, ...]:
        return label, *map(money, (earned, saved, rival)), *(f"{factor * mw:,.4g}" for mw in peaks)

    unit, factor = ("kW", 1000) if months.iloc[:, 3:].max(axis=None) < 1 else ("MW", 1)
    header = (currency or "month", "earned", "saved", "saved on yesterday's prices")
    rows = [row(*values) for values in months.itertuples()]
    rows.append(row("total", *(scores[name] for name in months)))
    say(
        *text_table((*header, f"peak, {unit}", "peak without a plan"), rows, "<>>>>>"),
        f"Saved is against the same site without a plan. That is {share('share')} of perfect "
        f"foresight, which saves {money(scores['possible'])}.",
        f"A plan on yesterday's prices gets {share('share_on_yesterday')}.",
        f"The battery made {scores['cycles']:,.1f} cycles." if "cycles" in scores else "",
    )


def _say_trades(scores: dict[str, float], months: pd.DataFrame, currency: str) -> None:
    """Say the money by market and month, beside the two rivals."""
    labels = {f"{name}_earned": name for name in earners(months)}
    if abs(scores.get(f"{IMBALANCE}_earned", 1)) < _CENT:
        del labels[f"{IMBALANCE}_earned"]
    labels["earned"] = "earned"
    if (months["earned"] - months["saved"]).abs().max() > _CENT:
        labels["saved"] = "saved"
    labels |= {"possible": "perfect foresight", "saved_on_price_alone": "price alone"}
    shown = months[list(labels)]
    cells = pd.concat([shown, shown.sum().to_frame("total").T]).map(money, like=scores["possible"])
    rows = list(cells.itertuples())
    on_yesterday = money(scores["saved_on_yesterday"])
    share = "no defined share" if pd.isna(scores["share"]) else f"{scores['share']:.1f}%"
    say(
        *text_table((currency or "month", *labels.values()), rows, "<" + ">" * len(labels)),
        f"Earned is after wear, fuel and fees. The plans get {share} of perfect foresight.",
        f"The price alone, planned on yesterday's prices, saves {on_yesterday}.",
        f"The battery made {scores['cycles']:,.1f} cycles." if "cycles" in scores else "",
        "These figures leave out activation, penalties, and the effect of your trades on prices.",
    )
