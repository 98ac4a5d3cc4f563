"""The distinct times or places of some rows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from ..model.levels import Levels
from ..spec import Array

if TYPE_CHECKING:
    from ..data.batch import Batch

#: On a map, each place is conditioned on so many earlier ones, sought among more of any rank.
_NEIGHBOURS, _CANDIDATES = 8, 24


class Places:
    """Rows share noise only within a series. The places are sorted by series and coordinates.

    A row's ``loading`` is the root of its weight, and a place's ``mass`` sums its rows' weights.
    """

    def __init__(self, coordinates: Array, series: Array, weight: Array) -> None:
        order = np.lexsort((*coordinates.T, series))
        is_new = np.diff(coordinates[order], axis=0).any(axis=1) | (np.diff(series[order]) != 0)
        self.of_row = np.empty(len(order), np.intp)
        self.of_row[order] = np.append(0, np.cumsum(is_new))
        first = order[np.append(True, is_new)]
        self.coordinates, self.series = coordinates[first], series[first]
        self.loading, self.mass = np.sqrt(weight), np.bincount(self.of_row, weight)

    def __len__(self) -> int:
        return len(self.mass)

    def pooled(self, values: Array) -> Array:
        """Return the rows' values as one for each place, with a variance of 1 if theirs is."""
        return np.array([np.bincount(self.of_row, own) for own in values * self._shares])

    def at_rows(self, values: Array) -> Array:
        """Apply the transpose of `pooled`."""
        return np.asarray(values[:, self.of_row] * self._shares)

    @cached_property
    def span(self) -> float:
        """The extent of the widest series."""
        starts = np.append(0, 1 + np.flatnonzero(np.diff(self.series)))
        low, high = (pick.reduceat(self.coordinates, starts) for pick in (np.minimum, np.maximum))
        return float((high - low).max())

    @cached_property
    def neighbours(self) -> tuple[Array, Array]:
        """Each place's nearest earlier ones, or -1, and last itself; and the distances among them.

        A random order gives a few of the places far neighbours, which carry the long ranges.
        """
        shuffle = np.random.default_rng(0).permutation(len(self))
        scaled = (self.coordinates - self.coordinates.min(axis=0)) / (self.span or 1.0)
        # Along a further axis, the series lie farther apart than any two places of one.
        points = np.column_stack([scaled, 2.0 * self.series])[shuffle]
        found, stop = np.full((len(self), _NEIGHBOURS), -1), len(self)
        while stop > 1:
            own = np.arange(stop // 2, stop)
            near = KDTree(points[:stop]).query(points[own], _CANDIDATES)[1].clip(max=stop - 1)
            is_valid = (near < own[:, None]) & (points[near, -1] == points[own, -1:])
            best = np.argsort(~is_valid, axis=1, kind="stable")[:, :_NEIGHBOURS]
            found[shuffle[own]] = np.take_along_axis(np.where(is_valid, shuffle[near], -1), best, 1)
            stop //= 2
        members = np.column_stack([found, np.arange(len(self))])
        at, is_absent = self.coordinates[members], members < 0
        distances = np.hypot(*np.moveaxis(at[:, :, None] - at[:, None], -1, 0))
        distances[is_absent[:, :, None] | is_absent[:, None]] = np.inf
        return members, np.where(np.eye(_NEIGHBOURS + 1, dtype=bool), 0.0, distances)

    @cached_property
    def _shares(self) -> Array:
        return np.asarray(self.loading / np.sqrt(self.mass)[self.of_row])


def series_of(batch: Batch, levels: Sequence[Levels]) -> Array:
    """Return a code for each cell of some effects of many levels, whose overlaps stay sparse."""
    series = np.zeros(len(batch.y), np.intp)
    for effect in levels:
        series = np.unique(series * effect.size + effect.cells(batch), return_inverse=True)[1]
    return series
