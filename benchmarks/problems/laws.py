"""Input laws that only the benchmarks need."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from hofd_sklearn._core.spec import Array, Term
from hofd_sklearn.datasets import Copula, GaussianMixtureLaw, InputLaw
from hofd_sklearn.datasets._law import Quadrature, normal_nodes

Margin = Callable[[Array], Array]


def equicorrelated(n_features: int, correlation: float) -> GaussianMixtureLaw:
    """Return unit Gaussians with one correlation for every pair."""
    omega = np.full((n_features, n_features), correlation)
    np.fill_diagonal(omega, 1.0)
    return GaussianMixtureLaw(omega, alpha=0.0)


def chain(n_features: int, correlation: float) -> GaussianMixtureLaw:
    """Return unit Gaussians whose correlation is raised to the power of their distance."""
    position = np.arange(n_features)
    return GaussianMixtureLaw(correlation ** abs(position[:, None] - position), alpha=0.0)


class ClaytonCopula(Copula):
    """Two inputs that are small together far more often than they are large together."""

    min_density = 0.0

    def density_inside(self, u: Array, v: Array) -> Array:
        """Evaluate the density at points of the unit square."""
        t = self.theta
        return (1 + t) * (u * v) ** (-1 - t) * (u**-t + v**-t - 1) ** (-2 - 1 / t)

    def conditional_quantile(self, u: Array, level: Array) -> Array:
        """Return a quantile of the second input, given that the first is u."""
        t = self.theta
        return (1 + u**-t * (level ** (-t / (1 + t)) - 1)) ** (-1 / t)


class Arch(InputLaw):
    """A unit Gaussian and a noisy cosine of it: uncorrelated, and strongly dependent."""

    n_features = n_uniforms = 2
    frequency, spread = 1.3, 0.6

    def from_uniform(self, uniform: Array) -> Array:
        """Map two uniform variables to the inputs."""
        first, noise = ndtri(uniform).T
        return np.column_stack([first, np.cos(self.frequency * first) + self.spread * noise])

    def quadrature(self, inputs: Term) -> Quadrature:
        """Tabulate the joint law, and sum out an input that is not asked for."""
        nodes = normal_nodes()
        noise = (nodes - np.cos(self.frequency * nodes[:, None])) / self.spread
        mass = np.exp(-(nodes[:, None] ** 2 + noise**2) / 2)
        if len(inputs) == 1:
            mass = mass.sum(axis=1 - inputs[0])
        return [nodes] * len(inputs), mass / mass.sum()


class Transformed(InputLaw):
    """A law with some inputs passed through non-decreasing functions, which may tie them."""

    def __init__(self, law: InputLaw, margins: Mapping[int, Margin]) -> None:
        self.law, self.margins = law, margins
        self.n_features, self.n_uniforms = law.n_features, law.n_uniforms

    def from_uniform(self, uniform: Array) -> Array:
        """Map uniform variables to the inputs."""
        X = self.law.from_uniform(uniform)
        for j, margin in self.margins.items():
            X[:, j] = margin(X[:, j])
        return X

    def quadrature(self, inputs: Term) -> Quadrature:
        """Move the nodes, and pool those that land on one value."""
        nodes, mass = self.law.quadrature(inputs)
        for axis, j in enumerate(inputs):
            if j in self.margins:
                nodes[axis], starts = np.unique(self.margins[j](nodes[axis]), return_index=True)
                mass = np.add.reduceat(mass, starts, axis=axis)
        return nodes, mass


def uniform(low: float, high: float) -> Margin:
    """Turn a unit Gaussian into a uniform input."""
    return lambda z: low + (high - low) * ndtr(z)


def student(degrees_of_freedom: int) -> Margin:
    """Turn a unit Gaussian into a Student input."""
    return lambda z: -np.sign(z) * stdtrit(degrees_of_freedom, ndtr(-abs(z)))


def lognormal(sigma: float) -> Margin:
    """Turn a unit Gaussian into a lognormal input."""
    return lambda z: np.exp(sigma * z)


def zero_below(threshold: float) -> Margin:
    """Turn a unit Gaussian into a skewed amount that is zero up to a threshold."""
    return lambda z: np.expm1(np.maximum(z - threshold, 0.0))


def levels(*limits: float) -> Margin:
    """Cut a unit Gaussian into the codes 0, 1, ..."""
    return lambda z: np.searchsorted(limits, z).astype(float)
