"""Losses for counts and amounts. They have the log link, and see y relative to its mean."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import exprel

from ..spec import Array, Target
from .base import LEAST_WEIGHT, Loss, Working, by_output

#: Means are held within exp(+-this) of the mean of y, where no square overflows.
_WIDEST = 100.0
#: A mean has exploded if it is this many times the largest y.
_HEADROOM = 2.0
#: The overdispersions tried: the quadratic part of the variance over the linear one, at the mean.
_OVERDISPERSIONS = np.geomspace(0.03, 300, 13)


@dataclass(frozen=True, eq=False)
class Tweedie(Loss):
    """The variance is a power of the mean, from 1 to 2."""

    power: float = 1.5
    boundary_strata = slice(1)

    @classmethod
    def of(cls, target: Target, y: Array, weight: Array) -> Self:
        """Return the loss, centred on the fit without inputs."""
        means = by_output(y) @ (weight / weight.sum())
        centre = np.log(np.where(means > 0, means, 1 / weight.sum() ** 2))
        return cls(centre, np.ones(len(centre)), power=cls._power_of(target))

    @classmethod
    def _power_of(cls, target: Target) -> float:
        return target.power

    @staticmethod
    def strata(y: Array) -> Array:
        """Tell zeros from events."""
        return np.asarray(by_output(y).any(axis=0), np.intp)

    def working(self, y: Array, eta: Array) -> Working:
        """Return the weights and residuals of Fisher scoring, and the deviance."""
        y, eta = by_output(y) / np.exp(self.centre)[:, None], np.clip(eta, -_WIDEST, _WIDEST)
        mean = np.exp(eta)
        weight = self._weight(mean)
        floored = np.maximum(weight, LEAST_WEIGHT)
        return Working(floored, (y / mean - 1) * (weight / floored), self._deviance(y, eta))

    def _weight(self, mean: Array) -> Array:
        return mean ** (2 - self.power)

    def _deviance(self, y: Array, eta: Array) -> Array:
        # exprel keeps the limits at the powers 1 and 2.
        return 2 * eta * (exprel((2 - self.power) * eta) - y * exprel((1 - self.power) * eta))

    def ceiling(self, largest_y: float) -> float | None:
        """Return the logarithm of a few times the largest y."""
        return float(np.log(_HEADROOM) + np.log(largest_y))

    def link_noise(self, dispersion: float) -> float:
        """Return the log-normal variance for this squared coefficient of variation."""
        return float(np.log1p(dispersion))

    def marginal(self, eta: Array, weight: Array, variance: Array) -> tuple[Array, Array]:
        """Shift the intercept alone, until the predictions have the mean of y."""
        means = np.exp(np.clip(eta, -_WIDEST, _WIDEST)) @ weight / weight.sum()
        return np.ones(len(eta)), -np.log(means)

    def variance_function(self, k: int) -> tuple[float, float, float]:
        """Return (a, p, b): at dispersion 1, output k has the variance a (mu^p + b mu^2)."""
        return float(np.exp((2 - self.power) * self.centre[k])), self.power, 0.0


class Gamma(Tweedie):
    """The standard deviation is proportional to the mean."""

    has_spread = True

    @classmethod
    def _power_of(cls, target: Target) -> float:
        return 2.0


class Poisson(Tweedie):
    """The variance is proportional to the mean."""

    @classmethod
    def _power_of(cls, target: Target) -> float:
        return 1.0

    def variants(self) -> list[Loss]:
        """Return negative binomial losses."""
        return [NegativeBinomial(self.centre, self.scale, None, 1.0, k) for k in _OVERDISPERSIONS]


@dataclass(frozen=True, eq=False)
class NegativeBinomial(Poisson):
    """Counts whose variance is proportional to mu + overdispersion * mu^2."""

    overdispersion: float = 1.0

    @property
    def nominal(self) -> Loss:
        """The Poisson loss."""
        return Poisson(self.centre, self.scale, power=1.0)

    def _weight(self, mean: Array) -> Array:
        # The factor leaves the weight at the mean of y as it is under the Poisson loss.
        return (1 + self.overdispersion) * mean / (1 + self.overdispersion * mean)

    def _deviance(self, y: Array, eta: Array) -> Array:
        k = self.overdispersion
        return 2 * (1 + k) * ((y + 1 / k) * np.log1p(k * np.exp(eta)) - y * eta)

    def variance_function(self, k: int) -> tuple[float, float, float]:
        """Return (a, p, b): at dispersion 1, output k has the variance a (mu^p + b mu^2)."""
        mean = float(np.exp(self.centre[k]))
        return mean / (1 + self.overdispersion), 1.0, self.overdispersion / mean
