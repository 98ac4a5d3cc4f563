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
_MOST_HIDDEN = 1.5
#: Cells are halved at most so many times, which no batch's rows could fill.
_HALVINGS = 20
#: From so many cells on, a row counts once at most.
_MANY_CELLS = 1000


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
        cells = places_of(np.floor(scaled / _WIDEST), series)
        return cls._on(cells, _centres(cells, scaled, weight), series, weight)

    @classmethod
    def fine(cls, coordinates: Array, series: Array, weight: Array, length: float) -> Kernel:
        """Return a kernel that is right for quickly changing functions too."""
        scaled = (coordinates - coordinates.min(axis=0)) / length
        for width in _WIDEST / 2.0 ** np.arange(_HALVINGS):
            cells = places_of(np.floor(scaled / width), series)
            centres = _centres(cells, scaled, weight)
            distances = np.abs(scaled - centres[cells]).sum(axis=1)
            # Large counts would ask for every pair of rows.
            counted = weight if len(centres) < _MANY_CELLS else np.minimum(weight, 1.0)
            if np.bincount(cells, counted * distances)[cells].mean() <= _MOST_HIDDEN:
                break
        return cls._on(cells, centres, series, weight)

    @classmethod
    def _on(cls, cells: Array, centres: Array, series: Array, weight: Array) -> Kernel:
        rows, starts = np.argsort(cells, kind="stable"), _starts(np.bincount(cells))
        pooling = csr_array((np.sqrt(weight)[rows], rows, starts), (len(centres), len(rows)))
        of_cell = series[rows[starts[:-1]]]
        matrix = (_in_time if centres.shape[1] == 1 else _on_map)(centres, of_cell)
        # A step at the farthest distance would pass for quick swings.
        matrix.data = np.exp(-matrix.data) - np.exp(-_FARTHEST) / _FARTHEST * matrix.data
        return cls(pooling, matrix, of_cell)


def _on_map(centres: Array, series: Array) -> csr_array:
    """Return the distances of the cells that are within reach, zeros included."""
    # Along a further axis, the series lie out of each other's reach.
    tree = KDTree(np.column_stack([centres, 2 * _FARTHEST * series]))
    pairs = tree.sparse_distance_matrix(tree, _FARTHEST, output_type="ndarray")
    return csr_array((pairs["v"], (pairs["i"], pairs["j"])))


def _in_time(centres: Array, series: Array) -> csr_array:
    """Return the same for sorted times, where those within reach of each come in a run."""
    gaps = np.where(np.diff(series), np.inf, np.diff(centres[:, 0]))
    times = _starts(np.minimum(gaps, 2 * _FARTHEST))
    first, stop = np.searchsorted(times, [times - _FARTHEST, times + _FARTHEST])
    counts, starts = stop - first, _starts(stop - first)
    others = np.arange(starts[-1]) + np.repeat(first - starts[:-1], counts)
    distances = np.abs(times[others] - np.repeat(times, counts))
    return csr_array((distances, others, starts), (len(times), len(times)))


def _starts(sizes: Array) -> Array:
    return np.append(0, np.cumsum(sizes))


def _centres(cells: Array, scaled: Array, weight: Array) -> Array:
    sums = [np.bincount(cells, weight * x) for x in scaled.T]
    return np.asarray(np.transpose(sums / np.bincount(cells, weight)))
