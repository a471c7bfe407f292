"""The price of an offer that is paid as bid."""

import numpy as np

# The levels of the quantiles of the highest accepted price. Each quantile is a possible bid. None
# lies above the median, as a forecast of rare spikes is too unsure to stake an offer on.
LEVELS = np.arange(1, 26) / 50
# Bids whose expected gains lie within some percent are averaged, which evens out the quantiles'
# noise. This power of the gain is each bid's weight. It was chosen on Germany's aFRR in 2023.
_SHARPNESS = 40


def best_bids(quantiles: np.ndarray, cost: np.ndarray | float = 0) -> tuple[np.ndarray, np.ndarray]:
    """Return for each row the bid that is expected to gain most, and its chance to be accepted.

    A higher bid earns more, and is refused more often.

    Args:
        quantiles: (rows, ``LEVELS``): the forecast of the highest accepted price.
        cost: What an accepted offer gives up elsewhere, in the unit of that price.
    """
    gains = np.maximum((quantiles - np.reshape(cost, (-1, 1))) * (1 - LEVELS), 1e-12)
    weights = (gains / gains.max(axis=1, keepdims=True)) ** _SHARPNESS
    weights /= weights.sum(axis=1, keepdims=True)
    return np.maximum((weights * quantiles).sum(axis=1), cost), weights @ (1 - LEVELS)
