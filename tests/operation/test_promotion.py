import numpy as np
import pandas as pd
import pytest

from meritcast.forecasting.recipe import Recipe
from meritcast.operation.promotion import decide
from meritcast.tuning.comparison import Judge
from meritcast.tuning.order import rank
from meritcast.tuning.ranking import Candidate, Ranking
from meritcast.walk.evaluate import backtest
from tests.support import counting_market, walker_for

MARKET = counting_market()
DATES = ("2024-04-01", "2024-04-02")


class Told(Judge):
    """A judge of models whose mean losses are given, and whose noise is their own."""

    def __init__(self, means, product="day_ahead", count=28):
        walker = walker_for(MARKET, product=product)
        super().__init__(walker, None, walker.rows.days[-1])
        self.means, self.count = means, count

    def loss(self, recipe):
        noise = np.random.default_rng(list(recipe.model.encode())).normal(size=self.count)
        return pd.Series(self.means[recipe.model] + noise - noise.mean())

    @property
    def candidates(self):
        return [
            Candidate(recipe=Recipe(model=model), score=mean, compared=mean, trials=(), study="")
            for model, mean in self.means.items()
        ]


@pytest.mark.parametrize(
    ("top", "baseline", "holder", "winner", "reason"),
    [
        (9.9, 10, None, "top", ""),
        (9.9, 20, 10, "holder", "does not replace"),
        (8, 20, 10, "top", "challenger top replaces the champion holder"),
        (12, 8, 10, "naive", "baseline naive replaces the champion holder"),
        (9.9, 20, 10, "holder", "MAE 9.9 against 10, so 1.0% better, in a test on 28 days"),
        (8, 7.9, 10, "top", "one-sided Diebold-Mariano p = 0.000"),
        (8, 5, 10, "naive", "baseline naive replaces the champion top"),
    ],
)
def test_the_rule(top, baseline, holder, winner, reason):
    judge = Told({"top": top, "naive": baseline, "holder": holder or 0})
    ranking = Ranking(candidates=judge.candidates[:2], skipped={}, folds=[DATES], held_out=DATES)
    champion, why = decide(judge, ranking, Recipe(model="top"), holder and Recipe(model="holder"))
    assert champion.model == winner
    assert reason in why if reason else why == ""  # An unchallenged first champion needs no reason.


@pytest.mark.parametrize(
    ("product", "count", "means", "first"),
    [
        ("day_ahead", 28, {"lear": 9.8, "ensemble": 10}, "ensemble"),
        ("day_ahead", 364, {"lear": 9.5, "ensemble": 10}, "lear"),
        ("day_ahead", 5, {"lear": 1, "ensemble": 10}, "ensemble"),
        ("mid_term", 12, {"lssvm": 99, "ensemble": 100}, "ensemble"),
        ("mid_term", 12, {"recent": 9.7, "ensemble": 10}, "recent"),
    ],
)
def test_the_recommended_model_leads_until_it_is_beaten(product, count, means, first):
    judge = Told(means, product, count)
    assert rank(judge, judge.candidates)[0][0].recipe.model == first


def test_the_gate_stops_luck_and_passes_a_real_gain():
    judge, random, passed = Told({}), np.random.default_rng(0), []
    for _ in range(300):
        weather = random.gamma(3, size=364)
        rival, holder = weather * random.lognormal(0, 0.15, (2, 364))
        passed.append([judge.of_losses(share * rival, holder).passes for share in (1, 0.95)])
    equal, better = np.mean(passed, axis=0)
    assert equal <= 0.05
    assert better >= 0.8


def test_in_scenarios_a_modest_gain_must_hold_on_every_issue():
    judge, holder = Told({}, "scenarios"), 10 + np.sin(np.arange(12))
    shares = [0.9, *(np.where(np.arange(12) == 5, 1.01, share) for share in (0.9, 0.5))]
    assert [judge.of_losses(s * holder, holder).passes for s in shares] == [True, False, True]


@pytest.mark.parametrize(("pinball", "winner"), [(5.02, "top"), (6, "holder")])
def test_a_challenger_with_clearly_worse_quantiles_is_refused(pinball, winner):
    judge = Told({"top": 8, "naive": 20, "holder": 10})
    judge.band_loss = Told({"top": pinball, "holder": 5}).loss
    ranking = Ranking(candidates=judge.candidates[:2], skipped={}, folds=[DATES], held_out=DATES)
    champion, why = decide(judge, ranking, Recipe(model="top"), Recipe(model="holder"))
    assert (champion.model, "by 20.0% of pinball loss" in why) == (winner, winner == "holder"), why


def test_the_judge_scores_quantiles_as_a_backtest_does(market):
    walker = walker_for(market, "day_ahead.calibration_days=28")
    recipe, last = walker.catalog.recipe("naive"), int(walker.rows.days[-3])
    losses = Judge(walker, (last - 140, last), walker.rows.days[-1]).band_loss(recipe)
    (result,) = backtest(walker, [recipe], int(losses.index[0]), last)
    assert losses.mean() == pytest.approx(result.scores["pinball"], rel=0.05)
