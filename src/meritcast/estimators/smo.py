"""Sequential minimal optimisation, compiled by numba.

A day's feature selection solves some thousand tiny SVMs. Here each takes microseconds, where a
call to scikit-learn takes a millisecond. The working set is Fan, Chen and Lin's (2005).
"""

import numpy as np

from meritcast.estimators.compiled import compiled

_TOLERANCE = 1e-3
_MOST_STEPS_PER_ROW = 200
# The size of the decision value of a machine that has seen one class only. The margin is at 1.
_UNOPPOSED = 3.0


@compiled
def solve_all(
    kernels: np.ndarray, signs: np.ndarray, penalty: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the signed dual coefficients and the biases of many binary SVMs.

    A machine that sees only one class always answers with the sign of that class.

    Args:
        kernels: The kernel matrices, shaped (problems or 1, rows, rows).
        signs: The class of each row as +1 or -1, shaped (problems, machines, rows). A machine
            leaves out the rows that have 0.
        penalty: The cost C of an error.
    """
    coefs = np.zeros(signs.shape)
    biases = np.zeros(signs.shape[:2])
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
    """Write one machine's signed dual coefficients into ``coef``, and return its bias."""
    rows = len(sign)
    low = np.minimum(sign, 0) * penalty
    high = np.maximum(sign, 0) * penalty
    miss = sign.copy()  # Each row's sign less its decision value, without the bias.
    top = bottom = 0.0
    for _ in range(_MOST_STEPS_PER_ROW * rows):
        # Of the rows whose coefficient can rise, row i has the largest miss.
        i = -1
        top = -np.inf
        for k in range(rows):
            if coef[k] < high[k] and miss[k] > top:
                i = k
                top = miss[k]
        # Of the rows whose coefficient can fall, row j gains the most in a pair with row i.
        j = -1
        bottom = np.inf
        gain = step = 0.0
        for k in range(rows):
            if coef[k] > low[k]:
                bottom = min(bottom, miss[k])
                gap = top - miss[k]
                curvature = max(kernel[i, i] + kernel[k, k] - 2 * kernel[i, k], 1e-12)
                if gap > 0 and gap * gap > gain * curvature:
                    j = k
                    gain = gap * gap / curvature
                    step = gap / curvature
        if top - bottom < _TOLERANCE:
            break
        step = min(step, high[i] - coef[i], coef[j] - low[j])
        # A coefficient that reaches its bound is set to it exactly, whatever the rounding.
        coef[i] = high[i] if step == high[i] - coef[i] else coef[i] + step
        coef[j] = low[j] if step == coef[j] - low[j] else coef[j] - step
        for k in range(rows):
            miss[k] -= step * (kernel[i, k] - kernel[j, k])
    return (top + bottom) / 2
