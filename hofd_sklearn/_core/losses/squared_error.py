"""The squared error, with the identity as its link."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..rows import standardise
from ..spec import Array, Target
from .base import Loss, Working, by_output

#: A gross error is held to this many standard deviations, so that its fourth power is finite.
_FARTHEST = 1e50


@dataclass(frozen=True, eq=False)
class SquaredError(Loss):
    """Each output is standardised. A constant one has the scale 0."""

    is_quadratic = True
    has_spread = True
    has_additive_noise = True
    # Measurements have fewer weak causes than classes and counts do.
    size_odds = 0.1

    @classmethod
    def of(cls, target: Target, y: Array, weight: Array) -> Self:
        """Return the loss, centred on the fit without inputs."""
        moments = [standardise(column, weight)[1:] for column in by_output(y)]
        centre, scale = np.transpose(moments)
        return cls(centre, scale)

    def working(self, y: Array, eta: Array) -> Working:
        """Return even weights, the plain residuals and their squares."""
        scale = np.where(self.scale > 0, self.scale, 1.0)
        with np.errstate(over="ignore"):
            response = (by_output(y) - self.centre[:, None]) / scale[:, None]
        response = np.clip(response, -_FARTHEST, _FARTHEST)
        if self.mixing is not None:
            squares = (self.mixing**2).sum(axis=0) + 1e-300
            response = self.mixing.T @ response / squares[:, None]
        residual = response - eta
        return Working(np.ones((1, 1)), residual, residual**2)

    def link_noise(self, dispersion: float) -> float:
        """Return the dispersion itself."""
        return dispersion

    def marginal(self, eta: Array, weight: Array, variance: Array) -> tuple[Array, Array]:
        """Change nothing: added effects average to 0."""
        return np.ones(len(eta)), np.zeros(len(eta))


class LogVariance(SquaredError):
    """What each row says of the logarithm of the noise's variance. Its scatter is no part of it."""

    has_additive_noise = False

    def link_noise(self, dispersion: float) -> float:
        """Return next to nothing, which a spread without terms is all made of."""
        return 1e-12
