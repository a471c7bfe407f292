"""Regressions in time, estimated by statsmodels and stored as plain coefficients."""

from dataclasses import dataclass
from typing import Self

import numpy as np

_DAMPED = 0.98
_ROUNDS, _BURN_IN = 4, 40


def least_squares(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the OLS coefficients for columns near unit scale, which may be collinear."""
    from statsmodels.regression.linear_model import OLS

    ridge = 0.01 * np.eye(x.shape[1])
    return OLS(np.pad(y, (0, len(ridge))), np.vstack([x, ridge]), hasconst=True).fit().params


def lagged(series: np.ndarray, lags: list[int]) -> np.ndarray:
    """Return a column per lag, for the steps from ``max(lags)`` on."""
    start = max(lags)
    return np.column_stack([series[start - lag : len(series) - lag] for lag in lags])


@dataclass
class Arma:
    """y[t] = mean + sum of ar * (y[t - lag] - mean) + e[t] + sum of ma * e[t - lag].

    The lags may be sparse, such as [1, 2, 24, 168]. Estimation is by Hannan and Rissanen's (1982)
    two regressions, which take milliseconds where a seasonal state-space fit takes seconds.
    """

    ar_lags: list[int]
    ma_lags: list[int]

    def fit(self, y: np.ndarray) -> Self:
        self.mean_ = y.mean()
        y = y - self.mean_
        inputs = lagged(y, self.ar_lags)
        if self.ma_lags:
            # A longer autoregression estimates the innovations that the moving average needs.
            near = range(1, max(self.ma_lags) + 4)
            long = sorted({*near, *self.ar_lags, *(2 * lag for lag in self.ma_lags)})
            past, now = lagged(y, long), y[max(long) :]
            shocks = lagged(now - past @ least_squares(past, now), self.ma_lags)
            inputs = np.hstack([inputs[-len(shocks) :], shocks])
        coefs = least_squares(inputs, y[-len(inputs) :])
        self.ar_, ma = np.split(coefs, [len(self.ar_lags)])
        self.ma_ = ma / max(np.abs(ma).sum() / _DAMPED, 1)  # invertible, so residuals stay bounded
        return self

    def extend(self, y: np.ndarray) -> np.ndarray:
        """Return ``y`` with each NaN replaced by its forecast from the steps before."""
        start = max(self.ar_lags + self.ma_lags)
        values, shocks = np.pad(y - self.mean_, (start, 0)), np.zeros(start + len(y))
        ar_lags, ma_lags = np.array(self.ar_lags, int), np.array(self.ma_lags, int)
        for t in range(start, len(values)):
            expected = self.ar_ @ values[t - ar_lags] + self.ma_ @ shocks[t - ma_lags]
            if np.isnan(values[t]):
                values[t] = expected
            elif t >= 2 * start:
                shocks[t] = values[t] - expected
        return values[start:] + self.mean_

    def diagnose(self, y: np.ndarray, skip: int) -> tuple[float, float]:
        """Return the AIC and the Ljung-Box p-value of the residuals after the first ``skip``.

        Their deviation is kept for ``simulate``. An explosive fit is damped first.
        """
        from scipy.signal import lfilter
        from statsmodels.stats.diagnostic import acorr_ljungbox

        self.ar_ = self.ar_ * _damping(self._polynomials()[0]) ** np.array(self.ar_lags)
        shocks = lfilter(*self._polynomials(), y - self.mean_)[skip:]
        self.deviation_, terms = shocks.std(), len(self.ar_) + len(self.ma_)
        if self.deviation_ < 1e-9:
            return -np.inf, 1.0
        test = acorr_ljungbox(shocks, [min(terms + 8, len(shocks) - 1)], model_df=terms)
        return len(shocks) * np.log(shocks.var()) + 2 * terms, test["lb_pvalue"].iloc[0]

    def simulate(self, random: np.random.Generator, count: int, steps: int) -> np.ndarray:
        """Return (count, steps) of the process under normal shocks."""
        from scipy.signal import lfilter

        shocks = random.normal(0, self.deviation_, (count, _BURN_IN + steps))
        return lfilter(*self._polynomials()[::-1], shocks)[:, _BURN_IN:] + self.mean_

    def _polynomials(self) -> tuple[np.ndarray, np.ndarray]:
        ar, ma = np.eye(1, 1 + max(self.ar_lags + self.ma_lags)).repeat(2, axis=0)
        ar[self.ar_lags], ma[self.ma_lags] = -self.ar_, self.ma_
        return ar, ma


def _damping(polynomial: np.ndarray) -> float:
    """Return the factor per lag that makes an autoregression stable."""
    return _DAMPED / np.abs(np.roots(polynomial)).max(initial=_DAMPED)


@dataclass
class Armax:
    """y[t] = inputs[t] @ coef + sum of ar * y[t - lag] + e[t] + sum of ma * e[t - lag].

    Estimated by extended least squares: each round regresses on the last one's residuals. Far
    ahead no y or e is known, so a forecast is a simulation from the inputs alone. Include a
    constant among them.
    """

    ar_order: int
    ma_order: int

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        def past(series: np.ndarray, order: int) -> np.ndarray:
            return lagged(np.pad(series, (order + 1, 0)), list(range(1, order + 2)))[:, :order]

        shocks = np.zeros(len(y))
        for _ in range(_ROUNDS if self.ma_order else 1):
            design = np.hstack([x, past(y, self.ar_order), past(shocks, self.ma_order)])
            coefs = least_squares(design, y)
            shocks = y - design @ coefs
        self.coef_, self.ar_, self.ma_ = np.split(coefs, [x.shape[1], x.shape[1] + self.ar_order])
        self.ar_ *= _damping(np.append(1, -self.ar_)) ** np.arange(1, self.ar_order + 1)
        return self

    def simulate(self, x: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter

        return lfilter([1], [1, *-self.ar_], x @ self.coef_)
