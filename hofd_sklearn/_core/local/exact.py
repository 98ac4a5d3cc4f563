"""One local polynomial fit at each point, straight from the rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..component import Axis
from ..scales import Scale
from ..spec import Array
from .polynomial import Points, Ridge, Window, intercept_weights, monomials

#: Kernel weights held at a time, so that they stay in the processor's cache.
_BLOCK = 2**17
#: Entries of influence matrices that may be kept between sweeps.
_MEMORY = 2**24


def can_keep(n_matrices: int, n_rows: int) -> bool:
    """Tell whether there is room for so many influence matrices."""
    return n_matrices * n_rows**2 <= _MEMORY


@dataclass(frozen=True)
class ExactSmoother:
    """The linear map from a response at weighted rows to its local fits."""

    scales: Sequence[Scale]
    columns: Sequence[Array]
    weight: Array
    kernel: str
    window: Window
    ridge: Ridge

    def smooth(self, y: Array, at: Sequence[Array]) -> Array:
        """Return the fits at some points, given as a column for each input."""
        return np.concatenate([y[:0], *(block @ y for block in self.influence(at))])

    def at_rows(self, keep: bool) -> Callable[[Array], Array]:
        """Return the map to the fits at the rows. If ``keep``, its matrix is computed once."""
        if keep:
            return np.vstack(list(self.influence(self.columns))).dot
        return lambda y: self.smooth(y, self.columns)

    def on_grid(self, y: Array, axes: Sequence[Axis]) -> Array:
        """Return the table of the fits at a grid's nodes."""
        nodes = np.meshgrid(*(axis.values for axis in axes), indexing="ij")
        return self.smooth(y, [x.ravel() for x in nodes]).reshape(nodes[0].shape)

    def leave_out(self, y: Array, rows: Array, unit: Array) -> Array:
        """Return the fit at each of some rows, made without ``unit`` of that row's weight."""
        blocks = self.influence([x[rows] for x in self.columns], (rows, unit[rows]))
        return np.concatenate([block @ y for block in blocks])

    def influence(
        self, at: Sequence[Array], without: tuple[Array, Array] | None = None
    ) -> Iterator[Array]:
        """Yield the influence matrix, with a line for each point, some lines at a time.

        ``without`` gives for each point a row, and how much of its weight to leave out.
        """
        rows, points = (list(map(Points.of, self.scales, x)) for x in (self.columns, at))
        step = max(1, _BLOCK // len(self.weight))
        for start in range(0, len(at[0]), step):
            block = slice(start, start + step)
            weight = np.tile(self.weight, (len(at[0][block]), 1))
            if without:
                weight[np.arange(len(weight)), without[0][block]] -= without[1][block]
            yield self._lines([Points(*(a[block] for a in p)) for p in points], rows, weight)

    def _lines(self, points: list[Points], rows: list[Points], weight: Array) -> Array:
        bandwidth, degree, shrinkage = self.window
        exponents = monomials(self.scales, degree)
        design = np.ones((len(weight), len(exponents), len(self.weight)))
        for here, there, h, powers in zip(points, rows, bandwidth, exponents.T, strict=True):
            near, offset = here.kernel(self.kernel, h, there)
            weight *= near
            for m in np.repeat(np.arange(len(powers)), powers):
                design[:, m] *= offset
        gram = (design * weight[:, None]) @ design.transpose(0, 2, 1)
        gram[:, 0, 0] += shrinkage
        first = intercept_weights(
            lambda k: gram[:, k, k:].T.copy(), exponents, [degree], self.ridge
        )
        return weight * (np.ascontiguousarray(first[0].T)[:, None] @ design)[:, 0]
