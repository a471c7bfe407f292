"""The forward pass of MARS.

The terms so far are kept orthonormal, and each candidate hinge remembers the part of itself that
they do not span. A new term then costs one sweep per variable, where rescoring every candidate
against every term costs one per variable and term.
"""

import numpy as np

from meritcast.estimators.knots import best_knot, hinge_products

# A variable, a knot, and +1 for max(x - knot, 0) or -1 for max(knot - x, 0).
Hinge = tuple[int, float, int]
Term = tuple[Hinge, ...]
# Friedman's chance of fitting a run of noise, from which the spacing of the knots follows.
_ALPHA = 0.05
# The share of a hinge's squared norm below which the part that is not yet spanned counts as zero.
_NEGLIGIBLE = 1e-8


class _Parent:
    """The candidates that multiply one term by a hinge in a variable that the term does not hold.

    Args:
        term: The term.
        values: The term's value in each row.
        x: The standardised inputs, shaped (variables, rows).
        order: The rows in each variable's descending order, shaped like ``x``.
    """

    def __init__(self, term: Term, values: np.ndarray, x: np.ndarray, order: np.ndarray) -> None:
        self.term = term
        self.values = values
        # Only the rows in which the term is not zero matter.
        self.order = order[values[order] > 0].reshape(len(order), -1)
        variables, rows = self.order.shape
        self.falling = np.take_along_axis(x, self.order, axis=1)
        # Friedman's spans: the rows that stay free of knots at each end, and between two knots.
        end_span = int(3 - np.log2(_ALPHA / variables))
        if term:  # An interaction overfits at the ends more easily.
            end_span *= 2
        min_span = max(int(-np.log2(-np.log1p(-_ALPHA) / (variables * rows)) / 2.5), 1)
        self.places = np.append(np.arange(end_span, rows - end_span, min_span), rows - 1)
        self.allowed = ~np.isin(np.arange(variables), [variable for variable, _, _ in term])
        self.allowed &= rows > end_span

        weight = values[self.order] ** 2
        total = np.cumsum(weight, axis=1)[:, self.places]
        first_moment = np.cumsum(weight * self.falling, axis=1)[:, self.places]
        second_moment = np.cumsum(weight * self.falling**2, axis=1)[:, self.places]
        knots = self.falling[:, self.places]
        lowest = knots[:, -1:]  # The hinge at a variable's minimum is its linear term.
        norm = second_moment - 2 * knots * first_moment + knots**2 * total
        with_linear = second_moment - (knots + lowest) * first_moment + knots * lowest * total
        # `best_knot` explains these two arrays.
        self.unspanned = np.array([norm, with_linear, np.zeros_like(norm)])
        self.floor = _NEGLIGIBLE * (second_moment + knots**2 * total) + 1e-300

    def products(self, column: np.ndarray) -> np.ndarray:
        """Return each candidate's product with a column, shaped (variables, knots)."""
        return hinge_products(self.values * column, self.order, self.falling, self.places)

    def project_out(self, unit: np.ndarray, along_residual: float) -> None:
        """Take a unit vector out of each candidate, given its product with the residual."""
        products = self.products(unit)
        self.unspanned[0] -= products**2
        self.unspanned[1] -= products * products[:, -1:]
        self.unspanned[2] -= products * along_residual


def grow(x: np.ndarray, y: np.ndarray, most: int, degree: int, tolerance: float) -> list[Term]:
    """Return the terms, the constant first, added in the pairs that most lower the RSS.

    Args:
        x: The inputs, shaped (rows, variables).
        y: The target.
        most: The most terms to return.
        degree: The most hinges in one term.
        tolerance: The pass stops once a pair explains less than this share of the variance.
    """
    scale = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1)
    standardised = np.ascontiguousarray(((x - x.mean(axis=0)) / scale).T)
    order = np.argsort(-standardised, axis=1)
    terms: list[Term] = []
    parents: list[_Parent] = []
    units = np.empty((most, len(y)))  # An orthonormal basis, with a row for each term.
    residual = y - y.mean()
    least_gain = max(tolerance, 1e-12) * (residual @ residual)

    def add(term: Term, values: np.ndarray) -> None:
        """Add a term, unless the model is full or spans the term already."""
        spanned = units[: len(terms)]
        unit = values
        for _ in range(2):  # A single pass loses orthogonality to rounding.
            unit = unit - (spanned @ unit) @ spanned
        if len(terms) == most or unit @ unit <= _NEGLIGIBLE / 100 * (values @ values):
            return
        unit = unit / np.linalg.norm(unit)
        units[len(terms)] = unit
        terms.append(term)
        along_residual = unit @ residual
        residual[:] -= along_residual * unit
        for parent in parents:
            parent.project_out(unit, along_residual)
        if len(term) < degree:
            parent = _Parent(term, values, standardised, order)
            for earlier in units[: len(terms)]:
                parent.project_out(earlier, 0)
            parent.unspanned[2] = parent.products(residual)
            parents.append(parent)

    add((), np.ones(len(y)))
    while len(terms) < most:
        offers = [best_knot(parent.unspanned, parent.floor, parent.allowed) for parent in parents]
        best = int(np.argmax([gain for gain, _, _ in offers]))
        gain, variable, place = offers[best]
        if gain <= least_gain:
            break
        parent = parents[best]
        row = parent.order[variable, parent.places[place]]
        count_before = len(terms)
        for side in (1, -1):
            hinge = (variable, float(x[row, variable]), side)
            values = np.maximum(side * (standardised[variable] - standardised[variable, row]), 0)
            add((*parent.term, hinge), parent.values * values)
        if len(terms) == count_before:
            break
    return terms
