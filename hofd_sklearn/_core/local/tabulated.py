"""Local fits as a table on a grid so dense that binning hardly changes them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..component import Axis
from ..scales import Scale
from ..spec import Array
from .binned import BinnedSmoother, Grid
from .polynomial import Ridge, Window

#: By a term's order, the fewest and the most nodes per axis of its table.
_NODES = {1: (400, 1200), 2: (100, 200), 3: (24, 40)}
#: With this many nodes to a bandwidth, a binned fit is within 1% of sd(y) of the exact one.
_NODES_PER_WINDOW = 5
#: An input with no more values than this is a set of levels, and needs no nodes between them.
_LEVELS = 7
#: With one step, a binned fit in three inputs misses that 1%.
_DEBLURRING_STEPS = 4


class TableSmoother:
    """The linear map from a response at weighted rows to its local fits at a grid's nodes."""

    def __init__(self, grid: Grid, weight: Array, kernel: str, window: Window, ridge: Ridge):
        self._grid, self._weight = grid, weight
        self._binned = BinnedSmoother(grid, kernel, window.bandwidth, [window.degree], ridge)
        # A penalty on the intercept is a rank-one change of the local system.
        self._kept = 1 / (1 + window.shrinkage * self._binned.leverage[0])

    def __call__(self, y: Array) -> Array:
        """Return the flat table."""
        grid, values = self._grid, np.zeros(len(self._grid.mass))
        # Smoothing the table plus the binned residual cancels the blur of binning and reading.
        for _ in range(_DEBLURRING_STEPS):
            residual = y - grid.reader @ values
            sums = grid.mass * values + grid.binner @ (self._weight * residual)
            values = self._kept * self._binned(sums)[0]
        return values

    def leverage(self) -> Array:
        """Return how much a unit of weight at each row moves the fit there."""
        return self._grid.reader @ (self._kept * self._binned.leverage[0])


def dense_axes(scales: Sequence[Scale], bandwidth: Sequence[float]) -> tuple[Axis, ...]:
    """Put nodes evenly along each input's window."""
    return tuple(_dense_axis(s, len(scales), h) for s, h in zip(scales, bandwidth, strict=True))


def _dense_axis(scale: Scale, order: int, bandwidth: float) -> Axis:
    fewest, most = _NODES[order]
    if scale.categorical or len(scale.values) <= _LEVELS:
        return Axis(scale.values, scale.categorical, scale.has_missing)
    count = int(np.clip(_NODES_PER_WINDOW * np.ptp(scale.window) / bandwidth, fewest, most))
    even = np.linspace(scale.window[0], scale.window[-1], count)
    nodes = np.interp(even, scale.window, scale.values)
    return Axis(np.union1d(nodes, np.ravel(scale.gaps)), has_missing=scale.has_missing)
