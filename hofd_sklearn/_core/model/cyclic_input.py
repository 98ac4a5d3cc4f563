"""An input that goes round. Every function of it has the same value at 0 and at the period."""

from __future__ import annotations

import numpy as np

from ..component import Axis
from ..rows import Rows
from ..spec import Array
from .break_shapes import BreakShapes, CyclicBreakShapes
from .input import Input
from .prior import harmonic_numbers, harmonic_variances, harmonics

#: This share of the mass is spread over all nodes, which bounds functions where no row falls.
_EVEN_SHARE = 0.01


class CyclicInput(Input):
    """Its values run from 0 to the period, and its only coordinate is the angle.

    Its modes are harmonics. Two of them, a cosine and a sine, count as two of another's cosines.
    """

    has_ends = False
    n_powers = 0

    @classmethod
    def around(
        cls, position: int, rows: Rows, period: float, extremes: Array | None = None
    ) -> Input:
        """Describe a column of values from 0 up to the period. A constant does not go round."""
        plain = Input.of(position, rows, False, extremes)
        if plain.n_values < 2:
            return plain
        ends = np.array([0.0, period])
        return cls.of(
            position, rows, False, ends if extremes is None else np.union1d(ends, extremes)
        )

    def mass_on(self, axis: Axis) -> Array:
        """Return the share of the rows at each node, with a little at all of them."""
        return (1 - _EVEN_SHARE) * super().mass_on(axis) + _EVEN_SHARE / axis.size

    def centred(self, axis: Axis, functions: Array) -> Array:
        """Centre functions, after tilting any whose ends differ until they meet."""
        rise = functions[:, -1:] - functions[:, :1]
        return super().centred(axis, functions - rise * (axis.nodes / axis.nodes[-1]))

    def lines(self, t: Array) -> Array:
        """Return the first harmonic."""
        return harmonics(t, 2)

    def modes(self, t: Array, count: int) -> Array:
        """Return whole harmonics, so that no angle is special."""
        return harmonics(t, count)

    def mode_numbers(self, count: int) -> Array:
        """Return each mode's number of cycles."""
        return harmonic_numbers(count)

    def mode_variances(
        self, kernel: str, bandwidth: float, degree: int, span: float, count: int
    ) -> Array:
        """Return the variances that a smoother on the circle stands for."""
        return harmonic_variances(kernel, bandwidth, degree, span, count)

    def break_shapes(self, t: Array) -> BreakShapes:
        """Return the jumps and kinks that join up."""
        return CyclicBreakShapes(t)

    def places(self, places: Array, first: int) -> Array:
        """Count on round the circle."""
        return np.unique(places % (self.n_values - 1))

    def _smooth_functions(self, axis: Axis, count: int) -> Array:
        return harmonics(self.at(self.coordinates[0], axis), count)[: self.n_values - 2]
