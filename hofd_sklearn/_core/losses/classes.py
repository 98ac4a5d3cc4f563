"""Losses for classes, whose codes y holds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, log_softmax, logit, softmax

from ..spec import Array, Target
from .base import LEAST_WEIGHT, Loss, Working

#: A normal effect of variance v flattens the logits by sqrt(1 + this * v) (Zeger et al. 1988).
_ATTENUATION = 0.346
#: Rounds of iterative scaling, which gives each class its share of the rows.
_SCALINGS = 20


@dataclass(frozen=True, eq=False)
class _Classes(Loss):
    dispersion = 1.0
    largest_effect = 25.0
    boundary_strata = slice(None)

    @staticmethod
    def strata(y: Array) -> Array:
        """Return the classes."""
        return y.astype(np.intp)

    def separately(self, y: Array) -> Iterator[tuple[list[int], Loss, Array]]:
        """Yield all outputs at once, since their residuals depend on each other."""
        yield list(range(self.size)), self, y


class Logistic(_Classes):
    """Two classes, with the log odds of the second as the one output."""

    @classmethod
    def of(cls, target: Target, y: Array, weight: Array) -> Self:
        """Return the loss, centred on the fit without inputs."""
        return cls(np.diff(_log_shares(y, weight, 2)), np.ones(1))

    def working(self, y: Array, eta: Array) -> Working:
        """Return the weights and residuals of Newton's method, and the deviance."""
        log_odds = eta + self.centre
        deviance = 2 * (np.logaddexp(0.0, log_odds) - y * log_odds)
        return _working(y, expit(log_odds), deviance)

    def link_noise(self, dispersion: float) -> float:
        """Return the variance of the latent logistic law."""
        return np.pi**2 / 3

    def marginal(self, eta: Array, weight: Array, variance: Array) -> tuple[Array, Array]:
        """Flatten the log odds, and shift them until the probabilities have the mean of y."""
        factor, shift = 1 / np.sqrt(1 + _ATTENUATION * variance), np.zeros(1)
        for _ in range(_SCALINGS):
            probability = expit(self.centre + factor * eta + shift)
            shift += self.centre - logit(probability @ weight / weight.sum())
        return factor, shift


class Multinomial(_Classes):
    """Three or more classes, with a logit for each. The outputs are the centred logits."""

    @classmethod
    def of(cls, target: Target, y: Array, weight: Array) -> Self:
        """Return the loss, centred on the fit without inputs."""
        return cls(_log_shares(y, weight, target.n_classes), np.ones(target.n_classes))

    @property
    def to_outputs(self) -> Array:
        """The matrix that centres the logits."""
        logits = super().to_outputs
        return np.asarray(logits - logits.mean(axis=0))

    def working(self, y: Array, eta: Array) -> Working:
        """Return each class's weights and residuals, with the others held still."""
        if self.mixing is not None:
            return self._working_of_contrasts(self.mixing, y.astype(np.intp), eta)
        is_class = y == np.arange(self.size)[:, None]
        log_probability = log_softmax(eta + self.centre[:, None], axis=0)
        return _working(is_class, np.exp(log_probability), -2 * is_class * log_probability)

    def _working_of_contrasts(self, mixing: Array, codes: Array, eta: Array) -> Working:
        """Weigh each contrast by its variance over the classes. They share the deviance."""
        logits = mixing @ np.broadcast_to(eta, (self.size, len(codes))) + self.centre[:, None]
        log_probability = log_softmax(logits, axis=0)
        probability = np.exp(log_probability)
        mean = mixing.T @ probability
        weight = np.maximum(mixing.T**2 @ probability - mean**2, LEAST_WEIGHT)
        deviance = -2 * log_probability[codes, np.arange(len(codes))] / self.size
        return Working(
            weight, (mixing.T[:, codes] - mean) / weight, np.tile(deviance, (self.size, 1))
        )

    def link_noise(self, dispersion: float) -> float:
        """Return the variance of one of the centred latent Gumbel variables."""
        return (1 - 1 / self.size) * np.pi**2 / 6

    def marginal(self, eta: Array, weight: Array, variance: Array) -> tuple[Array, Array]:
        """Flatten the logits, and shift them until each class has its share of the rows."""
        of_a_difference = 2 * variance.sum() / (self.size - 1)
        factor, shift = 1 / np.sqrt(1 + _ATTENUATION * of_a_difference), np.zeros(self.size)
        for _ in range(_SCALINGS):
            probability = softmax(factor * eta + (self.centre + shift)[:, None], axis=0)
            shift += self.centre - np.log(probability @ weight / weight.sum())
        return np.full(self.size, factor), shift - shift.mean()


def _log_shares(y: Array, weight: Array, n_classes: int) -> Array:
    shares = np.bincount(y.astype(np.intp), weight / weight.sum(), n_classes)
    return np.log(np.where(shares > 0, shares, 1 / weight.sum() ** 2))


def _working(is_class: Array, probability: Array, deviance: Array) -> Working:
    weight = np.maximum(probability * (1 - probability), LEAST_WEIGHT)
    return Working(weight, (is_class - probability) / weight, deviance)
