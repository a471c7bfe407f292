"""Two ways to rank the features of a kernel machine."""

import numpy as np

from meritcast.estimators.svm import Kernel, Svms


def rank_by_elimination(
    x: np.ndarray, labels: np.ndarray, svms: Svms, kernel: Kernel
) -> np.ndarray:
    """Return each problem's features, best first, by SVM-RFE (Guyon et al., 2002).

    ``x`` is (problems, rows, features). Each round drops the half of the features whose removal
    would change the margin least. Ties keep their order.
    """
    order = np.tile(np.arange(x.shape[2]), (len(x), 1))
    count = x.shape[2]
    while count > 1:
        kept = np.take_along_axis(x, order[:, None, :count], axis=2)
        matrix = kernel(kept, kept)
        lost = margin_lost(kept, svms.fit(matrix, labels).coef_, matrix, kernel)
        ranks = np.argsort(-lost.round(9), axis=1, kind="stable")
        order[:, :count] = np.take_along_axis(order[:, :count], ranks, axis=1)
        count //= 2
    return order


def margin_lost(x: np.ndarray, coef: np.ndarray, matrix: np.ndarray, kernel: Kernel) -> np.ndarray:
    """Return (problems, features), in proportion to the change in |w|^2 without each feature.

    The change is taken to first order, which needs no kernel per feature.
    """
    slope = matrix if kernel.kind == "rbf" else np.cbrt(matrix) ** 2
    pull = (coef.swapaxes(1, 2) @ coef) * slope
    change = (x * (pull @ x)).sum(axis=1)
    if kernel.kind == "rbf":
        change -= (x**2 * pull.sum(axis=2, keepdims=True)).sum(axis=1)
    return np.abs(change)


def rank_by_coverage(matrix: np.ndarray, most: int, first: int | None = None) -> list[int]:
    """Return vectors in the order that KFVS (Baudat and Anouar, 2003) selects them.

    Each step adds the vector that most raises the mean of k_Si' K_SS^-1 k_Si / k_ii: how well the
    selected set S spans every vector i of the kernel ``matrix``. It stops once all are spanned.
    """
    chosen: list[int] = []
    left = matrix.copy()  # the kernel of what S does not yet span
    while len(chosen) < most and (useful := left.diagonal() > 1e-9 * matrix.diagonal()).any():
        gain = (left**2 / matrix.diagonal()).sum(axis=1) / np.where(useful, left.diagonal(), np.inf)
        best = int(gain.round(9).argmax()) if chosen or first is None else first
        left -= np.outer(left[best], left[best]) / left[best, best]
        chosen.append(best)
    return chosen
