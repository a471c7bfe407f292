"""The step `select`: after a tuning, log it to MLflow, and decide the champion's recipe."""

import math
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from meritcast.common.errors import InputError, ServiceError, describe, raise_if_general
from meritcast.common.files import digest, digest_path
from meritcast.forecasting.own_model import OwnModelError
from meritcast.forecasting.prices import split_by_lead
from meritcast.forecasting.recipe import Recipe
from meritcast.operation.deployment import Deployment
from meritcast.operation.ledger import Decision
from meritcast.operation.promotion import decide
from meritcast.operation.registering import register, tags_of
from meritcast.project.jobs import Job
from meritcast.project.outputs import open_walker
from meritcast.project.paths import experiment
from meritcast.project.results import scored
from meritcast.project.run_settings import run_settings
from meritcast.project.tables import load_market
from meritcast.registry.tracking import Tracker, dataset
from meritcast.report.figures import pngs
from meritcast.report.leaderboard import Entry, Leaderboard, subject
from meritcast.report.results import Results, Scored
from meritcast.scoring.significance import two_sided_p
from meritcast.tuning.comparison import Judge
from meritcast.tuning.ranking import Ranking, dates, days
from meritcast.walk.evaluate import backtest
from meritcast.walk.forecaster import TrainedModel


def run(deployment: Deployment) -> None:
    """Write the leaderboard. After a failure, the last one stands, if there is any."""
    paths = deployment.paths
    simulated = paths.has_table and deployment.as_it_came.rules.simulated
    empty = partial(Leaderboard, market=paths.market, product=paths.product, simulated=simulated)
    try:
        Leaderboard.load(paths.leaderboard)
    except InputError:
        empty(decision="No model has been trained.").save(paths.leaderboard)
    if not paths.has_table:
        return
    if deployment.skip_reason:
        empty(decision=f"Skipped, as {deployment.skip_reason}.").save(paths.leaderboard)
    elif not Job("select", paths).upstream("stopped"):
        _Selection(deployment).run().save(paths.leaderboard)


