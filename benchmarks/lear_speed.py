"""CPU time per day of `lear`, against the same model in scikit-learn, on one thread."""

import time
import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso, LassoLarsIC
from threadpoolctl import threadpool_limits

from benchmarks.harness import data, walker_for
from meritcast.estimators.scaling import AsinhScaler
from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.models.lear import Lear
from meritcast.products.day_ahead.wide import Wide
from meritcast.sources.assemble import read_market

_OUR_DAYS, _THEIR_DAYS = 28, 2


def compare(name: str) -> dict[str, str]:
    """Time the market's last days. Ours include one cold start, as a backtest's do."""
    market = read_market(data(f"markets/{name}.yaml"))
    walker = walker_for(market, "day_ahead", "2100-01-01")
    product, rows = walker.product, walker.rows
    days = rows.days[-_OUR_DAYS - 1 : -1]
    Lear(Lear.Settings(), product, 0).fit(rows.history(days[0]))  # loads the compiled code
    model = Lear(Lear.Settings(), product, 0)
    with threadpool_limits(1):
        began = time.process_time()
        ours = [model.fit(rows.history(day)).predict(rows.unanswered(day)) for day in days]
        halfway = time.process_time()
        theirs = [_with_scikit_learn(model, rows, day) for day in days[-_THEIR_DAYS:]]
        our_time = (halfway - began) / _OUR_DAYS
        their_time = (time.process_time() - halfway) / _THEIR_DAYS
    gap = np.abs(np.subtract(ours[-_THEIR_DAYS:], theirs)).mean()
    return {
        "`lear`, CPU seconds a day": f"{our_time:.3f}",
        "scikit-learn's, same run": f"{their_time:.1f}",
        "Times faster": f"{their_time / our_time:.0f}",
        "Mean gap between the two forecasts": f"{gap:.3f}",
    }


def _with_scikit_learn(model: Lear, rows: Rows, day: int) -> np.ndarray:
    forecasts = []
    for window in model.settings.windows:
        wide = Wide(rows.between(day - window, day), model.product.clock)
        inputs, prices = model.inputs(wide), wide["actual"][:-1]
        y_scaler = AsinhScaler().fit(prices)
        x = np.hstack([AsinhScaler().fit(inputs[:-1]).transform(inputs), wide.weekdays()])
        past = x[:-1] - x[:-1].mean(axis=0)
        unit = past / np.maximum(np.linalg.norm(past, axis=0), 1e-12)
        scaled = []
        for y in y_scaler.transform(prices).T:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                path = LassoLarsIC("aic", max_iter=2500, noise_variance=y.var()).fit(unit, y)
                scaled.append(Lasso(path.alpha_, max_iter=2500).fit(x[:-1], y).predict(x[-1:])[0])
        forecast = y_scaler.inverse_transform(np.array(scaled))
        forecasts.append(np.clip(forecast, prices.min(axis=0), prices.max(axis=0)))
    return np.mean(forecasts, axis=0)
