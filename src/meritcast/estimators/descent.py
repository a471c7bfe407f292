"""The inner loops of training a network, compiled by numba."""

import numpy as np

from meritcast.estimators.compiled import compiled


@compiled
def loss_slope(output: np.ndarray, target: np.ndarray, rounded: float) -> np.ndarray:
    """Return the slope of Huber's loss in each output, or 0 where the target is NaN.

    Errors smaller than ``rounded`` count as squared, and larger ones as absolute.
    """
    slope = np.zeros_like(output)
    for row in range(output.shape[0]):
        for column in range(output.shape[1]):
            error = output[row, column] - target[row, column]
            if not np.isnan(error):
                slope[row, column] = min(max(error / rounded, -1), 1)
    return slope


@compiled
def adam(
    weights: np.ndarray,
    gradient: np.ndarray,
    moments: np.ndarray,
    mean: np.ndarray,
    step: int,
    rate: float,
    decay: float,
    averaging: float,
) -> None:
    """Take one AdamW step in place, and move the running mean of the weights along.

    Args:
        weights: All weights of one network, flat and in single precision.
        gradient: The slope of the loss in each weight.
        moments: Running means of the gradient and of its square, shaped (2, weights). A step
            keeps 0.9 of the first and 0.99 of the second.
        mean: The running mean of the weights.
        step: The number of this step, counted from 1.
        rate: The learning rate.
        decay: The weight decay, per unit of the learning rate.
        averaging: The least share that the new weights get in ``mean``. Early steps get more.
    """
    single = np.float32
    stride = single(rate * np.sqrt(1 - 0.99**step) / (1 - 0.9**step))
    shrink = single(1 - rate * decay)
    share = single(max(averaging, 4 / (step + 3)))
    first, second = moments[0], moments[1]
    for i in range(len(weights)):
        # The tiny addition keeps the moments of an idle weight from becoming subnormal, and slow.
        slope = gradient[i] + single(1e-12)
        first[i] += single(0.1) * (slope - first[i])
        second[i] += single(0.01) * (slope * slope - second[i])
        weights[i] = shrink * weights[i] - stride * first[i] / (np.sqrt(second[i]) + single(1e-6))
        mean[i] += share * (weights[i] - mean[i])
