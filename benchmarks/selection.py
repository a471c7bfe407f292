"""Does `effort: standard` choose well? `python -m benchmarks.selection [PRODUCT ...]`.

Each market is tuned as on one July 1, and the outcome is scored on the half-year after it.
"""

import sys
import time
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks.harness import data, day, show
from meritcast.forecasting.recipe import Recipe
from meritcast.market.table import MarketData
from meritcast.project.params import load_params
from meritcast.sources.assemble import read_market
from meritcast.tuning.comparison import Judge
from meritcast.tuning.ranking import Ranking, days
from meritcast.tuning.tune import tune
from meritcast.walk.walker import Walker

_YEARS = {"germany": 2024, "new_england": 2008, "ontario": 2009, "alberta": 2014}
_SHIPPED = load_params(Path(__file__).parents[1], {"effort": "standard"})
_PAPERS = {"lear", "svm_m2", "mars", "regime_arx", "lssvm", "multi_lssvm", "arma_moments"}
_KINDS = {
    ("Kernel widths", "price_class", "svm_m2"): ["width"],
    ("Kernel widths", "mid_term", "lssvm"): ["width"],
    ("Thresholds", "price_class", "ensemble"): ["first_decision", "upper_decision"],
    ("Thresholds", "hour_ahead", "regime_arx"): ["low_edge", "high_edge", "jump", "knee"],
    ("Zone multipliers", "mid_term", "multi_lssvm"): ["zones", "low", "high", "peak", "top"],
    ("Lag sets", "day_ahead", "lear"): ["lags", "input_lags"],
    ("Lag sets", "hour_ahead", "mars"): ["lags"],
}
_DRAWS = 400

Table = dict[str, dict[str, str]]


@dataclass
class Results:
    chosen: Table = field(default_factory=lambda: defaultdict(dict))
    papers: Table = field(default_factory=lambda: defaultdict(dict))
    kinds: Table = field(default_factory=lambda: defaultdict(dict))
    gate: dict[tuple[str, str], list[list[float]]] = field(
        default_factory=lambda: defaultdict(list)
    )


def _replay(name: str, market: MarketData, product: str, results: Results) -> None:
    catalog, year = _SHIPPED.catalog(product, market.rules), _YEARS[name]
    now, last = day(f"{year}-07-01"), day(f"{year}-12-31")
    rows = catalog.product.all_rows(market)
    walker, began = Walker(catalog, rows, 0), time.process_time()
    ranking = tune(walker, catalog.candidates, now, catalog.product.params.budget)
    seconds = time.process_time() - began
    later = Judge(walker, (now, min(last, rows.days[-1] - 1)), rows.days[-1])
    defaults = {recipe.model: catalog.recipe(recipe.model) for recipe in ranking.recipes}
    usual, top = defaults[catalog.product.recommended], ranking.recipes[0]

    def gain(recipe: Recipe, over: Recipe) -> str:
        return f"{later.compare(recipe, over).gain:+.1%}"

    def describe(recipe: Recipe) -> str:
        return f"`{recipe.model}`{' tuned' * (recipe != defaults[recipe.model])}"

    best = min([*defaults.values(), *ranking.recipes], key=later.score)
    row = f"{name}, `{product}`"
    results.chosen["Defaults"][row] = f"{later.score(usual):.2f}"
    results.chosen["Chosen"][row] = f"{describe(top)} {gain(top, usual)}"
    results.chosen["Best in hindsight"][row] = f"{describe(best)} {gain(best, usual)}"
    results.chosen["CPU seconds"][row] = f"{seconds:.0f}"
    print(
        row, *(column[row] for column in results.chosen.values()), ranking.reason, file=sys.stderr
    )
    for model in sorted(_PAPERS & defaults.keys()):
        kept = ranking.recipe(model)
        own = gain(kept, defaults[model]) if kept != defaults[model] else "defaults"
        results.papers[name][f"`{model}`"] = own
    for (kind, of, model), settings in _KINDS.items():
        if of == product and (candidate := ranking.of(model)):
            alone = catalog.recipe(model, {key: candidate.best.params[key] for key in settings})
            results.kinds[name][f"{kind}, `{model}`"] = gain(alone, defaults[model])
    _try_gate(walker, ranking, usual, now, results)


def _try_gate(walker: Walker, ranking: Ranking, usual: Recipe, now: int, results: Results) -> None:
    """Scale real rivals' losses to be equal or 5% lower, and pass resampled years to the gate."""
    judge, product = Judge(walker, days(ranking.compared), now), walker.product
    others = {r.model for r in ranking.recipes} - {usual.model, product.baseline}
    rivals = [("another model", judge.loss(walker.catalog.recipe(m))) for m in sorted(others)]
    if monthly := product.schedule.days_per_issue > 1:
        reseeded = Judge(Walker(walker.catalog, walker.rows, 1), days(ranking.compared), now)
        rivals.append(("another seed", reseeded.loss(usual)))
    holder, random, block = (
        judge.loss(usual).to_numpy(),
        np.random.default_rng(0),
        3 if monthly else 14,
    )
    for kind, loss in rivals:
        equal, passed = loss.to_numpy() * holder.mean() / loss.mean(), []
        for _ in range(_DRAWS):
            starts = random.integers(len(holder), size=len(holder) // block + 1)
            drawn = (starts[:, None] + np.arange(block)).ravel()[: len(holder)] % len(holder)
            passed.append(
                [judge.of_losses(s * equal[drawn], holder[drawn]).passes for s in (1, 0.95)]
            )
        results.gate[product.name, kind].append(np.mean(passed, axis=0))


def main(products: list[str]) -> None:
    results = Results()
    for name in _YEARS:
        market = read_market(data(f"markets/{name}.yaml"))
        for product in products:
            if not _SHIPPED.catalog(product, market.rules).product.skip_reason(market.rules):
                _replay(name, market, product, results)
    show("The next half-year's loss, and the share of it saved", results.chosen)
    show("The papers' models: the share saved by the settings that were kept", results.papers)
    show("The share saved by the best trial's settings of one kind alone", results.kinds)
    rates = {
        title: {
            f"`{p}`, {kind}": f"{np.mean(r, axis=0)[k]:.1%}"
            for (p, kind), r in results.gate.items()
        }
        for k, title in enumerate(["Equal", "5% better"])
    }
    show("How often a challenger is promoted", rates)


if __name__ == "__main__":
    main(sys.argv[1:] or list(_SHIPPED.products))
