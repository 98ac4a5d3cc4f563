"""A jump and a kink at each place along a coordinate t, and their sums over the nodes."""

from __future__ import annotations

from dataclasses import dataclass
from math import comb

import numpy as np

from ..spec import Array

#: Each side of a break needs more rows than this: one or two that stand apart are outliers.
_FEWEST_ROWS = 2.5


@dataclass(frozen=True, eq=False)
class BreakShapes:
    """sign(t - c) for c just after each node but the last, and |t - c| for c at it."""

    t: Array

    def jumps(self, at: Array) -> Array:
        """Return a step up by 1 after each of some values of the coordinate."""
        return 1.0 * (self.t > at[:, None])

    def kinks(self, at: Array) -> Array:
        """Return a kink at each of them."""
        return np.asarray(np.abs(self.t - at[:, None]))

    def sums(self, values: Array) -> Array:
        """Sum values at the nodes times each jump, and times each kink."""
        both = _across(values[..., None, :] * np.array([np.ones(len(self.t)), self.t]))
        both[..., 1, :] -= self.t[:-1] * both[..., 0, :]
        return both

    def summed_squares(self, functions: Array) -> Array:
        """Add up the squares of several functions' sums."""
        sums = self.sums(functions)
        return np.asarray(np.einsum("ijk,ijk->jk", sums, sums))

    def squares(self, mass: Array) -> Array:
        """Sum the same of the jumps' and kinks' squares."""
        t = self.t
        total, first, second = mass.sum(), mass @ t, mass @ t**2
        return np.array([np.full(len(t), total), second - 2 * first * t + total * t**2])[:, :-1]

    def possible(self, rows: Array) -> Array:
        """Flag the jumps and kinks that have enough rows on each side."""
        below = np.cumsum(rows)
        fewest = np.minimum([below, below - rows], below[-1] - below)
        return np.asarray(fewest[:, :-1] > _FEWEST_ROWS)


class CyclicBreakShapes(BreakShapes):
    """Each loses the polynomial that keeps it from joining up smoothly, so it breaks just once."""

    def jumps(self, at: Array) -> Array:
        """Return saw teeth. Two of opposite signs make a box."""
        return np.asarray(super().jumps(at) - (self.t - at[:, None]) / np.ptp(self.t))

    def kinks(self, at: Array) -> Array:
        """Return arches."""
        distance = super().kinks(at)
        return np.asarray(distance - distance**2 / np.ptp(self.t))

    def sums(self, values: Array) -> Array:
        """Sum values at the nodes times each jump, and times each kink."""
        lost = np.stack([2 * self._moment(values, 1), self._moment(values, 2)], axis=-2)
        return np.asarray(super().sums(values) - lost / np.ptp(self.t))

    def squares(self, mass: Array) -> Array:
        """Sum the same of the jumps' and kinks' squares."""
        period = np.ptp(self.t)
        first, third = (self._moment(mass, power, signed=True) for power in (1, 3))
        second, fourth = (self._moment(mass, power) for power in (2, 4))
        change = np.array([4 * (second / period - first), fourth / period - 2 * third]) / period
        return np.asarray(super().squares(mass) + change)

    def possible(self, rows: Array) -> Array:
        """Allow all: on a circle, every row lies on both sides."""
        return np.ones((2, len(rows) - 1), dtype=bool)

    def _moment(self, values: Array, power: int, signed: bool = False) -> Array:
        """Sum the values times a power of t - c, and perhaps times its sign."""
        total = np.zeros(())
        for k in range(power + 1):
            part = values * self.t**k
            summed = _across(part) if signed else part.sum(axis=-1, keepdims=True)
            total = total + comb(power, k) * (-self.t[:-1]) ** (power - k) * summed
        return total


def _across(values: Array) -> Array:
    """Return the sum of the values after each node but the last, less that of the others."""
    below = np.cumsum(values, axis=-1)
    total = below[..., -1:].copy()
    below *= -2
    below += total
    return below[..., :-1]
