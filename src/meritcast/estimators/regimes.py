"""A hidden Markov model of price jumps, after Wu, Liu, Huang and Forbes."""

from dataclasses import dataclass
from itertools import permutations
from typing import Any, Self

import numpy as np

# The three symbols that are observed, and the three hidden states that mostly emit them.
CALM, UP, DOWN = range(3)
# The fit starts from this many random guesses, and keeps the likeliest result.
_RESTARTS = 3
# This is added to every probability of a transition or an emission, so that none is impossible.
_FLOOR = 1e-4


def jump_symbols(prices: np.ndarray, edges: np.ndarray, jump: int) -> np.ndarray:
    """Return ``UP``, ``DOWN`` or ``CALM`` for each step from one price to the next.

    Args:
        prices: Prices in the order of time along the last axis. The result is one shorter there.
        edges: The ascending boundaries between groups of prices.
        jump: How many groups a step must cross to be a jump.
    """
    change = np.diff(np.searchsorted(edges, prices, side="right"))
    return np.select([change >= jump, change <= -jump], [UP, DOWN], CALM)


@dataclass
class Regimes:
    """Three hidden states, ordered as the symbols that they mostly emit: calm, up and down.

    Args:
        seed: Fixes the random guesses from which the fit starts.
    """

    seed: int

    def fit(self, symbols: np.ndarray) -> Self:
        """Learn the transitions and the emissions from a series of ``jump_symbols``."""
        random = np.random.default_rng(self.seed)
        column = symbols[:, None]
        fits = [_fit_from_a_guess(column, random) for _ in range(_RESTARTS)]
        best = max(fits, key=lambda hmm: hmm.score(column))
        orders = [list(order) for order in permutations(range(3))]
        order = max(orders, key=lambda order: best.emissionprob_[order].trace())
        self.start_ = best.startprob_[order]
        self.emission_ = best.emissionprob_[order]
        self.transition_ = best.transmat_[np.ix_(order, order)]
        self._smoothed = best.predict_proba(column)[:, order]
        return self

    @property
    def smoothed(self) -> np.ndarray:
        """The probabilities of the states at each training step, with which to weight other fits.

        They rest on later steps too, so never use them as the input of a forecast.
        """
        return self._smoothed

    def predict_proba(self, symbols: np.ndarray) -> np.ndarray:
        """Return the state probabilities one step after each row of ``symbols``, by filtering."""
        ahead = np.tile(self.start_, (len(symbols), 1))
        for step in symbols.T:
            filtered = ahead * self.emission_.T[step]
            ahead = (filtered / filtered.sum(axis=1, keepdims=True)) @ self.transition_
        return ahead


def _fit_from_a_guess(column: np.ndarray, random: np.random.Generator) -> Any:
    """Return hmmlearn's model, fitted from a guess in which calm is the usual state."""
    from hmmlearn.hmm import CategoricalHMM

    hmm = CategoricalHMM(
        3, n_features=3, n_iter=25, params="te", init_params="", implementation="scaling"
    )
    hmm.startprob_ = np.array([0.9, 0.05, 0.05])
    hmm.transmat_ = random.dirichlet([16, 2, 2], 3)
    # Each state starts out emitting mostly the symbol of its name.
    hmm.emissionprob_ = np.array([random.dirichlet(1 + 30 * symbol) for symbol in np.eye(3)])
    # Every symbol is appended, so that no state is left without any.
    hmm.fit(np.vstack([column, [[UP], [CALM], [DOWN], [CALM]]]))
    for matrix in (hmm.transmat_, hmm.emissionprob_):
        matrix += _FLOOR
        matrix /= matrix.sum(axis=1, keepdims=True)
    return hmm
