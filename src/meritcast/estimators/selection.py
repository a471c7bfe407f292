"""Two ways to rank the features of a kernel machine."""

import numpy as np

from meritcast.estimators.svm import Kernel, Svms


def rank_by_elimination(
    x: np.ndarray, labels: np.ndarray, svms: Svms, kernel: Kernel
) -> np.ndarray:
    """Return each problem's features, best first, by SVM-RFE (Guyon et al., 2002).

    Each round drops the half of the features whose removal would change the margin least. Tied
    features keep their order.

    Args:
        x: The features, shaped (problems, rows, features).
        labels: The classes, shaped (problems, rows).
        svms: The classifiers to fit in each round.
        kernel: The kernel of those classifiers.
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
    """Return numbers in proportion to the change in |w|^2 without each feature.

    The result is shaped (problems, features). The change is taken to first order, which needs no
    kernel matrix per feature.

    Args:
        x: The features, shaped (problems, rows, features).
        coef: The signed dual coefficients, shaped (problems, machines, rows).
        matrix: The kernel matrices on all of ``x``, shaped (problems, rows, rows).
        kernel: The kernel that gave those matrices.
    """
    # Up to a factor, an exponential is its own slope, and the slope of a cube is a square.
    slope = matrix if kernel.kind == "rbf" else np.cbrt(matrix) ** 2
    pull = (coef.swapaxes(1, 2) @ coef) * slope
    change = (x * (pull @ x)).sum(axis=1)
    if kernel.kind == "rbf":
        change -= (x**2 * pull.sum(axis=2, keepdims=True)).sum(axis=1)
    return np.abs(change)


def rank_by_coverage(matrix: np.ndarray, most: int, first: int | None = None) -> list[int]:
    """Return vectors in the order that KFVS (Baudat and Anouar, 2003) selects them.

    Each step adds the vector that most raises the mean of k_Si' K_SS^-1 k_Si / k_ii: how well the
    selected set S spans every vector i. The search stops early once all vectors are spanned.

    Args:
        matrix: The kernel between each pair of vectors.
        most: The most vectors to select.
        first: A vector to select first, whatever it adds.
    """
    chosen: list[int] = []
    unspanned = matrix.copy()  # The kernel of the parts that S does not yet span.
    while len(chosen) < most:
        is_useful = unspanned.diagonal() > 1e-9 * matrix.diagonal()
        if not is_useful.any():
            break
        if first is not None and not chosen:
            best = first
        else:
            covered = (unspanned**2 / matrix.diagonal()).sum(axis=1)
            gain = covered / np.where(is_useful, unspanned.diagonal(), np.inf)
            best = int(gain.round(9).argmax())
        unspanned -= np.outer(unspanned[best], unspanned[best]) / unspanned[best, best]
        chosen.append(best)
    return chosen
