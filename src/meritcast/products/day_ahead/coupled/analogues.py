"""The prices of the past hours in which the group's supply and demand were most like an hour's."""

import numpy as np

# Each view has the squared distance in tightness at which an hour's weight falls by a factor e, and
# the fall for each squared hour between the times of day. One view is sharp, and the other wide.
_VIEWS = ((0.12, 0.02), (0.4, 0.3))
_FADE_DAYS = 10
_MOST_SPREADS = 6


def analogues(
    tightness: np.ndarray, slopes: np.ndarray, past: np.ndarray, missed: np.ndarray
) -> list[np.ndarray]:
    """Return inputs shaped (zones, 24) from one issue's similar hours.

    For each view they are those hours' mean price, how far their prices lay apart, how the supply
    curve missed them, and how much tighter the hour to forecast is.

    Args:
        tightness: (zones, 1 + days, 24), starting with the delivery day.
        slopes: (zones, zones): how much each zone's tightness raises each zone's price.
        past: (zones, days, 24): the past prices, in spreads from their level.
        missed: The same, less the supply curve's prices.
    """
    zones, days, _ = past.shape
    total = slopes.sum(axis=0)
    shares = (slopes / (total + 1e-9)).T
    now, then = tightness[:, 0], tightness[:, 1:].reshape(zones, -1)
    tighter = (shares @ now)[..., None] - (shares @ then)[:, None]
    # Two hours are alike for a zone if each zone that moves its price was about as tight in both.
    apart = shares @ ((now[..., None] - then[:, None]) ** 2).reshape(zones, -1)
    apart = apart.reshape(tighter.shape) + 2 * tighter**2
    hours_apart = (np.arange(24)[:, None] - np.tile(np.arange(24), days) + 12) % 24 - 12
    age = np.repeat(np.arange(days), 24) / _FADE_DAYS
    prices, errors = (
        each.reshape(zones, -1).clip(-_MOST_SPREADS, _MOST_SPREADS) for each in (past, missed)
    )
    averaged = np.stack([np.ones_like(prices), prices, prices**2, errors, shares @ then], axis=2)

    columns = []
    for width, per_hour in _VIEWS:
        distance = apart / width + (per_hour * hours_apart**2 + age)
        # The limit keeps the weights of the farthest hours from becoming subnormal, and slow.
        weights = np.exp((distance.min(axis=2, keepdims=True) - distance).clip(min=-50))
        weight, *sums = np.moveaxis(weights @ averaged, 2, 0)
        price, square, error, tight = sums / weight
        columns += [price, np.sqrt((square - price**2).clip(0)), error]
        columns.append((shares @ now - tight) * total[:, None])
    return columns
