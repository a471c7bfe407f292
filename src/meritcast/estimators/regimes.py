"""A hidden Markov model of price jumps, after Wu, Liu, Huang and Forbes."""

from dataclasses import dataclass
from itertools import permutations
from typing import Any, Self

import numpy as np

CALM, UP, DOWN = range(3)
_RESTARTS = 3
_FLOOR = 1e-4  # keeps every transition and emission possible


def jump_symbols(prices: np.ndarray, edges: np.ndarray, jump: int) -> np.ndarray:
    """Return, along the last axis, whether each price lies ``jump`` groups from the one before."""
    change = np.diff(np.searchsorted(edges, prices, side="right"))
    return np.select([change >= jump, change <= -jump], [UP, DOWN], CALM)


@dataclass
class Regimes:
    """Three hidden states, ordered as the symbols that they mostly emit: calm, up and down."""

    seed: int

    def fit(self, symbols: np.ndarray) -> Self:
        """Also keep the smoothed state probabilities in ``_smoothed``, to weight other fits."""
        from hmmlearn.hmm import CategoricalHMM

        random, column, fits = np.random.default_rng(self.seed), symbols[:, None], []
        for _ in range(_RESTARTS):
            hmm = CategoricalHMM(
                3, n_features=3, n_iter=25, params="te", init_params="", implementation="scaling"
            )
            hmm.startprob_ = np.array([0.9, 0.05, 0.05])
            hmm.transmat_ = random.dirichlet([16, 2, 2], 3)
            hmm.emissionprob_ = np.array([random.dirichlet(1 + 30 * own) for own in np.eye(3)])
            fits.append(_floored(hmm, column))
        best = max(fits, key=lambda hmm: hmm.score(column))
        order = max(map(list, permutations(range(3))), key=lambda o: best.emissionprob_[o].trace())
        self.start_, self.emission_ = best.startprob_[order], best.emissionprob_[order]
        self.transition_ = best.transmat_[np.ix_(order, order)]
        self._smoothed = best.predict_proba(column)[:, order]
        return self

    @property
    def smoothed(self) -> np.ndarray:
        """The training steps' state probabilities. They know the future: never forecast on them."""
        return self._smoothed

    def predict_proba(self, symbols: np.ndarray) -> np.ndarray:
        """Return the state probabilities one step after each row of ``symbols``, by filtering."""
        ahead = np.tile(self.start_, (len(symbols), 1))
        for step in symbols.T:
            filtered = ahead * self.emission_.T[step]
            ahead = (filtered / filtered.sum(axis=1, keepdims=True)) @ self.transition_
        return ahead


def _floored(hmm: Any, column: np.ndarray) -> Any:
    """Fit, with each symbol appended once so that no state is left without any."""
    hmm.fit(np.vstack([column, [[UP], [CALM], [DOWN], [CALM]]]))
    for matrix in (hmm.transmat_, hmm.emissionprob_):
        matrix += _FLOOR
        matrix /= matrix.sum(axis=1, keepdims=True)
    return hmm
