import numpy as np
import pytest

from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows
from meritcast.operation.promotion import decide
from meritcast.walk.evaluate import Backtest
from tests.support import counting_market, walker_for

PRODUCT = walker_for(counting_market()).product


def result(model, mean):
    noise = np.random.default_rng(list(model.encode())).normal(size=28)
    rows = Rows({"day": np.arange(28), "loss": mean + noise - noise.mean()})
    return Backtest(PRODUCT, Recipe(model=model), rows, [])


@pytest.mark.parametrize(
    ("top", "baseline", "holder", "winner", "reason"),
    [
        (9.9, 10, None, "top", "First champion: top"),
        (10, 9.9, None, "naive", "the baseline naive, which scored better"),
        (9.9, 20, 10, "holder", "does not replace"),
        (8, 20, 10, "top", "challenger top replaces the champion holder"),
        (12, 8, 10, "naive", "baseline naive replaces the champion holder"),
        (8, 7.9, 10, "top", "Diebold-Mariano p = 0.000"),
        (8, 5, 10, "naive", "baseline naive replaces the champion top"),
    ],
)
def test_the_rule(top, baseline, holder, winner, reason):
    champion, why = decide(
        result("top", top), result("naive", baseline), holder and result("holder", holder)
    )
    assert champion.recipe.model == winner
    assert reason in why
