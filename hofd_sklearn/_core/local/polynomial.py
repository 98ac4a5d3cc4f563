"""What both algorithms share: kernel weights, monomials and the local least-squares systems."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..kernels import KERNELS
from ..scales import Scale
from ..spec import Array

#: Penalties on a local fit's slopes and on its higher coefficients, in rows of weight.
Ridge = tuple[float, float]


class Window(NamedTuple):
    """A term's bandwidths and degree, and the rows' worth of weight that pulls its fit to zero."""

    bandwidth: tuple[float, ...]
    degree: int
    shrinkage: float = 0.0


class Points(NamedTuple):
    """Values of one input, as a local fit sees them.

    The kernel measures ``window``, and is zero between segments: levels, the sides of a gap, and
    missing values. The polynomial is in ``position``, where a unit of window spans ``stretch``.
    """

    window: Array
    position: Array
    stretch: Array
    segment: Array

    @classmethod
    def of(cls, scale: Scale, x: Array) -> Points:
        """Place encoded values on an input's scale."""
        stretch = np.ones(len(x))
        if scale.categorical:
            return cls(0 * stretch, 0 * stretch, stretch, x)
        segment = np.searchsorted([(low + high) / 2 for low, high in scale.gaps], x)
        segment[np.isnan(x)] = -1
        window = scale.at(scale.window, x)
        if not np.array_equal(scale.linear, scale.curved):
            ends = np.clip([window - 0.5, window + 0.5], scale.window[0], scale.window[-1])
            low, high = np.interp(ends, scale.window, scale.linear)
            stretch = (high - low) / (ends[1] - ends[0])
        return cls(window, scale.at(scale.linear, x), stretch, segment)

    def kernel(self, name: str, bandwidth: float, rows: Points) -> tuple[Array, Array]:
        """Return the weight and the scaled offset of each of ``rows`` from each of these points."""
        weight = KERNELS[name]((rows.window - self.window[:, None]) / bandwidth)
        offset = rows.position - self.position[:, None]
        offset /= (self.stretch * min(bandwidth, 1.0))[:, None]
        if rows.segment.any() or self.segment.any():
            weight *= rows.segment == self.segment[:, None]
        return weight, offset


def monomials(scales: Sequence[Scale], degree: int) -> Array:
    """Return the exponents that the inputs can tell apart, a row each, lowest degree first."""
    powers = (0 if scale.categorical else min(len(scale.values) - 1, degree) for scale in scales)
    return _exponents(tuple(powers), degree)


@cache
def _exponents(powers: tuple[int, ...], degree: int) -> Array:
    every = product(*(range(power + 1) for power in powers))
    return np.array(sorted((e for e in every if sum(e) <= degree), key=sum))


def intercept_weights(
    gram_row: Callable[[int], Array], exponents: Array, degrees: Sequence[int], ridge: Ridge
) -> Array:
    """Return the first row of each point's inverse Gram matrix, by degree, monomial and point.

    ``gram_row(k)`` is a new array with row k from the diagonal on, the points being its last
    axis. One elimination serves every degree, because each one's system is a leading block of the
    next. It runs across the points, which is several times faster than LAPACK on tiny matrices.
    """
    order = exponents.sum(axis=1)
    upper = [gram_row(k) for k in range(len(order))]
    # The relative part keeps the pivots positive when a window holds too few points.
    for row, degree in zip(upper[1:], order[1:], strict=True):
        row[0] += 1e-11 * row[0] + ridge[int(degree > 1)]
    upper[0][0] += 1e-9 * ridge[0]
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