class _Selection:
    """The choice of a champion's recipe after one tuning.

    The other stages do not read the ledger. So if the ledger names a champion whose recipe is not
    among the tuned ones, that recipe is scored here.
    """

    def __init__(self, deployment: Deployment) -> None:
        self.deployment = deployment
        self.paths = deployment.paths
        self.job = Job("select", self.paths)
        self.market = load_market(self.paths, "snapshot")
        self.ranking = Ranking.load(self.paths.ranking)
        self.results = Results.load(self.paths.results)
        self.trained = TrainedModel.load(self.paths.models)
        self.top = self.trained.fitted.recipe
        ranked = [candidate.recipe for candidate in self.results.candidates]
        # Any candidate that is ranked above the trained one has failed to train.
        self.scored = self.results.candidates[ranked.index(self.top) :]
        self.dates = dates(self.ranking.held_out_days)
        self.tags = tags_of(deployment, self.paths.snapshot) | {"held_out": " to ".join(self.dates)}
        self.subject = subject(self.paths.market, self.market.rules.simulated)

    @cached_property
    def judge(self) -> Judge:
        """The judge that compares two recipes, on the features of the snapshot."""
        walker = open_walker(self.paths).as_issued()
        compared = self.ranking.compared and days(self.ranking.compared)
        return Judge(walker, compared, int(walker.rows.days[-1]))

    @cached_property
    def tracker(self) -> Tracker:
        """The logger of this tuning's runs. Other results or other settings make other runs."""
        files = [self.paths.features, self.paths.ranking, self.paths.metrics, self.paths.models]
        settings = run_settings(self.deployment.params, type(self.trained.product))
        return Tracker(
            self.deployment.store,
            self.deployment.experiment,
            digest([digest_path(file) for file in files], experiment(), settings),
            self.tags,
            self.subject,
            self.results.metric,
            dataset(self.market, self.paths.snapshot, self.paths.market, self.tags["data_file"]),
            settings,
        )

    def run(self) -> Leaderboard:
        """Log the candidates, decide the champion's recipe, and register the challenger."""
        deployment = self.deployment
        results = {candidate.recipe.id: candidate for candidate in self.scored}
        tuning = digest(digest_path(self.paths.ranking), *results)
        latest = deployment.ledger.latest
        is_decided = latest and latest.tuning == tuning and not latest.provisional
        incumbent = latest if is_decided else deployment.ledger.incumbent(self.dates)
        broken = self._add_champion(results, latest, incumbent)
        runs = self._track(list(results.values()))
        if experiment():
            roles = {incumbent.champion.id: "champion"} if incumbent else {}
            return self._board(results, runs, roles, "A DVC experiment promotes nothing.")

        if broken:
            decision = self._until_mended(broken, tuning)
        elif incumbent and is_decided and incumbent.champion.id in results:
            decision = incumbent
        else:
            decision = self._decide(results, incumbent, tuning)
        if decision != latest:
            deployment.write(deployment.ledger.decided(decision))
        version = register(deployment, self.trained, self.market, self.tags, runs[self.top.id])
        deployment.store.set_alias(self.paths.name, "challenger", version.number, decision.reason)
        roles = {self.top.id: "challenger", decision.champion.id: "champion"}
        return self._board(results, runs, roles, decision.reason)

    def _add_champion(
        self, results: dict[str, Scored], latest: Decision | None, incumbent: Decision | None
    ) -> Decision | None:
        """Add the incumbent's champion to ``results``, unless it is among them or cannot run.

        Return any decision whose champion fails by a mistake in a user's file. The latest decision
        is tried too: it may be void, but its champion is still the live one.
        """
        decisions = [latest] if latest is incumbent else [latest, incumbent]
        for decision in decisions:
            if decision is None or decision.champion.id in results:
                continue
            try:
                found = self._score_champion(decision.champion)
            except OwnModelError as error:
                self.job.model_failed(decision.champion.model, str(error))
                return decision
            if decision is incumbent:
                results.update(found)
        return None

    def _until_mended(self, broken: Decision, tuning: str) -> Decision:
        """Return a provisional decision to keep a champion whose file has a mistake."""
        reason = f"The champion {broken.champion.model} stays until its file is mended."
        return broken.model_copy(
            update={
                "tuning": tuning,
                "held_out": self.dates,
                "challenger": self.top,
                "reason": reason,
                "evidence": reason,
                "provisional": True,
            }
        )

    def _score_champion(self, recipe: Recipe) -> dict[str, Scored]:
        """Return a recipe's backtest by the recipe's id, or nothing if it cannot run.

        A mistake in a user's file is raised, since that champion is to stay until it is mended.
        """
        try:
            walker = self.judge.walker
            if walker.catalog.can_run(recipe):
                self.judge.loss(recipe)
                (result,) = backtest(walker, [recipe], *self.ranking.held_out_days)
                return {recipe.id: scored(walker, result, self.market.rules, self.subject)}
        except OwnModelError:
            raise
        except Exception as error:
            raise_if_general(error)
            self.job.model_failed(recipe.model, describe(error))
        return {}

    def _track(self, results: list[Scored]) -> dict[str, str]:
        """Log each candidate as a run in MLflow, and return the runs' ids by recipe."""
        tracker = self.tracker
        times = self._trial_times()
        charts = pngs(self.results.figures)
        for member in self.ranking.members:
            tracker.log_member(member, times.get(member.recipe.id, {}))
        return {
            result.recipe.id: tracker.log(
                result,
                self.ranking.candidate(result.recipe),
                charts if result.recipe == self.top else {},
                times.get(result.recipe.id, {}),
            )
            for result in results[::-1]
        }

    def _trial_times(self) -> dict[str, dict[int, tuple[float, float]]]:
        """Return by recipe when its trials ran. Only the studies know, and they may be gone."""
        from meritcast.tuning.storage import open_storage  # Optuna is slow to import.

        with suppress(ServiceError):
            studies = open_storage(self.paths.studies, self.paths.name)
            return {
                candidate.recipe.id: studies.times(candidate.study)
                for candidate in self.ranking.candidates + self.ranking.members
                if candidate.study
            }
        return {}

    def _decide(
        self, results: dict[str, Scored], incumbent: Decision | None, tuning: str
    ) -> Decision:
        holder = incumbent.champion if incumbent and incumbent.champion.id in results else None
        champion, evidence = decide(self.judge, self.ranking, self.top, holder)
        reason = evidence if holder else f"First champion: {champion.model}. {evidence}"
        if incumbent and not holder:
            reason = f"The champion {incumbent.champion.model} can no longer run. {reason}"
        return Decision(
            tuning=tuning,
            held_out=self.dates,
            challenger=self.top,
            champion=champion,
            reason=reason,
            evidence=evidence,
            provisional=bool(self.job.upstream("model", "trial") or self.job.failures),
        )

    def _board(
        self,
        results: dict[str, Scored],
        runs: dict[str, str],
        roles: dict[str, str],
        decision: str,
    ) -> Leaderboard:
        """Return the leaderboard, and add each model's p-value to its run.

        The p-values are against the champion, or against the top-ranked recipe if none is scored.
        """
        product = self.trained.product
        champions = [result for key, result in results.items() if roles.get(key) == "champion"]
        reference = champions[0] if champions else results[self.top.id]
        against = f"the {'champion' if champions else 'top-ranked'} {reference.recipe.model}"
        entries = []
        for result in results.values():
            recipe = result.recipe
            candidate = self.ranking.candidate(recipe)
            role = "baseline" if recipe.model == product.baseline else ""
            role = roles.get(recipe.id, role if candidate else "ex-champion")
            p = None if result is reference else _p_against(reference, result)
            self.tracker.log_test(runs[recipe.id], p, f"{against} ({reference.recipe.id})")
            score = candidate.score if candidate else None
            entries.append(
                Entry(
                    model=recipe.model,
                    role=role,
                    cross_validation=score,
                    compared=candidate.compared if candidate else None,
                    tuning=candidate.changes if candidate else "",
                    scores=split_by_lead(result.scores)[0],
                    p=p,
                )
            )
        return Leaderboard(
            market=self.paths.market,
            product=product.name,
            simulated=self.market.rules.simulated,
            metric=self.results.metric,
            held_out=self.dates,
            compared=self.ranking.compared or (),
            entries=entries,
            skipped=self.ranking.skipped,
            note=self.results.note,
            decision=decision,
            reference=against,
        )


def _p_against(reference: Scored, result: Scored) -> float | None:
    """Return the two-sided p-value of a difference on the recent days, if those are enough."""
    loss = np.array([result.daily_loss.get(day, np.nan) for day in reference.daily_loss])
    p = two_sided_p(loss, np.array([*reference.daily_loss.values()]), reference.overlap)
    return None if math.isnan(p) else p
