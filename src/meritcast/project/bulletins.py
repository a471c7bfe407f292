"""Joining what the daily steps have found into a market's bulletin."""

from collections.abc import Sequence

from meritcast.project.assets import assets_of
from meritcast.project.jobs import Job
from meritcast.project.paths import ASSET_STEPS, DAILY_STEPS, MarketPaths, Paths, ProjectPaths
from meritcast.project.roster import roster
from meritcast.report.bulletin import Bulletin
from meritcast.report.health import Health
from meritcast.report.plans import PlanCard


def write_bulletins(project: ProjectPaths) -> None:
    """Write each market's file that the report and the server read, unless it is up to date."""
    cards, markets = plan_cards(project), roster(project)
    own = {name: _of_products(project.of_market(name), markets[name].products) for name in markets}
    for market, listed in markets.items():
        paths = project.of_market(market)
        joined = {
            "plans": tuple(card for card in cards if card.market == market),
            "group": listed.entry,
            "zone": listed.zone if listed.entry else "",
            "series": {name: own[name] for name in markets if markets[name].parent == market},
        }
        bulletin = own[market].model_copy(update=joined)
        if bulletin != Bulletin.or_empty(paths.bulletin):
            bulletin.save(paths.bulletin)


def _of_products(paths: MarketPaths, products: Sequence[str]) -> Bulletin:
    """Join the products' files in outputs/status/ and their jobs' receipts."""
    terms = Bulletin()  # The market's terms come from the last product whose file has them.
    healths = []
    for product in products:
        product_paths = paths.of(paths.market, product)
        found = Bulletin.or_empty(product_paths.health)
        if found.timezone:
            terms = found
        health = found.of(product) or Health(market=paths.market, product=product)
        healths.append(with_failures(health, product_paths))
    return terms.model_copy(update={"healths": tuple(healths)})


def with_failures(health: Health, paths: Paths) -> Health:
    """Return a product's health with the failures of all its jobs, and of its market's."""
    last_job = Job(DAILY_STEPS[-1], paths)
    # A job that stopped has told why there is nothing to monitor.
    if last_job.alerts("stopped"):
        faults = tuple(fault for fault in health.faults if fault.kind != "failed")
        health = health.model_copy(update={"faults": faults})
    return health.with_faults(*last_job.alerts("stopped", "model"))


def plan_cards(project: ProjectPaths) -> list[PlanCard]:
    """Return each asset's card. One that has never had a plan stands under the first market."""
    markets = list(roster(project))
    cards = []
    for name, file in assets_of(project).items():
        card = PlanCard.or_empty(project.card(name))
        market = card.market if card.market in markets else markets[0]
        failures = Job(ASSET_STEPS[-1], project.of_asset(market, name, file)).alerts("stopped")
        cards.append(
            card.model_copy(update={"name": name, "market": market}).with_alerts(*failures)
        )
    return cards
