"""Sequential minimal optimisation, compiled by numba.

A day's feature selection solves some thousand tiny SVMs. Here each takes microseconds, where a
call to scikit-learn takes a millisecond. The working set is Fan, Chen and Lin's (2005).
"""

import numpy as np

from meritcast.estimators.compiled import compiled

_TOLERANCE = 1e-3
_UNOPPOSED = 3.0  # well beyond the margin


@compiled
def solve_all(
    kernels: np.ndarray, signs: np.ndarray, penalty: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the signed dual coefficients and the biases of many binary SVMs.

    ``kernels`` is (problems or 1, rows, rows). ``signs`` is (problems, machines, rows), and 0
    for a row that a machine leaves out. A machine with one class only answers with its sign.
    """
    coefs, biases = np.zeros(signs.shape), np.zeros(signs.shape[:2])
    for problem in range(signs.shape[0]):
        kernel = kernels[problem % len(kernels)]
        for machine in range(signs.shape[1]):
            sign = signs[problem, machine]
            if sign.max() > 0 > sign.min():
                biases[problem, machine] = _solve(kernel, sign, penalty, coefs[problem, machine])
            else:
                biases[problem, machine] = _UNOPPOSED * np.sign(sign.sum())
    return coefs, biases


@compiled
def _solve(kernel: np.ndarray, sign: np.ndarray, penalty: float, coef: np.ndarray) -> float:
    rows = len(sign)
    low, high = np.minimum(sign, 0) * penalty, np.maximum(sign, 0) * penalty
    miss = sign.copy()  # each row's sign less its decision value, without the bias
    top = bottom = 0.0
    for _ in range(200 * rows):
        i, j, top, bottom, gain, step = -1, -1, -np.inf, np.inf, 0.0, 0.0
        for k in range(rows):
            if coef[k] < high[k] and miss[k] > top:
                i, top = k, miss[k]
        for k in range(rows):
            if coef[k] > low[k]:
                bottom, gap = min(bottom, miss[k]), top - miss[k]
                curve = max(kernel[i, i] + kernel[k, k] - 2 * kernel[i, k], 1e-12)
                if gap > 0 and gap * gap > gain * curve:
                    j, gain, step = k, gap * gap / curve, gap / curve
        if top - bottom < _TOLERANCE:
            break
        step = min(step, high[i] - coef[i], coef[j] - low[j])
        coef[i] = high[i] if step == high[i] - coef[i] else coef[i] + step
        coef[j] = low[j] if step == coef[j] - low[j] else coef[j] - step
        for k in range(rows):
            miss[k] -= step * (kernel[i, k] - kernel[j, k])
    return (top + bottom) / 2
