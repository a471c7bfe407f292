"""After a tuning: log its results to MLflow, decide the champion's recipe, and register the top."""

from contextlib import suppress
from functools import partial

from meritcast.common.code import fingerprint
from meritcast.common.errors import ServiceError, describe, raise_if_general
from meritcast.common.files import digest, digest_path
from meritcast.forecasting.own_model import OwnModelError
from meritcast.forecasting.prices import split_by_lead
from meritcast.forecasting.recipe import Recipe
from meritcast.market.table import Market
from meritcast.operation.deployment import Deployment
from meritcast.operation.ledger import Decision
from meritcast.operation.promotion import decide
from meritcast.project.figures import figures
from meritcast.project.outputs import open_walker, scored_recipes
from meritcast.project.paths import experiment
from meritcast.registry.tracking import Tracker, dataset
from meritcast.report.figures import pngs
from meritcast.report.leaderboard import Entry, Leaderboard, defined, subject
from meritcast.tuning.comparison import Judge
from meritcast.tuning.ranking import Ranking, dates, days
from meritcast.walk.evaluate import Backtest, backtest
from meritcast.walk.forecaster import Forecaster


def select(deployment: Deployment) -> None:
    """Do so, unless the leaderboard and the store show that it has been done."""
    paths = deployment.paths
    if paths.leaderboard.exists() and not experiment():
        board = Leaderboard.load(paths.leaderboard)
        if board.key == _key(deployment) and deployment.store.has_aliases(
            paths.name, board.versions
        ):
            return
    _Selection(deployment).run().save(paths.leaderboard)


def _results_key(deployment: Deployment) -> str:
    files = [
        deployment.paths.features,
        deployment.paths.ranking,
        deployment.paths.backtest,
        deployment.paths.models,
    ]
    return digest([digest_path(file) for file in files], experiment())


def _key(deployment: Deployment) -> str:
    decision = deployment.ledger.latest and deployment.ledger.latest.model_dump(mode="json")
    return digest(_results_key(deployment), decision, fingerprint(["meritcast.registry.served"]))


