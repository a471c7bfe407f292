"""``meritcast plan``, ``meritcast orders``, ``meritcast budget`` and ``meritcast size``."""

from argparse import Namespace
from pathlib import Path

import pandas as pd

from meritcast.api.budget import budget_with_notes
from meritcast.api.plan import plan_with_notes
from meritcast.api.size import size_chart, size_with_notes
from meritcast.cli.output import check_out, check_plot, emit, open_market, overrides, save_plot, say
from meritcast.decisions.site import Site
from meritcast.decisions.trading.tickets import order_table
from meritcast.decisions.words import money
from meritcast.forecasting.outlook import long_day_name
from meritcast.operation.order_card import gate_cards
from meritcast.project.assets import market_of
from meritcast.project.paths import ProjectPaths
from meritcast.project.roster import name_of_file
from meritcast.report.leaderboard import subject

_PAYBACK_YEARS = 10


def plan(arguments: Namespace) -> None:
    """Print an asset's plan for the coming days."""
    check_out(arguments.out)
    market = arguments.market and open_market(arguments.market)
    shown, notes = plan_with_notes(arguments.asset, market, arguments.stored)
    emit(shown.table.reset_index(), arguments.out)
    say(*notes, f"{long_day_name(shown.day.index[0])}: {shown.in_words()}")


def orders(arguments: Namespace) -> None:
    """Print the orders of the gates that are open and due."""
    check_out(arguments.out)
    market = arguments.market and open_market(arguments.market)
    shown, notes = plan_with_notes(arguments.asset, market, None)
    emit(order_table(shown.gates), arguments.out)
    gates = gate_cards(shown.site, shown.gates)
    say(*notes, *(gate.line for gate in gates if gate.orders is not None))
    if later := [gate for gate in shown.gates if gate.orders is None]:
        first = min(later, key=lambda gate: gate.due)
        say(f"The next orders, for {first.series}, are due at {first.due:%H:%M on %A}.")
    else:
        say(f"{arguments.asset} trades at no auction, so it has no orders. See docs/trading.md.")


def budget(arguments: Namespace) -> None:
    """Print the cost of a site's load in the coming months."""
    check_out(arguments.out)
    market = arguments.market and open_market(arguments.market)
    table, notes = budget_with_notes(
        arguments.asset, arguments.months, market, arguments.issued, arguments.quotes
    )
    emit(table, arguments.out)
    say(*notes)


def size(arguments: Namespace) -> None:
    """Print what a battery of each size would have saved, and what it may cost."""
    check_out(arguments.out)
    check_plot(arguments.plot)
    market = arguments.market and open_market(arguments.market)
    days, params = (arguments.start, arguments.end), overrides(arguments.set)
    table, notes, site = size_with_notes(
        arguments.asset, days, arguments.power, arguments.hours, market, arguments.model, params
    )
    emit(table, arguments.out)
    say(*notes, *_verdicts(table, site))
    if arguments.plot:
        name = subject(arguments.asset.stem, site.rules.simulated)
        save_plot(arguments.plot, size_chart(table, site), name)
    if (project := ProjectPaths(Path())).params.exists():
        say(_keep(project, table, site, [*_verdicts(table, site), *notes], arguments))


def _keep(
    project: ProjectPaths, table: pd.DataFrame, site: Site, lines: list[str], arguments: Namespace
) -> str:
    from meritcast.operation.analyses import keep_analysis  # MLflow is slow to import.

    if file := arguments.market:
        paths = project.of_market(name_of_file(project, file, "price") or f"{file.stem}-unlisted")
    else:
        paths = market_of(project, arguments.asset)
    title = f"A battery for {arguments.asset.stem}, {arguments.start} to {arguments.end}"
    sizes = pd.Index([_size_text(site, *size) for size in table.to_numpy()[:, :2]], name="size")
    results = table[["saved_per_year", "cycles"]].set_axis(sizes)
    settings = {
        key: getattr(arguments, key) for key in ("start", "end", "power", "hours", "model", "set")
    }
    return keep_analysis(paths, "size", title, size_chart(table, site), results, lines, settings)


def _size_text(site: Site, power_mw: float, capacity_mwh: float) -> str:
    return f"{site.power_text(power_mw)} and {site.power_text(capacity_mwh)}h"


def _verdicts(table: pd.DataFrame, site: Site) -> list[str]:
    lines, currency = [], f" {site.rules.currency}".rstrip()
    for power_mw, capacity_mwh, saved, _ in table.itertuples(index=False):
        size = _size_text(site, power_mw, capacity_mwh)
        worth = _PAYBACK_YEARS * saved
        if saved > 0:
            lines.append(
                f"{size} pays back within {_PAYBACK_YEARS} years if it costs under {money(worth)}"
                f"{currency}, or {money(worth / capacity_mwh / 1000)} per kWh."
            )
        else:
            lines.append(f"{size} saves nothing.")
    return [*lines, "That is before interest, upkeep and ageing."]
