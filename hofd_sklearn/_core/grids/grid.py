"""A term's grid: everything about the term that depends on the inputs alone."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..component import Axis
from ..spec import Array, Term
from .binning import bin_rows
from .features import Diagonal, diagonal_features, term_features
from .nodes import merge_axes, node_values, place_axis, transfer
from .rows import Rows
from .scales import Break, Scale

#: The breaks along each axis of a term.
Breaks = tuple[tuple[Break, ...], ...]
#: The trend's prior holds back a feature whose peak is this many times that of y. The local
#: fit must then be free to follow it, or neither would.
_WILD_PEAK = 4.0


class Grid:
    """Nodes, binned weights and trend features of one term. Tables on it are flat."""

    def __init__(
        self,
        term: Term,
        rows: Rows,
        scales: Sequence[Scale],
        breaks: Breaks | None = None,
        axes: tuple[Axis, ...] | None = None,
        pool: Executor | None = None,
        diagonal: Diagonal | None = None,
    ) -> None:
        self.term, self.rows, self.diagonal = term, rows, diagonal
        self.scales = [scales[j] for j in term]
        self.breaks = breaks or ((),) * len(term)
        # No line of nodes can follow a diagonal, so its pair gets all those of the main terms.
        order = 1 if diagonal else len(term)
        self.axes = axes or tuple(
            place_axis(scale, order, len(rows), where)
            for scale, where in zip(self.scales, self.breaks, strict=True)
        )
        self.shape = tuple(axis.size for axis in self.axes)
        self.values = [node_values(axis) for axis in self.axes]
        self.binning = bin_rows(rows, term, self.axes, pool)
        self.mass = np.maximum(self.binning.spread(rows.weight), 0.0)

    @cached_property
    def occupied(self) -> Array:
        """The nodes that have weight."""
        return np.flatnonzero(self.mass > 1e-9)

    @cached_property
    def unit(self) -> Array:
        """The weight that leaving one row out removes, on average, at each occupied node."""
        unit = self.rows.unit
        if self.rows.has_equal_units:
            return np.full(len(self.occupied), unit[0])
        return (
            self.binning.spread(self.rows.weight * unit)[self.occupied] / self.mass[self.occupied]
        )

    @cached_property
    def _trend(self) -> tuple[Array, Array]:
        own, inherited = term_features(self.scales, self.values, self.breaks)
        if self.diagonal:
            own += diagonal_features(self.scales, self.values, self.diagonal)
        return self._standardised(np.reshape(own, (-1, len(self.mass)))), np.array(inherited)

    def _standardised(self, functions: Array) -> Array:
        """Give flat tables mean 0 and variance 1; constant ones become zero."""
        share = self.mass / self.mass.sum()
        centred = functions - (functions @ share)[:, None]
        spread = np.sqrt(centred**2 @ share)
        return centred / np.where(spread > 1e-7, spread, np.inf)[:, None]

    @property
    def features(self) -> Array:
        """The term's trend features, one per row, centred and with unit variance."""
        return self._trend[0]

    @cached_property
    def peaks(self) -> Array:
        """Each feature's largest size anywhere on the grid."""
        return np.abs(self.features).max(axis=1, initial=1.0)

    @cached_property
    def basis(self) -> Array:
        """An orthonormal basis of what is left to the trend, in this term and its subsets."""
        span, inherited = np.concatenate(self._trend), self._standardised(self._trend[1])
        peaks = np.append(self.peaks, np.abs(inherited).max(axis=1))
        return orthonormal(span[peaks <= _WILD_PEAK * self.rows.peak], self.mass)

    def waves(self, frequencies: Array, axis: int = 0) -> Array:
        """Return cosines along the window of one axis, one per line."""
        scale = self.scales[axis]
        window = scale.at(scale.window, self.values[axis]) - scale.window[0]
        return np.cos(frequencies[:, None] * (np.pi * window / np.ptp(scale.window)))

    def feature_at_rows(self, index: int) -> Array:
        """Return a feature at the rows; it is remembered unless they are many."""
        if self.rows.are_many:
            return self.binning.read(self.features[index])
        return self._features_at_rows[index]

    @cached_property
    def _features_at_rows(self) -> list[Array]:
        return [self.binning.read(feature) for feature in self.features]


class Piece(NamedTuple):
    """A flat table and its grid."""

    grid: Grid
    table: Array

    def plus(
        self, others: Sequence[tuple[tuple[Axis, ...], Array]], scales: Sequence[Scale]
    ) -> Piece:
        """Add tables on other nodes, on a grid that has the nodes of them all."""
        grid, axes = self.grid, self.grid.axes
        for other, _ in others:
            axes = tuple(merge_axes(a, b) for a, b in zip(axes, other, strict=True))
        parts = [(grid.axes, self.table.reshape(grid.shape)), *others]
        if tuple(axis.size for axis in axes) != grid.shape:
            grid = Grid(grid.term, grid.rows, scales, axes=axes)
        first, *rest = (transfer(table, old, axes) for old, table in parts)
        return Piece(grid, sum(rest, first).ravel())


def orthonormal(span: Array, mass: Array) -> Array:
    """Return rows that are orthonormal under ``mass`` and span the same functions."""
    strength, directions = np.linalg.eigh((span * mass) @ span.T)
    keep = strength > 1e-9 * strength[-1]
    return (directions[:, keep] / np.sqrt(strength[keep])).T @ span
