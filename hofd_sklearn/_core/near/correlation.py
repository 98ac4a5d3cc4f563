"""The correlation of the standardised noise, and what it adds to the variance of a score.

Each row has noise of its own, and a share of a field whose correlation falls exponentially with
the distance. A weight repeats a row at its place, so it lessens the first part alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ..model.levels import Levels
from ..spec import Array
from .places import places_of, series_of

if TYPE_CHECKING:
    from ..data.batch import Batch

#: In units of the range, the width within which rows are pooled, and the farthest that count.
_POOLED, _FARTHEST = 0.5, 5.0


@dataclass(frozen=True)
class Correlation:
    """The field has the ``share`` of the noise's variance, and the range ``length``.

    A row shares it with rows of the table whose weights add up to ``reach``.
    """

    share: float
    length: float
    reach: float = 0.0

    def at(self, distances: Array) -> Array:
        """Return the correlation of two rows at each distance."""
        return np.asarray(self.share * np.exp(-distances / self.length))

    def squared(self) -> Correlation:
        """Return the correlation of the noise's squares, if it is normal."""
        return Correlation(self.share**2, self.length / 2)

    def among(self, batch: Batch, levels: Sequence[Levels]) -> Among:
        """Return it at some rows, for a model with these effects of many levels."""
        return batch.evaluated(_Within(self, tuple(levels)))


@dataclass(frozen=True, eq=False)
class Among:
    """The correlations less the identity are ``share * (pooling.T @ kernel @ pooling - I)``.

    The ``kernel`` relates small cells, each of which lies in one of the ``series``.
    """

    pooling: csr_array
    kernel: csr_array
    series: Array
    share: float = 1.0

    @classmethod
    def of(cls, coordinates: Array, series: Array, weight: Array, length: float) -> Among:
        """Return the field of some range alone. Its size is in proportion to the rows."""
        scaled = (coordinates - coordinates.min(axis=0)) / length
        cells = places_of(np.floor(scaled / _POOLED), series)
        pooling = csr_array((np.sqrt(weight), (cells, np.arange(len(cells)))))
        centres = [np.bincount(cells, weight * x) / np.bincount(cells, weight) for x in scaled.T]
        of_cell = np.empty(pooling.shape[0], np.intp)
        of_cell[cells] = series
        # Along a further axis, the series lie out of each other's reach.
        tree = KDTree(np.column_stack([*centres, 2 * _FARTHEST * of_cell]))
        pairs = tree.sparse_distance_matrix(tree, _FARTHEST, output_type="ndarray")
        return cls(pooling, csr_array((np.exp(-pairs["v"]), (pairs["i"], pairs["j"]))), of_cell)

    def inflation(self, functions: Array, weight: Array) -> Array:
        """Return the factor, at least 1, on the variance of the noise's sum with each function."""
        pooled = self.pooling @ (functions * np.sqrt(weight)).T
        ratio = (pooled * (self.kernel @ pooled)).sum(axis=0) / (functions**2 @ weight + 1e-300)
        return np.asarray(1 + self.share * np.maximum(ratio - 1, 0.0))


@dataclass(frozen=True)
class _Within:
    correlation: Correlation
    levels: tuple[Levels, ...]

    def at(self, batch: Batch) -> Among:
        assert batch.coordinates is not None
        given, series = self.correlation, series_of(batch, self.levels)
        among = Among.of(batch.coordinates, series, batch.weight, given.length)
        # The pairs within a batch stand for those that its borders part.
        return replace(among, share=given.share * batch.crowding(given.reach))
