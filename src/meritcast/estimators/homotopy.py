"""Exact lasso solutions by homotopy (Osborne, Presnell and Turlach, 2000), compiled by numba.

With a Gram matrix G and products c = X'y, the lasso minimises b'Gb / 2 - c'b + penalty * |b|_1.
Its solution is piecewise linear in both c and the penalty, and bends where a column joins or
leaves the active set. Moving the penalty gives the lasso path (Efron et al., 2004). Moving c
carries yesterday's solution to today's (Garrigues and El Ghaoui, 2008), in a few bends.

The state of a walk is the tuple (coef, slack, sign, active, factor, rate, drift): ``slack`` is
c - G coef, ``sign`` is 0 off the active set, and ``factor`` is the lower Cholesky factor of G on
the first ``size`` entries of ``active``. The last two are scratch space.
"""

import numpy as np

from meritcast.estimators.compiled import compiled, inlined

_State = tuple[np.ndarray, ...]
_TINY = 1e-13
_PATIENCE = 30


@compiled
def penalties_by_aic(gram: np.ndarray, products: np.ndarray, rows: int) -> np.ndarray:
    """Return for each target the knot of its path that minimises RSS / var(y) + 2 * non-zeros.

    The columns and targets are centred and of unit norm. A path stops once the criterion has
    risen by ``_PATIENCE`` from its best. On real prices, it was seen to come back from 18 at most.
    """
    width = len(gram)
    chosen, still = np.empty(len(products)), np.zeros(width)
    state = _new_state(width)
    coef, slack, sign, active = state[0], state[1], state[2], state[3]
    for target, product in enumerate(products):
        coef[:], sign[:], slack[:] = 0.0, 0.0, product
        size, penalty, best = 0, np.abs(product).max(), float(rows)
        chosen[target] = penalty
        for _ in range(20 * width):
            size, moved = _bend(gram, state, size, still, penalty, -1.0, penalty)
            penalty -= moved
            rss, used = 1.0, 0
            for j in active[:size]:
                rss -= coef[j] * (product[j] + slack[j])
                used += coef[j] != 0
            if rows * rss + 2 * used < best:
                best, chosen[target] = rows * rss + 2 * used, penalty
            if penalty <= _TINY or rows * rss + 2 * used > best + _PATIENCE:
                break
    return chosen


@compiled
def solve(gram: np.ndarray, products: np.ndarray, penalties: np.ndarray, coefs: np.ndarray) -> None:
    """Turn each row of ``coefs`` from any starting point into its target's lasso solution."""
    state = _new_state(len(gram))
    for target, product in enumerate(products):
        if not _carry(gram, state, product, penalties[target], coefs[target]):
            coefs[target] = 0.0
            _carry(gram, state, product, penalties[target], coefs[target])
        coefs[target] = state[0]


@compiled
def _carry(
    gram: np.ndarray, state: _State, product: np.ndarray, penalty: float, start: np.ndarray
) -> bool:
    """Walk from a problem that ``start`` solves to this one, and say whether that arrived."""
    coef, slack, sign, active, factor, rate, _ = state
    size = 0
    coef[:], sign[:] = 0.0, 0.0
    for j in range(len(start)):
        if start[j] and _join(gram, factor, active, size, j) > 1e-7 * gram[j, j]:
            coef[j], sign[j], size = start[j], np.sign(start[j]), size + 1
    true_slack = _slack(gram, product, coef, active[:size])
    widest = penalty
    for j in range(len(coef)):
        widest = max(widest, 0.0 if sign[j] else abs(true_slack[j]))
    for j in range(len(coef)):
        slack[j] = penalty * (sign[j] if sign[j] else 0.99 * true_slack[j] / widest)
    shift, left = true_slack - slack, 1.0
    for _ in range(40 * len(coef)):
        size, moved = _bend(gram, state, size, shift, penalty, 0.0, left)
        left -= moved
        if left <= 0:
            break
    # One step of refinement removes the rounding of the walk, and with it the start's trace.
    slack[:] = _slack(gram, product, coef, active[:size])
    for position, j in enumerate(active[:size]):
        rate[position] = slack[j] - penalty * sign[j]
    _back_solve(factor, size, rate)
    for position, j in enumerate(active[:size]):
        coef[j] += rate[position]
    return left <= 0 and np.abs(slack).max() <= penalty * (1 + 1e-5)


