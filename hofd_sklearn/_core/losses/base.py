"""What the rest of the core knows of a loss."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..spec import Array, Target

#: Working weights stay above this, relative to those at the mean, so residuals stay finite.
LEAST_WEIGHT = 3e-7


class Working(NamedTuple):
    """The weighted least-squares problem that stands for a loss near a fit.

    Each array runs over the predictors and then the rows, or is shared by the predictors.
    ``deviance`` may leave out what depends on y alone.
    """

    weight: Array
    residual: Array
    deviance: Array


@dataclass(frozen=True, eq=False)
class Loss(ABC):
    """On the link's scale, output k is ``centre[k] + scale[k] * eta[k]``.

    With ``mixing``, fewer predictors are fitted, and it turns them into the outputs' eta.
    """

    centre: Array
    scale: Array
    mixing: Array | None = None

    #: Whether one quadratic expansion holds for every fit.
    is_quadratic: ClassVar[bool] = False
    #: The dispersion, or None if it is estimated.
    dispersion: ClassVar[float | None] = None
    #: Whether the noise can have a spread of its own, and whether it is added to the mean.
    has_spread: ClassVar[bool] = False
    has_additive_noise: ClassVar[bool] = False
    #: The variance beyond which an effect is unlikely, and the prior odds of each smaller size.
    largest_effect: ClassVar[float] = 4.0
    size_odds: ClassVar[float] = 0.6
    #: The strata whose rows pull the link towards an infinite value.
    boundary_strata: ClassVar[slice] = slice(0)

    @classmethod
    @abstractmethod
    def of(cls, target: Target, y: Array, weight: Array) -> Self:
        """Return the loss, centred on the fit without inputs."""

    @abstractmethod
    def working(self, y: Array, eta: Array) -> Working:
        """Return the working weights, the working residuals and the deviance at each row."""

    @abstractmethod
    def link_noise(self, dispersion: float) -> float:
        """Return the noise's variance on the link's scale, given its dispersion at the mean."""

    @abstractmethod
    def marginal(self, eta: Array, weight: Array, variance: Array) -> tuple[Array, Array]:
        """Return each output's factor and shift that average over group effects of a variance."""

    @staticmethod
    def strata(y: Array) -> Array:
        """Return each row's kind of outcome. A sample must hold enough of every kind."""
        return np.zeros(len(y), np.intp)

    @property
    def size(self) -> int:
        """The number of predictors."""
        return len(self.centre) if self.mixing is None else self.mixing.shape[1]

    @property
    def to_outputs(self) -> Array:
        """The matrix that turns predictors into outputs."""
        return np.eye(self.size) if self.mixing is None else self.mixing

    @property
    def nominal(self) -> Loss:
        """The loss that the user named, of which this may be a variant."""
        return self

    def ceiling(self, largest_y: float) -> float | None:
        """Return the link's value beyond which a prediction has exploded, if it can."""
        return None

    def variants(self) -> list[Loss]:
        """Return losses with the same link and other variance functions."""
        return []

    def variance_function(self, k: int) -> tuple[float, float, float]:
        """Return (a, p, b): at dispersion 1, output k has the variance a (mu^p + b mu^2)."""
        return float(self.scale[k]) * float(self.scale[k]), 0.0, 0.0

    def separately(self, y: Array) -> Iterator[tuple[list[int], Loss, Array]]:
        """Yield the smallest sets of outputs that have a loss of their own, with it and their y."""
        for k, column in enumerate(by_output(y)):
            own = replace(self, centre=self.centre[[k]], scale=self.scale[[k]], mixing=None)
            yield [k], own, column


def by_output(y: Array) -> Array:
    """Return y with its first axis over the outputs."""
    return y.reshape(len(y), -1).T
