"""Laws of two dependent inputs that are each uniform on [0, 1]."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from .._core.spec import Array, Term
from ._law import InputLaw, Quadrature, check_rows, normal_nodes


class Copula(InputLaw):
    """Base of the one-parameter copulas.

    A subclass gives the density, its minimum and the conditional quantile function.

    Parameters
    ----------
    theta : float
        The strength of the dependence.

    Examples
    --------
    >>> from hofd_sklearn.datasets import Copula, MorgensternCopula
    >>> isinstance(MorgensternCopula(0.5), Copula)
    True
    """

    n_features = n_uniforms = 2

    def __init__(self, theta: float) -> None:
        self.theta = theta

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.theta})"

    @property
    @abstractmethod
    def min_density(self) -> float:
        """The smallest value of the density on the unit square."""

    @abstractmethod
    def density_inside(self, u: Array, v: Array) -> Array:
        """Evaluate the density at points of the unit square."""

    @abstractmethod
    def conditional_quantile(self, u: Array, level: Array) -> Array:
        """Return a quantile of the second input, given that the first is u."""

    @property
    def meets_boundedness(self) -> bool:
        """Whether the paper's boundedness condition holds: the density stays above 0."""
        return bool(self.min_density > 0)

    def density(self, X: ArrayLike) -> Array:
        """Evaluate the joint density.

        Parameters
        ----------
        X : array-like of shape (n_samples, 2)
            The points.

        Returns
        -------
        density : ndarray of shape (n_samples,)
            Zero outside the unit square.
        """
        rows = check_rows(X, 2)
        outside = ((rows < 0) | (rows > 1)).any(axis=1)
        return np.where(outside, 0.0, self.density_inside(*rows.clip(0, 1).T))

    def from_uniform(self, uniform: Array) -> Array:
        """Keep the first variable, and use the second as the level of a quantile."""
        return np.column_stack([uniform[:, 0], self.conditional_quantile(*uniform.T)])

    def quadrature(self, inputs: Term) -> Quadrature:
        """Space the nodes evenly in normal scores, which resolves the corners."""
        scores = normal_nodes()
        u, mass = ndtr(scores), np.exp(-(scores**2) / 2)
        if len(inputs) == 2:
            mass = np.outer(mass, mass) * self.density_inside(u[:, None], u[None, :])
        return [u] * len(inputs), mass / mass.sum()


class MorgensternCopula(Copula):
    """The copula ``C(u, v) = u v (1 + theta (1 - u) (1 - v))``.

    Parameters
    ----------
    theta : float
        From -1 to 1. The inputs' correlation is ``theta / 3``.

    Examples
    --------
    >>> from hofd_sklearn.datasets import MorgensternCopula
    >>> MorgensternCopula(0.5).density([[0.0, 0.0], [0.0, 1.0]])
    array([1.5, 0.5])
    >>> MorgensternCopula(0.5).meets_boundedness, MorgensternCopula(1.0).meets_boundedness
    (True, False)
    """

    def __init__(self, theta: float) -> None:
        if not -1 <= theta <= 1:
            raise ValueError(
                f"theta must be from -1 to 1; got {theta!r}. FrankCopula gives stronger dependence."
            )
        super().__init__(theta)

    @property
    def min_density(self) -> float:
        """The density at two of the corners."""
        return 1 - abs(self.theta)

    def density_inside(self, u: Array, v: Array) -> Array:
        """Evaluate the density at points of the unit square."""
        return 1 + self.theta * (1 - 2 * u) * (1 - 2 * v)

    def conditional_quantile(self, u: Array, level: Array) -> Array:
        """Solve ``v + tilt v (1 - v) = level``, in a form that allows a tilt of 0."""
        tilt = self.theta * (1 - 2 * u)
        return 2 * level / (1 + tilt + np.sqrt((1 + tilt) ** 2 - 4 * tilt * level))


class FrankCopula(Copula):
    """The Archimedean copula with generator ``-log(expm1(-theta t) / expm1(-theta))``.

    Parameters
    ----------
    theta : float
        From -300 to 300, but not 0. Its sign is that of the dependence.

    Examples
    --------
    >>> from hofd_sklearn.datasets import FrankCopula
    >>> law = FrankCopula(-3.0)
    >>> law.sample(1000, random_state=0).shape
    (1000, 2)
    >>> round(law.min_density, 3), law.meets_boundedness
    (0.157, True)
    """

    def __init__(self, theta: float) -> None:
        # The density holds exp(-2 |theta|), which underflows soon after 300.
        if not 0 < abs(theta) <= 300:
            raise ValueError(
                f"theta must be from -300 to 300 and not 0; got {theta!r}. "
                "MorgensternCopula(0) gives independent inputs."
            )
        super().__init__(theta)

    @property
    def min_density(self) -> float:
        """The density at two of the corners. The paper's lower bound does not hold."""
        return float(abs(self.theta) / np.expm1(abs(self.theta)))

    def density_inside(self, u: Array, v: Array) -> Array:
        """Evaluate the density at points of the unit square."""
        # A negative theta mirrors the square.
        theta, v = abs(self.theta), v if self.theta > 0 else 1 - v
        fall_u, fall_v = np.exp(-theta * u), np.exp(-theta * v)
        # Two parts of one sign: the textbook difference cancels for a large theta.
        scale = fall_u * np.expm1(-theta * v) + fall_v * np.expm1(-theta * (1 - v))
        return -theta * np.expm1(-theta) * fall_u * fall_v / scale**2

    def conditional_quantile(self, u: Array, level: Array) -> Array:
        """Return a quantile of the second input, given that the first is u."""
        rest = (1 - level) * np.exp(-self.theta * u)
        return np.log((rest + level) / (rest + level * np.exp(-self.theta))) / self.theta
