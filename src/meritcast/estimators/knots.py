"""Friedman's running sums, which score every knot of a variable in one pass."""

import numpy as np

from meritcast.estimators.compiled import compiled


@compiled
def hinge_products(
    values: np.ndarray, order: np.ndarray, falling: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """Return (variables, knots): the sum over rows of values * max(x - knot, 0).

    ``order`` (variables, rows) sorts each variable from the top down, ``falling`` holds the sorted
    values, and the knots are at the ascending ``places`` in those.
    """
    products = np.empty((len(order), len(places)))
    for variable in range(len(order)):
        total = moment = 0.0
        start = 0
        for knot in range(len(places)):
            for row in range(start, places[knot]):
                value = values[order[variable, row]]
                total += value
                moment += value * falling[variable, row]
            start = places[knot]
            products[variable, knot] = moment - falling[variable, start] * total
    return products


@compiled
def best_knot(left: np.ndarray, floor: np.ndarray, allowed: np.ndarray) -> tuple[float, int, int]:
    """Return the largest fall in RSS that a pair of hinges gives, with its variable and knot.

    The last knot is the variable's minimum, where the hinge is the plain linear term. ``left`` is
    (3, variables, knots): of what the model does not yet span of each hinge, the squared norm, the
    product with that linear term, and the product with the residual. Norms below ``floor`` are 0.
    """
    best, best_variable, best_place = 0.0, -1, -1
    for v in range(len(allowed)):
        if not allowed[v]:
            continue
        inverse = 1 / left[0, v, -1] if left[0, v, -1] > floor[v, -1] else 0.0
        slope = left[2, v, -1] * inverse
        linear_gain = slope * left[2, v, -1]
        for k in range(left.shape[2] - 1, -1, -1):
            norm = left[0, v, k] - left[1, v, k] ** 2 * inverse
            gain = linear_gain
            if norm > floor[v, k]:
                gain += (left[2, v, k] - left[1, v, k] * slope) ** 2 / norm
            if gain > best * (1 + 1e-9):
                best, best_variable, best_place = gain, v, k
    return best, best_variable, best_place
