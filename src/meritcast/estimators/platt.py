"""Turning scores into calibrated probabilities."""

from typing import Self

import numpy as np

# The prior's slope and intercept, which take a score to be a log-odds already.
_PRIOR = np.array([1.0, 0.0])
# The prior's precision for each of the two. It is high because the hours of one day move together,
# and so say less than their number suggests.
_STIFFNESS = np.array([20.0, 10.0])
_MOST_NEWTON_STEPS = 50
# `logit` keeps probabilities this far from 0 and 1, so that the log-odds are finite.
_LEAST_PROBABILITY = 1e-4


def sigmoid(log_odds: np.ndarray) -> np.ndarray:
    """Return the probabilities that have these log-odds."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def logit(probability: np.ndarray) -> np.ndarray:
    """Return the log-odds of probabilities. They are finite even for 0 and 1."""
    probability = np.clip(probability, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    return np.log(probability / (1 - probability))


class Platt:
    """A logistic curve per column of scores (Platt, 1999), fitted by damped Newton steps.

    A Gaussian prior holds each curve near the identity, so a fit works even if all outcomes are
    alike.
    """

    def fit(self, scores: np.ndarray, happened: np.ndarray) -> Self:
        """Fit the curves.

        Args:
            scores: Uncalibrated log-odds, shaped (rows, events).
            happened: Whether each event happened, in the same shape.
        """
        events = zip(scores.T, happened.T, strict=True)
        self.coef_ = np.array([_fit_curve(score, outcome) for score, outcome in events])
        return self

    def predict_proba(self, scores: np.ndarray) -> np.ndarray:
        """Return the calibrated probabilities of ``scores``, which are shaped (rows, events)."""
        return sigmoid(scores * self.coef_[:, 0] + self.coef_[:, 1])


def _fit_curve(score: np.ndarray, happened: np.ndarray) -> np.ndarray:
    """Return the slope and the intercept of one event's curve."""
    x = np.column_stack([score, np.ones(len(score))])

    def cost(coef: np.ndarray) -> float:
        log_odds = x @ coef
        log_loss = (np.logaddexp(0, log_odds) - happened * log_odds).sum()
        return log_loss + _STIFFNESS @ (coef - _PRIOR) ** 2 / 2

    coef = np.zeros(2)
    present_cost = cost(coef)
    for _ in range(_MOST_NEWTON_STEPS):
        chance = sigmoid(x @ coef)
        hessian = (x.T * chance * (1 - chance)) @ x + np.diag(_STIFFNESS)
        gradient = x.T @ (chance - happened) + _STIFFNESS * (coef - _PRIOR)
        step = np.linalg.solve(hessian, gradient)
        if np.abs(step).max() < 1e-5:
            return coef - step
        new_cost = cost(coef - step)
        while new_cost > present_cost and np.abs(step).max() > 1e-9:
            step /= 2
            new_cost = cost(coef - step)
        coef = coef - step
        present_cost = new_cost
    return coef
