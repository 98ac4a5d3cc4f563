"""Rows in nested cells: each cell of time or of the map is halved, again and again."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..spec import Array

#: The bits of a position, which its axes share. A float holds so many exactly.
_BITS = 52


class Level(NamedTuple):
    """For each of some variables, the sum of its products over the pairs of rows in one cell.

    ``chance`` is the variance that this sum has if the rows are independent. ``n_cells`` is the
    effective number of cells, whose ``width`` is in the units of the coordinates.
    """

    products: Array
    chance: Array
    n_cells: float
    width: float

    @property
    def significance(self) -> Array:
        """The products in standard errors."""
        return np.asarray(self.products / np.sqrt(self.chance + 1e-300))


class Cells:
    """No cell holds rows of two groups. The finest ones hold the rows of one time or place."""

    def __init__(self, coordinates: Array, groups: Array | None) -> None:
        self.order = near_order(coordinates, groups)
        self._n_axes, self._span = coordinates.shape[1], np.ptp(coordinates, axis=0).max() or 1.0
        keys = _positions(coordinates)[self.order]
        # The number of doublings after which a row shares a cell with the next.
        self._joins = np.frexp(keys[1:] ^ keys[:-1])[1].astype(float)
        if groups is not None:
            self._joins[np.diff(groups[self.order]) != 0] = np.inf

    def levels(self, values: Array) -> Iterator[Level]:
        """Yield the levels at which cells merge, from fine to coarse."""
        sums, joins = values[:, self.order], self._joins
        squares, counts = sums**2, np.ones(len(self.order))
        second, fourth = squares.sum(axis=1), (squares**2).sum(axis=1)
        for doublings in np.unique(joins[np.isfinite(joins)]):
            starts = np.append(0, 1 + np.flatnonzero(joins > doublings))
            joins = joins[joins > doublings]
            sums, squares, counts = (
                np.add.reduceat(own, starts, axis=-1) for own in (sums, squares, counts)
            )
            yield Level(
                (sums**2).sum(axis=1) - second,
                2 * np.maximum((squares**2).sum(axis=1) - fourth, 0.0),
                float(counts.sum() ** 2 / (counts @ counts)),
                float(self._span * 2 ** ((doublings - _BITS) / self._n_axes)),
            )


def near_order(coordinates: Array, groups: Array | None) -> Array:
    """Return an order in which each group's rows, and within it each cell's, come together."""
    keys = coordinates[:, 0] if coordinates.shape[1] == 1 else _positions(coordinates)
    return np.argsort(keys, kind="stable") if groups is None else np.lexsort((keys, groups))


def _positions(coordinates: Array) -> Array:
    """Return each row's position along Morton's curve, which takes the axes' bits in turn."""
    n_axes, shifted = coordinates.shape[1], coordinates - coordinates.min(axis=0)
    bits = _BITS // n_axes
    steps = (shifted / (shifted.max() or 1.0) * (2**bits - 1)).astype(np.int64).T
    if n_axes == 1:
        return np.asarray(steps[0])
    positions = np.zeros(len(coordinates), np.int64)
    for bit in range(bits):
        for axis, own in enumerate(steps):
            positions |= (own >> bit & 1) << (n_axes * bit + axis)
    return positions
