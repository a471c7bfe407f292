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
# A path stops once the criterion has risen this far above its best value. On real prices, the
# criterion was seen to come back from a rise of 18 at most.
_PATIENCE = 30
# A walk gives up after this many bends per column: along the lasso path, and between two problems.
_MOST_PATH_BENDS = 20
_MOST_CARRY_BENDS = 40


@compiled
def penalties_by_aic(gram: np.ndarray, products: np.ndarray, rows: int) -> np.ndarray:
    """Return for each target the knot of its path that minimises RSS / var(y) + 2 * non-zeros.

    Args:
        gram: X'X, of columns that are centred and of unit norm.
        products: X'y, shaped (targets, columns), of targets that are centred and of unit norm.
        rows: How many rows X has.
    """
    width = len(gram)
    chosen = np.empty(len(products))
    no_shift = np.zeros(width)
    state = _new_state(width)
    coef, slack, sign, active = state[0], state[1], state[2], state[3]
    for target, product in enumerate(products):
        coef[:] = 0.0
        sign[:] = 0.0
        slack[:] = product
        size = 0
        penalty = np.abs(product).max()  # The least penalty at which all coefficients are zero.
        best = float(rows)
        chosen[target] = penalty
        for _ in range(_MOST_PATH_BENDS * width):
            size, moved = _bend(gram, state, size, no_shift, penalty, -1.0, penalty)
            penalty -= moved
            rss = 1.0
            non_zeros = 0
            for j in active[:size]:
                rss -= coef[j] * (product[j] + slack[j])
                non_zeros += coef[j] != 0
            criterion = rows * rss + 2 * non_zeros
            if criterion < best:
                best = criterion
                chosen[target] = penalty
            if penalty <= _TINY or criterion > best + _PATIENCE:
                break
    return chosen


@compiled
def solve(gram: np.ndarray, products: np.ndarray, penalties: np.ndarray, coefs: np.ndarray) -> None:
    """Overwrite each row of ``coefs`` with its target's lasso solution.

    Args:
        gram: X'X.
        products: X'y, shaped (targets, columns).
        penalties: The penalty of each target.
        coefs: Any starting points, shaped like ``products``. Near ones save time.
    """
    state = _new_state(len(gram))
    for target, product in enumerate(products):
        has_arrived = _carry(gram, state, product, penalties[target], coefs[target])
        if not has_arrived:
            coefs[target] = 0.0
            _carry(gram, state, product, penalties[target], coefs[target])
        coefs[target] = state[0]


@compiled
def _carry(
    gram: np.ndarray, state: _State, product: np.ndarray, penalty: float, start: np.ndarray
) -> bool:
    """Walk from a problem that ``start`` solves to this one, and say whether the walk arrived."""
    coef, slack, sign, active, factor, rate, _ = state
    size = 0
    coef[:] = 0.0
    sign[:] = 0.0
    for j in range(len(start)):
        # A column that the active ones already span stays out.
        if start[j] and _join(gram, factor, active, size, j) > 1e-7 * gram[j, j]:
            coef[j] = start[j]
            sign[j] = np.sign(start[j])
            size += 1
    # Make up the slack of a problem that these coefficients solve: at the penalty on the active
    # set, and just inside the penalty elsewhere.
    true_slack = _slack(gram, product, coef, active[:size])
    widest = penalty
    for j in range(len(coef)):
        widest = max(widest, 0.0 if sign[j] else abs(true_slack[j]))
    for j in range(len(coef)):
        slack[j] = penalty * (sign[j] if sign[j] else 0.99 * true_slack[j] / widest)
    shift = true_slack - slack
    left = 1.0  # The share of the shift that is still to be walked.
    for _ in range(_MOST_CARRY_BENDS * len(coef)):
        size, moved = _bend(gram, state, size, shift, penalty, 0.0, left)
        left -= moved
        if left <= 0:
            break
    # One step of refinement removes the walk's rounding errors, which depend on the start.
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
    """Walk as far as the next bend, but no further than ``limit``.

    Each unit of the walk adds ``shift`` to the products c, and ``penalty_rate`` to the penalty.
    Return the new size of the active set, and how far the walk moved.
    """
    coef, slack, sign, active, factor, rate, drift = state
    for position in range(size):
        rate[position] = shift[active[position]] - penalty_rate * sign[active[position]]
    _back_solve(factor, size, rate)
    for j in range(len(coef)):
        drift[j] = shift[j]
    _subtract_rows(drift, rate, gram, active, size)

    step = limit
    joins = -1  # The column that joins the active set at the bend, if any does.
    leaves = -1  # The position in the active set of the column that leaves, if any does.
    side = 0.0  # The sign of the column that joins.
    # A column joins where its slack reaches the penalty.
    for j in range(len(coef)):
        slack_after = slack[j] + step * drift[j]
        if abs(slack_after) > penalty + step * penalty_rate and sign[j] == 0:
            edge = np.sign(slack_after)
            closing = edge * drift[j] - penalty_rate
            if closing > _TINY:
                step = min(max(penalty - edge * slack[j], 0.0) / closing, step)
                joins = j
                side = edge
    # A column leaves where its coefficient reaches zero.
    for position in range(size):
        j = active[position]
        closing = -sign[j] * rate[position]
        if abs(coef[j]) < step * closing:
            step = abs(coef[j]) / closing
            joins = -1
            leaves = position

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
    active = np.zeros(width, np.int64)
    factor = np.zeros((width, width))
    return flat[0], flat[1], flat[2], active, factor, flat[3], flat[4]


@compiled
def _slack(gram: np.ndarray, product: np.ndarray, coef: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Return c - G coef, where only the columns ``used`` have coefficients."""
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
    row[size] = np.sqrt(max(pivot, _TINY * gram[j, j]))
    active[size] = j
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
        value = values[i] / factor[i, i]
        values[i] = value
        for k in range(i):
            values[k] -= value * factor[i, k]


# The two functions below take a row's number, as a view of the row would be reference-counted on
# each call.


@inlined
def _dot(matrix: np.ndarray, row: int, values: np.ndarray, count: int) -> float:
    """Return the product of the first ``count`` entries of a matrix's row and of ``values``."""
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
