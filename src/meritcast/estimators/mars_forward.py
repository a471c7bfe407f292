"""The forward pass of MARS.

The terms so far are kept orthonormal, and each candidate hinge remembers the part of itself that
they do not span. A new term then costs one sweep per variable, where rescoring every candidate
against every term costs one per variable and term.
"""

import numpy as np

from meritcast.estimators.knots import best_knot, hinge_products

Hinge = tuple[int, float, int]  # variable, knot, and +1 for max(x - knot, 0) or -1 for its mirror
Term = tuple[Hinge, ...]
_ALPHA = 0.05  # Friedman's chance of fitting a run of noise, which spaces the knots
_NEGLIGIBLE = 1e-8


class _Parent:
    """The candidates that multiply one term by a hinge in a variable that it does not hold."""

    def __init__(self, term: Term, values: np.ndarray, x: np.ndarray, order: np.ndarray) -> None:
        self.term, self.values = term, values
        self.order = order[values[order] > 0].reshape(len(order), -1)
        variables, rows = self.order.shape
        self.falling = np.take_along_axis(x, self.order, axis=1)
        edge = int(3 - np.log2(_ALPHA / variables)) * (1 + bool(term))
        step = max(int(-np.log2(-np.log1p(-_ALPHA) / (variables * rows)) / 2.5), 1)
        self.places = np.append(np.arange(edge, rows - edge, step), rows - 1)
        self.allowed = ~np.isin(np.arange(variables), [variable for variable, *_ in term])
        self.allowed &= rows > edge

        weight, knots = values[self.order] ** 2, self.falling[:, self.places]
        sums = [
            np.cumsum(weight * self.falling**power, axis=1)[:, self.places] for power in range(3)
        ]
        norm, with_linear = (
            sums[2] - (knots + other) * sums[1] + knots * other * sums[0]
            for other in (knots, knots[:, -1:])
        )
        self.left = np.array([norm, with_linear, np.zeros_like(norm)])
        self.floor = _NEGLIGIBLE * (sums[2] + knots**2 * sums[0]) + 1e-300

    def products(self, column: np.ndarray) -> np.ndarray:
        return hinge_products(self.values * column, self.order, self.falling, self.places)

    def project_out(self, unit: np.ndarray, along_residual: float) -> None:
        products = self.products(unit)
        self.left[0] -= products**2
        self.left[1] -= products * products[:, -1:]
        self.left[2] -= products * along_residual


def grow(x: np.ndarray, y: np.ndarray, most: int, degree: int, tolerance: float) -> list[Term]:
    """Return up to ``most`` terms, the constant first, added in the pairs that most lower RSS.

    It stops early once a pair explains less than ``tolerance`` of the variance.
    """
    centre, scale = x.mean(axis=0), np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1)
    z = np.ascontiguousarray(((x - centre) / scale).T)
    order = np.argsort(-z, axis=1)
    terms: list[Term] = []
    parents: list[_Parent] = []
    units, residual = np.empty((most, len(y))), y - y.mean()
    least_gain = max(tolerance, 1e-12) * (residual @ residual)

    def add(term: Term, values: np.ndarray) -> None:
        spanned, unit = units[: len(terms)], values
        for _ in range(2):  # twice, as one pass loses orthogonality
            unit = unit - (spanned @ unit) @ spanned
        if len(terms) == most or unit @ unit <= _NEGLIGIBLE / 100 * (values @ values):
            return
        units[len(terms)] = unit = unit / np.linalg.norm(unit)
        terms.append(term)
        along = unit @ residual
        residual[:] -= along * unit
        for parent in parents:
            parent.project_out(unit, along)
        if len(term) < degree:
            parents.append(parent := _Parent(term, values, z, order))
            for earlier in units[: len(terms)]:
                parent.project_out(earlier, 0)
            parent.left[2] = parent.products(residual)

    add((), np.ones(len(y)))
    while (count := len(terms)) < most:
        found = [best_knot(parent.left, parent.floor, parent.allowed) for parent in parents]
        parent = parents[best := int(np.argmax([gain for gain, *_ in found]))]
        gain, variable, place = found[best]
        if gain <= least_gain:
            break
        row = parent.order[variable, parent.places[place]]
        for side in (1, -1):
            hinge = np.maximum(side * (z[variable] - z[variable, row]), 0)
            add((*parent.term, (variable, float(x[row, variable]), side)), parent.values * hinge)
        if len(terms) == count:
            break
    return terms
