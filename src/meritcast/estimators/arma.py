"""Regressions in time, estimated by statsmodels and stored as plain coefficients."""

from dataclasses import dataclass
from typing import Self

import numpy as np

# The largest root that a damped polynomial may have. Below 1, a process is stable.
_LARGEST_ROOT = 0.98
# How many times extended least squares regresses on the residuals of its previous round.
_ARMAX_ROUNDS = 4
# How many steps a simulation runs, and discards, to forget that it started from zero.
_BURN_IN_STEPS = 40
# How many more lags the Ljung-Box test covers than the model has coefficients.
_LJUNG_BOX_FREEDOM = 8


def least_squares(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the least-squares coefficients of ``y`` on the columns of ``x``.

    The columns must be near unit scale. They may be collinear, as a faint ridge penalty is added.
    """
    from statsmodels.regression.linear_model import OLS

    penalty_rows = 0.01 * np.eye(x.shape[1])
    padded_y = np.pad(y, (0, len(penalty_rows)))
    return OLS(padded_y, np.vstack([x, penalty_rows]), hasconst=True).fit().params


def lagged(series: np.ndarray, lags: list[int]) -> np.ndarray:
    """Return a column per lag of ``series``, with a row for each step from ``max(lags)`` on."""
    start = max(lags)
    return np.column_stack([series[start - lag : len(series) - lag] for lag in lags])


@dataclass
class Arma:
    """An autoregressive moving-average model of one series, with the shocks e::

        y[t] = mean + sum of ar * (y[t - lag] - mean) + e[t] + sum of ma * e[t - lag]

    Estimation is by Hannan and Rissanen's (1982) two regressions, which take milliseconds where a
    seasonal state-space fit takes seconds.

    Args:
        ar_lags: The lags of the series itself. They may be sparse, such as [1, 2, 24, 168].
        ma_lags: The lags of the shocks. There may be none.
    """

    ar_lags: list[int]
    ma_lags: list[int]

    def fit(self, y: np.ndarray) -> Self:
        """Estimate the mean and the coefficients from a series without gaps."""
        self.mean_ = y.mean()
        y = y - self.mean_
        inputs = lagged(y, self.ar_lags)
        if self.ma_lags:
            lagged_shocks = lagged(self._estimate_shocks(y), self.ma_lags)
            inputs = np.hstack([inputs[-len(lagged_shocks) :], lagged_shocks])
        coefs = least_squares(inputs, y[-len(inputs) :])
        self.ar_, ma = np.split(coefs, [len(self.ar_lags)])
        # Shrinking makes the moving average invertible, so that the residuals stay bounded.
        self.ma_ = ma / max(np.abs(ma).sum() / _LARGEST_ROOT, 1)
        return self

    def extend(self, y: np.ndarray) -> np.ndarray:
        """Return ``y`` with each NaN replaced by its forecast from the steps before."""
        start = max(self.ar_lags + self.ma_lags)
        values = np.pad(y - self.mean_, (start, 0))
        shocks = np.zeros(len(values))
        ar_lags = np.array(self.ar_lags, int)
        ma_lags = np.array(self.ma_lags, int)
        for t in range(start, len(values)):
            expected = self.ar_ @ values[t - ar_lags] + self.ma_ @ shocks[t - ma_lags]
            if np.isnan(values[t]):
                values[t] = expected
            elif t >= 2 * start:  # Earlier steps have lags that reach into the padding.
                shocks[t] = values[t] - expected
        return values[start:] + self.mean_

    def diagnose(self, y: np.ndarray, skip: int) -> tuple[float, float]:
        """Return the AIC and the Ljung-Box p-value of the residuals.

        This changes the model in two ways: an explosive fit is damped first, and the standard
        deviation of the residuals is kept for ``simulate``.

        Args:
            y: The series that the model was fitted to.
            skip: How many of the first residuals to leave out.
        """
        from scipy.signal import lfilter
        from statsmodels.stats.diagnostic import acorr_ljungbox

        undamped, _ = self._polynomials()
        self.ar_ = self.ar_ * _damping(undamped) ** np.array(self.ar_lags)
        ar, ma = self._polynomials()
        shocks = lfilter(ar, ma, y - self.mean_)[skip:]
        self.deviation_ = shocks.std()
        if self.deviation_ < 1e-9:
            return -np.inf, 1.0
        terms = len(self.ar_) + len(self.ma_)
        tested_lags = min(terms + _LJUNG_BOX_FREEDOM, len(shocks) - 1)
        test = acorr_ljungbox(shocks, [tested_lags], model_df=terms)
        aic = len(shocks) * np.log(shocks.var()) + 2 * terms
        return aic, test["lb_pvalue"].iloc[0]

    def simulate(self, random: np.random.Generator, count: int, steps: int) -> np.ndarray:
        """Return paths of the process under normal shocks, shaped (count, steps).

        Call ``diagnose`` first, which sets the size of the shocks.
        """
        from scipy.signal import lfilter

        ar, ma = self._polynomials()
        shocks = random.normal(0, self.deviation_, (count, _BURN_IN_STEPS + steps))
        return lfilter(ma, ar, shocks)[:, _BURN_IN_STEPS:] + self.mean_

    def _estimate_shocks(self, centred: np.ndarray) -> np.ndarray:
        """Return the residuals of a longer autoregression, which stand in for the unseen shocks."""
        near_lags = range(1, max(self.ma_lags) + 4)
        doubled_lags = [2 * lag for lag in self.ma_lags]
        lags = sorted({*near_lags, *self.ar_lags, *doubled_lags})
        past = lagged(centred, lags)
        now = centred[max(lags) :]
        return now - past @ least_squares(past, now)

    def _polynomials(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the lag polynomials of the autoregression and of the moving average."""
        ar, ma = np.zeros((2, 1 + max(self.ar_lags + self.ma_lags)))
        ar[0] = ma[0] = 1
        ar[self.ar_lags] = -self.ar_
        ma[self.ma_lags] = self.ma_
        return ar, ma


@dataclass
class Armax:
    """An ARMA model with exogenous inputs x and the shocks e::

        y[t] = x[t] @ coef + sum of ar * y[t - lag] + e[t] + sum of ma * e[t - lag]

    Estimation is by extended least squares: each round regresses on the residuals of the round
    before. Far ahead no y or e is known, so a forecast is a simulation from the inputs alone.

    Args:
        ar_order: How many lags of the series enter.
        ma_order: How many lags of the shocks enter.
    """

    ar_order: int
    ma_order: int

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        """Estimate the coefficients. ``x`` is (steps, inputs), and must include a constant."""
        shocks = np.zeros(len(y))
        rounds = _ARMAX_ROUNDS if self.ma_order else 1
        for _ in range(rounds):
            design = np.hstack(
                [x, _first_lags(y, self.ar_order), _first_lags(shocks, self.ma_order)]
            )
            coefs = least_squares(design, y)
            shocks = y - design @ coefs
        self.coef_, self.ar_, self.ma_ = np.split(coefs, [x.shape[1], x.shape[1] + self.ar_order])
        self.ar_ *= _damping(np.append(1, -self.ar_)) ** np.arange(1, self.ar_order + 1)
        return self

    def simulate(self, x: np.ndarray) -> np.ndarray:
        """Return the response of the series to the inputs ``x``, from rest and without shocks."""
        from scipy.signal import lfilter

        return lfilter([1], [1, *-self.ar_], x @ self.coef_)


def _first_lags(series: np.ndarray, order: int) -> np.ndarray:
    """Return the lags 1 to ``order`` as columns. The series counts as zero before its start."""
    columns = np.zeros((len(series), order))
    for lag in range(1, order + 1):
        columns[lag:, lag - 1] = series[:-lag]
    return columns


def _damping(polynomial: np.ndarray) -> float:
    """Return the factor per lag that makes an autoregression stable: 1 if it is stable already."""
    return _LARGEST_ROOT / np.abs(np.roots(polynomial)).max(initial=_LARGEST_ROOT)
