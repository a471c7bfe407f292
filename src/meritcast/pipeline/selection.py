"""After a tuning: log its results to MLflow, decide the champion's recipe, and register the top."""

from functools import partial

from meritcast.backtest.evaluate import Backtest, backtest, held_out
from meritcast.backtest.forecaster import Forecaster
from meritcast.common.code import fingerprint
from meritcast.common.files import digest, digest_path
from meritcast.market.clock import date_of
from meritcast.market.table import Market
from meritcast.pipeline.desk import Desk
from meritcast.pipeline.exhibits import figures
from meritcast.pipeline.layout import experiment
from meritcast.pipeline.work import contenders, open_walker
from meritcast.registry.ledger import Decision
from meritcast.registry.promotion import decide
from meritcast.registry.tracking import Tracker
from meritcast.report.figures import pngs
from meritcast.report.leaderboard import Entry, Leaderboard, defined, subject
from meritcast.tuning.ranking import Ranking


def select(desk: Desk) -> None:
    """Do so, unless the leaderboard and the store show that it has been done."""
    paths = desk.paths
    if paths.leaderboard.exists() and not experiment():
        board = Leaderboard.load(paths.leaderboard)
        if board.key == _key(desk) and desk.store.holds(paths.name, board.versions):
            return
    _Selection(desk).run().save(paths.leaderboard)


def _results_key(desk: Desk) -> str:
    files = [desk.paths.features, desk.paths.ranking, desk.paths.backtest, desk.paths.models]
    return digest([digest_path(file) for file in files], experiment())


def _key(desk: Desk) -> str:
    decision = desk.ledger.latest and desk.ledger.latest.model_dump(mode="json")
    return digest(_results_key(desk), decision, fingerprint(["meritcast.registry.served"]))


class _Selection:
    """The ledger is no input of the other stages. So where it names a champion's recipe that is
    not among the tuned ones, that one is scored here.
    """

    def __init__(self, desk: Desk) -> None:
        self.desk, self.paths = desk, desk.paths
        self.market = Market.load(self.paths.snapshot)
        self.walker = open_walker(self.paths)
        self.ranking = Ranking.load(self.paths.ranking)
        self.trained = Forecaster.load(self.paths.models)
        self.top = self.trained.fitted.recipe
        ranked = contenders(self.paths)
        self.recipes = ranked[ranked.index(self.top) :]  # any above it failed to train
        self.window = held_out(self.walker, self.ranking.recipes)
        self.dates = (str(date_of(self.window[0])), str(date_of(self.window[1])))
        self.tags = desk.tags(self.paths.snapshot) | {"held_out": " to ".join(self.dates)}

    def run(self) -> Leaderboard:
        desk, tuning = (
            self.desk,
            digest(digest_path(self.paths.ranking), *(r.id for r in self.recipes)),
        )
        results = {r.recipe.id: r for r in backtest(self.walker, self.recipes, *self.window)}
        charts = pngs(figures(self.paths, list(results.values())))
        latest = desk.ledger.latest
        settled = latest and latest.tuning == tuning and not latest.provisional
        standing = latest if settled else desk.ledger.standing(self.dates)
        if standing and standing.champion.id not in results:
            if self.walker.product.can_run(standing.champion):
                with desk.job.contained(standing.champion.model):
                    (holder,) = backtest(self.walker, [standing.champion], *self.window)
                    results[holder.recipe.id] = holder
            standing = standing if standing.champion.id in results else None
        runs = self._track(list(results.values()), charts)
        if experiment():
            return self._board(results, {}, "A DVC experiment promotes nothing.", {})

        decision = standing if settled and standing else self._decide(results, standing, tuning)
        if decision != latest:
            desk.write(desk.ledger.decided(decision))
        version = desk.register(self.trained, self.market, self.tags, runs[self.top.id])
        desk.store.appoint(self.paths.name, "challenger", version.number, decision.reason)
        roles = {self.top.id: "challenger", decision.champion.id: "champion"}
        return self._board(results, roles, decision.reason, {"challenger": version.number})

    def _track(self, results: list[Backtest], charts: dict[str, bytes]) -> dict[str, str]:
        rules = self.market.rules
        tracker = Tracker(
            self.desk.store,
            self.desk.experiment,
            _results_key(self.desk),
            self.tags,
            subject(self.paths.market, rules.simulated),
            rules.currency,
            self.top.id,
            charts,
        )
        return {
            r.recipe.id: tracker.log(
                r, self.ranking.candidate(r.recipe), partial(self.walker.equation, r.recipe)
            )
            for r in results[::-1]
        }

    def _decide(
        self, results: dict[str, Backtest], standing: Decision | None, tuning: str
    ) -> Decision:
        baseline = self.ranking.recipe(self.walker.product.baseline)
        holder = results[standing.champion.id] if standing else None
        champion, reason = decide(results[self.top.id], results[baseline.id], holder)
        return Decision(
            tuning=tuning,
            held_out=self.dates,
            challenger=self.top,
            champion=champion.recipe,
            reason=reason,
            provisional=bool(self.desk.job.earlier("model", "trial") or self.desk.job.troubles),
        )

    def _board(
        self,
        results: dict[str, Backtest],
        roles: dict[str, str],
        decision: str,
        versions: dict[str, str],
    ) -> Leaderboard:
        product, entries = results[self.top.id].product, []
        for result in results.values():
            recipe, candidate = result.recipe, self.ranking.candidate(result.recipe)
            role = roles.get(recipe.id, "baseline" if recipe.model == product.baseline else "")
            score = candidate.score if candidate else None
            entries.append(
                Entry(
                    model=recipe.model,
                    role=role,
                    cross_validation=score,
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
            note=product.note,
            decision=decision,
            versions=versions,
            key="" if self.desk.job.troubles else _key(self.desk),
        )
