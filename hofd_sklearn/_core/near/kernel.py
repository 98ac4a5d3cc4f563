"""The matrix exp(-distance / length) of some rows, in a size proportional to their number."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ..spec import Array
from .places import places_of

#: In units of the range, the widest cell in which rows are pooled, and the farthest that count.
_WIDEST, _FARTHEST = 0.5, 5.0
#: Pooling hides the field's swings within a cell. They weigh less than independent noise does
#: while the distances of a cell's rows from its centre add up to less than this many ranges.
_MOST_HIDDEN = 1.0
#: Cells are halved at most so many times, which no batch's rows could fill.
_HALVINGS = 20


class Kernel(NamedTuple):
    """It is about ``pooling.T @ matrix @ pooling``, with the roots of the weights on each side.

    ``matrix`` relates small cells, each of which lies in one of the ``series``.
    """

    pooling: csr_array
    matrix: csr_array
    series: Array

    @classmethod
    def coarse(cls, coordinates: Array, series: Array, weight: Array, length: float) -> Kernel:
        """Return a kernel that is right for sums over many rows."""
        scaled = (coordinates - coordinates.min(axis=0)) / length
        return cls._on(places_of(np.floor(scaled / _WIDEST), series), scaled, series, weight)

    @classmethod
    def fine(cls, coordinates: Array, series: Array, weight: Array, length: float) -> Kernel:
        """Return a kernel that is right for quickly changing functions too."""
        scaled = (coordinates - coordinates.min(axis=0)) / length
        for width in _WIDEST / 2.0 ** np.arange(_HALVINGS):
            cells = places_of(np.floor(scaled / width), series)
            distances = np.linalg.norm(scaled - _centres(cells, scaled, weight)[cells], axis=1)
            if np.bincount(cells, distances)[cells].mean() <= _MOST_HIDDEN:
                break
        return cls._on(cells, scaled, series, weight)

    @classmethod
    def _on(cls, cells: Array, scaled: Array, series: Array, weight: Array) -> Kernel:
        pooling = csr_array((np.sqrt(weight), (cells, np.arange(len(cells)))))
        of_cell = np.empty(pooling.shape[0], np.intp)
        of_cell[cells] = series
        # Along a further axis, the series lie out of each other's reach.
        tree = KDTree(np.column_stack([_centres(cells, scaled, weight), 2 * _FARTHEST * of_cell]))
        pairs = tree.sparse_distance_matrix(tree, _FARTHEST, output_type="ndarray")
        # A step at the farthest distance would pass for quick swings.
        values = np.exp(-pairs["v"]) - np.exp(-_FARTHEST) * pairs["v"] / _FARTHEST
        return cls(pooling, csr_array((values, (pairs["i"], pairs["j"]))), of_cell)


def _centres(cells: Array, scaled: Array, weight: Array) -> Array:
    sums = [np.bincount(cells, weight * x) for x in scaled.T]
    return np.asarray(np.transpose(sums / np.bincount(cells, weight)))
