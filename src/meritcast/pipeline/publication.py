"""One market's and product's results, on their way into the ledger and MLflow."""

from meritcast import __version__
from meritcast.backtest.evaluate import Backtest, backtest, held_out
from meritcast.backtest.forecaster import Forecaster
from meritcast.common.files import digest_path
from meritcast.market.clock import date_of
from meritcast.market.table import Market
from meritcast.pipeline.keys import publication_key, results_key
from meritcast.pipeline.layout import Paths, experiment
from meritcast.pipeline.work import open_walker, skipped
from meritcast.registry.ledger import Decision, Ledger
from meritcast.registry.promotion import decide
from meritcast.registry.store import Store, model_name
from meritcast.registry.tracking import Tracker, git_tags
from meritcast.registry.versions import register
from meritcast.report.leaderboard import Entry, Leaderboard, defined, subject
from meritcast.tuning.ranking import Ranking


def publish(store: Store, paths: Paths) -> Leaderboard:
    if reason := skipped(paths):
        simulated, key = Market.load(paths.table).rules.simulated, publication_key(paths)
        decision = f"Skipped, as {reason}."
        return Leaderboard(
            market=paths.market,
            product=paths.product,
            simulated=simulated,
            decision=decision,
            key=key,
        )
    return _Publication(store, paths).run()


class _Publication:
    """The ledger is no input of the other stages. So where it names another champion than the
    top-ranked recipe, that one is scored and refitted here.
    """

    def __init__(self, store: Store, paths: Paths) -> None:
        self.store, self.paths = store, paths
        self.name = model_name(paths.market, paths.product)
        self.market = Market.load(paths.table)
        self.walker = open_walker(paths, recall=True)
        self.ranking = Ranking.load(paths.ranking)
        self.ledger = Ledger.load(paths.ledger)
        self.window = held_out(self.walker, self.ranking.recipes)
        self.dates = (str(date_of(self.window[0])), str(date_of(self.window[1])))
        self.tags = {
            "data": "simulated" if self.market.rules.simulated else "from files",
            "data_hash": digest_path(paths.table),
            "held_out": " to ".join(self.dates),
            "meritcast": __version__,
            **git_tags(),
            **({"dvc_experiment": name} if (name := experiment()) else {}),
        }

    def run(self) -> Leaderboard:
        latest = self.ledger.latest
        if latest and not self.walker.product.can_run(latest.champion):
            latest = None
        recipes = {r.id: r for r in [*self.ranking.recipes, *([latest.champion] if latest else [])]}
        results = backtest(self.walker, list(recipes.values()), *self.window, "Backtesting")
        by_id = dict(zip(recipes, results, strict=True))
        runs = self._track(results)
        if experiment():
            return self._board(results, {}, "A DVC experiment promotes nothing.", {})

        decision = self._decide(by_id, latest)
        roles = {"challenger": decision.challenger, "champion": decision.champion}
        versions = {}
        for recipe in {recipe.id: recipe for recipe in roles.values()}.values():
            if recipe == decision.challenger:
                forecaster = Forecaster.load(self.paths.models)
            else:
                forecaster = Forecaster.train(self.walker, recipe)
            versions[recipe.id] = register(
                self.store, self.name, forecaster, self.market, runs[recipe.id], self.tags
            )
        # The ledger is written before the aliases move: it is the record, and they mirror it.
        if decision is not latest:
            self.ledger.plus(decision).save(self.paths.ledger)
        aliases = {alias: versions[recipe.id] for alias, recipe in roles.items()}
        for alias, version in aliases.items():
            self.store.appoint(self.name, alias, version, decision.reason)
        names = {recipe.id: alias for alias, recipe in roles.items()}
        return self._board(results, names, decision.reason, aliases)

    def _track(self, results: list[Backtest]) -> dict[str, str]:
        rules = self.market.rules
        tracker = Tracker(
            self.store,
            self.store.experiment(self.name, {"data": self.tags["data"]}),
            results_key(self.paths),
            self.tags,
            subject(self.paths.market, rules.simulated),
            rules.currency,
            self.ranking.recipes[0].id,
        )
        return {
            r.recipe.id: tracker.log(
                r, self.ranking.candidate(r.recipe), self.walker.equation(r.recipe)
            )
            for r in results[::-1]
        }

    def _decide(self, results: dict[str, Backtest], latest: Decision | None) -> Decision:
        """Return the standing decision, or a new one if tuning has run anew."""
        tuning, top = digest_path(self.paths.ranking), self.ranking.recipes[0]
        if latest and latest.tuning == tuning:
            return latest
        baseline = self.ranking.recipe(self.walker.product.baseline)
        holder = results[latest.champion.id] if latest else None
        champion, reason = decide(results[top.id], results[baseline.id], holder)
        return Decision(
            tuning=tuning,
            held_out=self.dates,
            challenger=top,
            champion=champion.recipe,
            reason=reason,
        )

    def _board(
        self,
        results: list[Backtest],
        roles: dict[str, str],
        decision: str,
        versions: dict[str, str],
    ) -> Leaderboard:
        product, entries = self.walker.product, []
        for result in results:
            recipe, candidate = result.recipe, self.ranking.candidate(result.recipe)
            entries.append(
                Entry(
                    model=recipe.model,
                    role=roles.get(
                        recipe.id, "baseline" if recipe.model == product.baseline else ""
                    ),
                    cross_validation=candidate.score if candidate else None,
                    scores=defined(result.scores),
                )
            )
        return Leaderboard(
            market=self.paths.market,
            product=product.name,
            simulated=self.market.rules.simulated,
            metric=product.metric,
            held_out=self.dates,
            entries=entries,
            skipped=self.ranking.skipped,
            note=results[0].product.note,
            decision=decision,
            versions=versions,
            key=publication_key(self.paths),
        )
