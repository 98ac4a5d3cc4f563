"""What both algorithms share: kernels, monomials and the local least-squares systems."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np

from ..grids.scales import Break, Scale
from ..spec import Array

#: Functions of the distance in bandwidths, with height 1 and, as densities, variance 1.
KERNELS: dict[str, Callable[[Array], Array]] = {
    # The floor keeps products clear of subnormal numbers, which are very slow.
    "gaussian": lambda d: np.exp(np.maximum(-0.5 * d * d, -200.0)),
    "epanechnikov": lambda d: np.maximum(1 - d * d / 5, 0.0),
    "tricube": lambda d: np.maximum(1 - np.abs(d * np.sqrt(35 / 243)) ** 3, 0.0) ** 3,
}


class Ridge(NamedTuple):
    """Penalties on a local fit's slopes and higher coefficients, in rows of weight."""

    slope: float
    curvature: float


class Choice(NamedTuple):
    """A term's window and polynomial, and the rows' worth of weight pulling it to zero."""

    bandwidth: tuple[float, ...]
    degree: int
    shrinkage: float = 0.0


class LocalFit(Protocol):
    """A local polynomial fit at a set of sites, which are grid nodes or rows."""

    @property
    def leverage(self) -> Array:
        """How much a unit of weight at each site moves the fit there."""

    def __call__(self, sums: Array) -> Array:
        """Return the fit at each site, given the weighted sum of the response at each."""


def shrink(fit: LocalFit, sums: Array, shrinkage: float) -> Array:
    """Return a fit with a penalty on its intercept, which is a rank-one change."""
    return fit(sums) / (1 + shrinkage * fit.leverage)


@dataclass(frozen=True)
class Sites:
    """Points along one input, as a local fit sees them.

    The kernel measures ``window``, and is zero between different ``segment`` numbers. The
    polynomial is in ``position``, of which one unit of window spans about ``stretch``.
    """

    window: Array
    position: Array
    stretch: Array
    segment: Array
    max_power: int

    def kernel(self, name: str, bandwidth: float, sources: Sites) -> tuple[Array, Array]:
        """Return the weight and scaled offset of each source (column) from each site."""
        weight = KERNELS[name]((sources.window - self.window[:, None]) / bandwidth)
        offset = sources.position - self.position[:, None]
        offset /= (self.stretch * min(bandwidth, 1.0))[:, None]
        if sources.segment.any() or self.segment.any():
            weight *= sources.segment == self.segment[:, None]
        return weight, offset

    def take(self, index: slice) -> Sites:
        """Return some of the sites."""
        along = self.window[index], self.position[index], self.stretch[index], self.segment[index]
        return Sites(*along, self.max_power)


def make_sites(scale: Scale, x: Array, breaks: Sequence[Break], position: Array) -> Sites:
    """Describe input values to a local fit whose polynomial is in ``position``."""
    if scale.categorical:
        return Sites(np.zeros(len(x)), np.zeros(len(x)), np.ones(len(x)), x, 0)
    segment = np.searchsorted(sorted((b.low + b.high) / 2 for b in (*scale.gaps, *breaks)), x)
    segment[np.isnan(x)] = -1
    window = scale.at(scale.window, x)
    stretch = np.ones(len(x))
    if position is not scale.curved:
        ends = [np.clip(window + side, scale.window[0], scale.window[-1]) for side in (-0.5, 0.5)]
        low, high = (np.interp(end, scale.window, position) for end in ends)
        stretch = (high - low) / (ends[1] - ends[0])
    return Sites(window, scale.at(position, x), stretch, segment, len(scale.values) - 1)


@cache
def monomials(max_powers: tuple[int, ...], degree: int) -> Array:
    """Return the exponents (one row each) up to a total degree, lowest degree first."""
    every = product(*(range(min(power, degree) + 1) for power in max_powers))
    return np.array(sorted((e for e in every if sum(e) <= degree), key=sum))


def intercept_weights(
    upper: list[Array], exponents: Array, degrees: Sequence[int], ridge: Ridge
) -> Array:
    """Return the first row of each site's inverse Gram matrix, for each degree.

    ``upper[i]`` is row i from the diagonal on, with the sites as its last axis, and is
    overwritten. The result has shape (degrees, monomials, sites). One elimination serves
    every degree, because each one's system is a leading block of the next; and it runs across
    the sites, which is several times faster than LAPACK on one tiny matrix after another.
    """
    order = exponents.sum(axis=1)
    # The relative part keeps the pivots positive when a window holds too few points.
    for row, degree in zip(upper[1:], order[1:], strict=True):
        row[0] += 1e-11 * row[0] + (ridge.slope if degree == 1 else ridge.curvature)
    upper[0][0] += 1e-9 * ridge.slope
    floors = [1e-13 * row[0] for row in upper]
    target = np.zeros(upper[0].shape)
    target[0] = 1.0
    for k, row in enumerate(upper):
        pivot = np.maximum(row[0], floors[k])
        factors = row[1:] / pivot
        for i, factor in enumerate(factors, 1):
            upper[k + i] -= factor * row[i:]
        target[k + 1 :] -= factors * target[k]
        target[k] /= pivot
        upper[k] = factors
    weights: Array = np.zeros((len(degrees), *target.shape))
    for solution, degree in zip(weights, degrees, strict=True):
        size = int(np.searchsorted(order, degree, side="right"))
        for k in reversed(range(size)):
            later = np.einsum("ms,ms->s", upper[k][: size - k - 1], solution[k + 1 : size])
            np.subtract(target[k], later, out=solution[k])
    return weights
