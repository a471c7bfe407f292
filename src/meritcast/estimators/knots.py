"""Friedman's running sums, which score every knot of a variable in one pass."""

import numpy as np

from meritcast.estimators.compiled import compiled


@compiled
def hinge_products(
    values: np.ndarray, order: np.ndarray, falling: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """Return the sum over rows of values * max(x - knot, 0), shaped (variables, knots).

    Args:
        values: A number per row.
        order: The rows in each variable's descending order, shaped (variables, rows).
        falling: Each variable's values in that order.
        places: The positions of the knots in that order, ascending.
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
def best_knot(
    unspanned: np.ndarray, floor: np.ndarray, allowed: np.ndarray
) -> tuple[float, int, int]:
    """Return the largest fall in RSS that a pair of hinges gives, with its variable and knot.

    The last knot is the variable's minimum, where the hinge is the plain linear term.

    Args:
        unspanned: Three numbers about the part of each hinge that the model does not yet span,
            shaped (3, variables, knots): its squared norm, its product with the linear term, and
            its product with the residual.
        floor: The size up to which a squared norm counts as zero, shaped (variables, knots).
        allowed: Whether each variable may be chosen.
    """
    best_gain = 0.0
    best_variable = best_place = -1
    for variable in range(len(allowed)):
        if not allowed[variable]:
            continue
        linear_norm = unspanned[0, variable, -1]
        inverse = 1 / linear_norm if linear_norm > floor[variable, -1] else 0.0
        slope = unspanned[2, variable, -1] * inverse
        linear_gain = slope * unspanned[2, variable, -1]
        for knot in range(unspanned.shape[2] - 1, -1, -1):
            with_linear = unspanned[1, variable, knot]
            norm = unspanned[0, variable, knot] - with_linear**2 * inverse
            gain = linear_gain
            if norm > floor[variable, knot]:
                gain += (unspanned[2, variable, knot] - with_linear * slope) ** 2 / norm
            if gain > best_gain * (1 + 1e-9):  # The margin keeps rounding from breaking a tie.
                best_gain = gain
                best_variable = variable
                best_place = knot
    return best_gain, best_variable, best_place