class _Selection:
    """The ledger is no input of the other stages. So where it names a champion's recipe that is
    not among the tuned ones, that one is scored here.
    """

    def __init__(self, deployment: Deployment) -> None:
        self.deployment, self.paths = deployment, deployment.paths
        self.market = Market.load(self.paths.snapshot)
        self.ranking = Ranking.load(self.paths.ranking)
        self.window = self.ranking.held_out_days
        self.walker = open_walker(self.paths).as_issued().with_defaults_from(self.window[0])
        self.trained = Forecaster.load(self.paths.models)
        self.top = self.trained.fitted.recipe
        ranked = scored_recipes(self.paths)
        self.recipes = ranked[ranked.index(self.top) :]  # any above it failed to train
        self.dates = dates(self.window)
        compared = self.ranking.compared and days(self.ranking.compared)
        self.judge = Judge(self.walker, compared, int(self.walker.rows.days[-1]))
        self.tags = deployment.tags(self.paths.snapshot) | {"held_out": " to ".join(self.dates)}

    def run(self) -> Leaderboard:
        deployment, tuning = (
            self.deployment,
            digest(digest_path(self.paths.ranking), *(r.id for r in self.recipes)),
        )
        results = {r.recipe.id: r for r in backtest(self.walker, self.recipes, *self.window)}
        charts = pngs(figures(self.paths, list(results.values())))
        latest = deployment.ledger.latest
        is_decided = latest and latest.tuning == tuning and not latest.provisional
        incumbent = latest if is_decided else deployment.ledger.incumbent(self.dates)
        awaits_mending = False
        # The latest decision may be void, but its champion is still the live one.
        for held in filter(None, [latest] if latest is incumbent else [latest, incumbent]):
            if held.champion.id in results:
                continue
            try:
                scored = self._score_champion(held.champion)
            except OwnModelError as error:
                deployment.job.model_failed(held.champion.model, str(error))
                incumbent, awaits_mending = held, True
                break
            if held is incumbent:
                results |= scored
        runs = self._track(list(results.values()), charts)
        if experiment():
            return self._board(results, {}, "A DVC experiment promotes nothing.", {})

        if incumbent and awaits_mending:
            reason = f"The champion {incumbent.champion.model} stays until its file is mended."
            update = {"tuning": tuning, "held_out": self.dates, "challenger": self.top}
            decision = incumbent.model_copy(update=update | {"reason": reason, "provisional": True})
        elif incumbent and is_decided and incumbent.champion.id in results:
            decision = incumbent
        else:
            decision = self._decide(results, incumbent, tuning)
        if decision != latest:
            deployment.write(deployment.ledger.decided(decision))
        version = deployment.register(self.trained, self.market, self.tags, runs[self.top.id])
        # If it becomes champion, the refit finds it by this, and does not train it again.
        key = deployment.fit_key(
            self.trained.catalog, self.top, self.trained.fitted.model.seed, self.market
        )
        deployment.versions.tag(version, "inputs_key", key)
        deployment.store.set_alias(self.paths.name, "challenger", version.number, decision.reason)
        roles = {self.top.id: "challenger", decision.champion.id: "champion"}
        return self._board(results, roles, decision.reason, {"challenger": version.number})

    def _score_champion(self, recipe: Recipe) -> dict[str, Backtest]:
        """Return its backtest by its id: nothing if it cannot run, but for a user's mistake."""
        try:
            if self.walker.catalog.can_run(recipe):
                self.judge.loss(recipe)
                return {recipe.id: backtest(self.walker, [recipe], *self.window)[0]}
        except OwnModelError:
            raise
        except Exception as error:
            raise_if_general(error)
            self.deployment.job.model_failed(recipe.model, describe(error))
        return {}

    def _track(self, results: list[Backtest], charts: dict[str, bytes]) -> dict[str, str]:
        rules = self.market.rules
        tracker = Tracker(
            self.deployment.store,
            self.deployment.experiment,
            _results_key(self.deployment),
            self.tags,
            subject(self.paths.market, rules.simulated),
            rules,
            self.top.id,
            charts,
            dataset(self.market, self.paths.snapshot, self.paths.market, self.tags["data_file"]),
        )
        times = self._trial_times()
        for member in self.ranking.members:
            tracker.log_member(
                member, self.walker.product.scoring.metric, times.get(member.recipe.id, {})
            )
        return {
            r.recipe.id: tracker.log(
                r,
                self.ranking.candidate(r.recipe),
                partial(self.walker.equation, r.recipe),
                times.get(r.recipe.id, {}),
            )
            for r in results[::-1]
        }

    def _trial_times(self) -> dict[str, dict[int, tuple[float, float]]]:
        """Return by recipe when its trials ran, which only the studies know, if still there."""
        from meritcast.tuning.storage import open_storage  # Optuna is slow to import

        with suppress(ServiceError):
            studies = open_storage(self.paths.studies, self.paths.name)
            return {
                c.recipe.id: studies.times(c.study)
                for c in self.ranking.candidates + self.ranking.members
                if c.study
            }
        return {}

    def _decide(
        self, results: dict[str, Backtest], incumbent: Decision | None, tuning: str
    ) -> Decision:
        holder = incumbent.champion if incumbent and incumbent.champion.id in results else None
        champion, reason = decide(self.judge, self.ranking, self.top, holder)
        if incumbent and not holder:
            reason = f"The champion {incumbent.champion.model} can no longer run. {reason}"
        return Decision(
            tuning=tuning,
            held_out=self.dates,
            challenger=self.top,
            champion=champion,
            reason=reason,
            provisional=bool(
                self.deployment.job.upstream("model", "trial") or self.deployment.job.failures
            ),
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
                    compared=candidate.compared if candidate else None,
                    tuning=candidate.changes if candidate else "",
                    scores=defined(split_by_lead(result.scores)[0]),
                )
            )
        caveats = [c for r in results.values() for c in self.walker.catalog.caveats(r.recipe)]
        return Leaderboard(
            market=self.paths.market,
            product=product.name,
            simulated=self.market.rules.simulated,
            metric=product.scoring.metric,
            held_out=self.dates,
            compared=self.ranking.compared or (),
            entries=entries,
            skipped=self.ranking.skipped,
            note=" ".join(filter(None, [product.presentation.note, *dict.fromkeys(caveats)])),
            decision=decision,
            versions=versions,
            key="" if self.deployment.job.failures else _key(self.deployment),
        )
