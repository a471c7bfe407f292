"""Scores into probabilities."""

from typing import Self

import numpy as np

_PRIOR = np.array([1.0, 0.0])  # the score is already a log-odds
_STIFFNESS = np.array(
    [20.0, 10.0]
)  # hours of one day move together, so they say less than they seem


def sigmoid(log_odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def logit(probability: np.ndarray) -> np.ndarray:
    probability = np.clip(probability, 1e-4, 1 - 1e-4)
    return np.log(probability / (1 - probability))


class Platt:
    """A logistic curve per column of scores (Platt, 1999), by damped Newton steps.

    A Gaussian prior holds it near the identity, so that outcomes which are all alike are ordinary.
    """

    def fit(self, scores: np.ndarray, happened: np.ndarray) -> Self:
        self.coef_ = np.array([_fit(*pair) for pair in zip(scores.T, happened.T, strict=True)])
        return self

    def predict_proba(self, scores: np.ndarray) -> np.ndarray:
        return sigmoid(scores * self.coef_[:, 0] + self.coef_[:, 1])


def _fit(score: np.ndarray, happened: np.ndarray) -> np.ndarray:
    x, coef = np.column_stack([score, np.ones(len(score))]), np.zeros(2)

    def cost(coef: np.ndarray) -> float:
        z = x @ coef
        return (np.logaddexp(0, z) - happened * z).sum() + _STIFFNESS @ (coef - _PRIOR) ** 2 / 2

    best = cost(coef)
    for _ in range(50):
        p = sigmoid(x @ coef)
        curve = (x.T * p * (1 - p)) @ x + np.diag(_STIFFNESS)
        step = np.linalg.solve(curve, x.T @ (p - happened) + _STIFFNESS * (coef - _PRIOR))
        if np.abs(step).max() < 1e-5:
            return coef - step
        while (tried := cost(coef - step)) > best and np.abs(step).max() > 1e-9:
            step /= 2
        coef, best = coef - step, tried
    return coef