@compiled
def _bend(
    gram: np.ndarray,
    state: _State,
    size: int,
    shift: np.ndarray,
    penalty: float,
    penalty_rate: float,
    limit: float,
) -> tuple[int, float]:
    """Move c by ``shift`` and the penalty by its rate, up to the next bend or ``limit`` times.

    Return the new size of the active set, and how far the walk moved.
    """
    coef, slack, sign, active, factor, rate, drift = state
    for position in range(size):
        rate[position] = shift[active[position]] - penalty_rate * sign[active[position]]
    _back_solve(factor, size, rate)
    for j in range(len(coef)):
        drift[j] = shift[j]
    _subtract_rows(drift, rate, gram, active, size)

    step, joins, leaves, side = limit, -1, -1, 0.0
    for j in range(len(coef)):
        there = slack[j] + step * drift[j]
        if abs(there) > penalty + step * penalty_rate and sign[j] == 0:
            edge = np.sign(there)
            closing = edge * drift[j] - penalty_rate
            if closing > _TINY:
                step, joins, side = (
                    min(max(penalty - edge * slack[j], 0.0) / closing, step),
                    j,
                    edge,
                )
    for position in range(size):
        j = active[position]
        closing = -sign[j] * rate[position]
        if abs(coef[j]) < step * closing:
            step, joins, leaves = abs(coef[j]) / closing, -1, position

    for j in range(len(coef)):
        slack[j] += step * drift[j]
    for position in range(size):
        coef[active[position]] += step * rate[position]
    if joins >= 0:
        _join(gram, factor, active, size, joins)
        sign[joins] = side
        return size + 1, step
    if leaves >= 0:
        coef[active[leaves]] = sign[active[leaves]] = 0.0
        _leave(factor, active, size, leaves)
        return size - 1, step
    return size, step


@compiled
def _new_state(width: int) -> _State:
    flat = np.zeros((5, width))
    active, factor = np.zeros(width, np.int64), np.zeros((width, width))
    return flat[0], flat[1], flat[2], active, factor, flat[3], flat[4]


@compiled
def _slack(gram: np.ndarray, product: np.ndarray, coef: np.ndarray, used: np.ndarray) -> np.ndarray:
    slack = product.copy()
    _subtract_rows(slack, coef[used], gram, used, len(used))
    return slack


@compiled
def _join(gram: np.ndarray, factor: np.ndarray, active: np.ndarray, size: int, j: int) -> float:
    """Append column j to the factor, and return the part of its norm that is new."""
    row = factor[size]
    for i in range(size):
        row[i] = (gram[j, active[i]] - _dot(factor, i, row, i)) / factor[i, i]
    pivot = gram[j, j] - _dot(factor, size, row, size)
    row[size], active[size] = np.sqrt(max(pivot, _TINY * gram[j, j])), j
    return pivot


@compiled
def _leave(factor: np.ndarray, active: np.ndarray, size: int, position: int) -> None:
    """Delete a row of the factor, and make it triangular again by Givens rotations."""
    for i in range(position, size - 1):
        active[i] = active[i + 1]
        for column in range(i + 2):
            factor[i, column] = factor[i + 1, column]
    for i in range(position, size - 1):
        length = np.sqrt(factor[i, i] ** 2 + factor[i, i + 1] ** 2)
        cosine, sine = factor[i, i] / length, factor[i, i + 1] / length
        for row in range(i, size - 1):
            left, right = factor[row, i], factor[row, i + 1]
            factor[row, i] = cosine * left + sine * right
            factor[row, i + 1] = cosine * right - sine * left


@compiled
def _back_solve(factor: np.ndarray, size: int, values: np.ndarray) -> None:
    """Overwrite ``values`` with G^-1 values, on the active set."""
    for i in range(size):
        values[i] = (values[i] - _dot(factor, i, values, i)) / factor[i, i]
    for i in range(size - 1, -1, -1):
        values[i] = value = values[i] / factor[i, i]
        for k in range(i):
            values[k] -= value * factor[i, k]


# These take a row's number rather than the row: a view would be reference-counted on each call.


@inlined
def _dot(matrix: np.ndarray, row: int, values: np.ndarray, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += matrix[row, i] * values[i]
    return total


@inlined
def _subtract_rows(
    target: np.ndarray, times: np.ndarray, matrix: np.ndarray, rows: np.ndarray, count: int
) -> None:
    """Subtract ``times[k] * matrix[rows[k]]`` for each k below ``count``, four at a pass."""
    for k in range(0, count - 3, 4):
        a, b, c, d = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        p, q, r, s = times[k], times[k + 1], times[k + 2], times[k + 3]
        for i in range(len(target)):
            target[i] -= p * matrix[a, i] + q * matrix[b, i] + r * matrix[c, i] + s * matrix[d, i]
    for k in range(count - count % 4, count):
        a, p = rows[k], times[k]
        for i in range(len(target)):
            target[i] -= p * matrix[a, i]
