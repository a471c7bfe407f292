"""What a forecast is worth to a battery that trades on it."""

import numpy as np

_DAYS_PER_PROGRAM = 16  # days are independent: this only spreads the solver's set-up


def schedule(
    price: np.ndarray, day: np.ndarray, most: float, capacity: float, efficiency: float
) -> np.ndarray:
    """Return the energy to sell in each interval, negative to buy, that earns most at ``price``.

    The battery starts and ends each ``day`` empty. It buys and sells at most ``most`` in an
    interval, both together, and can deliver ``capacity``. ``efficiency`` is for the round trip.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    ends, plans = np.append(day[1:] != day[:-1], True), []
    cuts = np.flatnonzero(ends[:-1])[_DAYS_PER_PROGRAM - 1 :: _DAYS_PER_PROGRAM] + 1
    for prices, last in zip(np.split(price, cuts), np.split(ends, cuts), strict=True):
        n = len(prices)  # the unknowns are n bought, n sold and n stored
        one, zero = sparse.eye_array(n), sparse.csr_array((n, n))
        upper = np.r_[np.full(2 * n, most), np.where(last, 0, capacity)]
        best = linprog(
            np.r_[prices, -prices, np.zeros(n)],
            A_ub=sparse.hstack([one, one, zero]),
            b_ub=np.full(n, most),
            A_eq=sparse.hstack([-efficiency * one, one, one - sparse.eye_array(n, k=-1)]),
            b_eq=np.zeros(n),
            bounds=np.column_stack([0 * upper, upper]),
        )
        plans.append(best.x[n : 2 * n] - best.x[:n])
    return np.concatenate(plans)


def profit_share(
    actual: np.ndarray,
    forecast: np.ndarray,
    day: np.ndarray,
    most: float,
    capacity: float,
    efficiency: float,
) -> float:
    """Return the profit of the forecast's schedule, in percent of that with perfect foresight.

    Only days with every price count. It is NaN if perfect foresight earns nothing.
    """
    whole = ~np.isin(day, day[~np.isfinite(actual + forecast)])
    if not whole.any():
        return np.nan
    earned, possible = (
        actual[whole] @ schedule(price[whole], day[whole], most, capacity, efficiency)
        for price in (forecast, actual)
    )
    return float(100 * earned / possible) if possible > 1e-9 else np.nan
