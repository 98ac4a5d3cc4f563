"""The rows of a large table, rounded to fine bins, so that functions of them are looked up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np

from ..component import Axis, bucket_search
from ..grid import Axes, Points
from ..model.basis import Basis
from ..spec import Array, Term


class Bins:
    """The centres of the bins of each input. Missing values have a bin of their own."""

    def __init__(self, axes: Mapping[int, Axis]) -> None:
        self.axes, self._searches = axes, {}
        self._tabulated: dict[Basis, Basis] = {}
        self.centres = Points(
            [axes[j].values if j in axes else np.zeros(0) for j in range(max(axes) + 1)]
        )
        for j, axis in axes.items():
            if not axis.categorical and len(nodes := axis.nodes) > 1:
                edges = np.concatenate([nodes[:1], nodes[1:] / 2 + nodes[:-1] / 2])
                self._searches[j] = bucket_search(edges, nodes[-1], 8 * len(edges))

    def tabulated(self, basis: Basis) -> Basis:
        """Return a basis in single precision, with its factors at the bins."""
        if basis not in self._tabulated:
            is_separable = len(basis.factors) == len(basis.term)
            moved = basis.on(tuple(self.axes[j] for j in basis.term)) if is_separable else basis
            self._tabulated[basis] = moved.typed(np.float32)
        return self._tabulated[basis]

    def codes(self, j: int, x: Array) -> Array:
        """Return the bin of each value."""
        axis = self.axes[j]
        if axis.categorical:
            return x.astype(np.intp)
        search, known = self._searches.get(j), np.fmax(x, axis.nodes[0])
        codes = search(known) if search else np.zeros(len(x), np.intp)
        if axis.has_missing:
            codes[np.isnan(x)] = len(axis.nodes)
        return codes


class BinnedPoints(Points):
    """Rows that each stand at the centre of their bin. A ``memo`` keeps the bins for next time."""

    def __init__(
        self, columns: Sequence[Array], bins: Bins, memo: dict[int, Any] | None = None
    ) -> None:
        super().__init__(columns)
        self.bins, self._codes, memo = bins, {}, {} if memo is None else memo
        for j, axis in bins.axes.items():
            if j in memo and np.array_equal(memo[j][0], axis.nodes):
                self._codes[j] = memo[j][1].astype(np.intp)
            else:
                self._codes[j] = bins.codes(j, columns[j])
                memo[j] = axis.nodes, self._codes[j].astype(np.min_scalar_type(axis.size))

    def part(self, rows: slice) -> BinnedPoints:
        """Return some of the rows."""
        part = copy(self)
        part.columns = [x[rows] for x in self.columns]
        part._codes = {j: codes[rows] for j, codes in self._codes.items()}
        return part

    def locate(self, j: int, axis: Axis) -> tuple[Array, Array]:
        """Return the node below each row's value of input j, and the next node's share."""
        cell, share = self.bins.centres.locate(j, axis)
        return cell.take(self._codes[j], mode="wrap"), share.take(self._codes[j], mode="wrap")

    def along(self, j: int, axis: Axis, functions: Array, out: Array | None = None) -> Array:
        """Look up functions of one input. Those on the bins' own axis cost least."""
        if axis is not self.bins.axes[j]:
            functions = self.bins.centres.along(j, axis, functions)
        return np.asarray(functions.take(self._codes[j], axis=-1, mode="wrap", out=out))

    def spread(self, term: Term, axes: Axes, values: Array) -> Array:
        """Share each row's value among its nodes, and sum."""
        if len(term) > 1:
            return super().spread(term, axes, values)
        return self.bins.centres.spread(term, axes, self._sums(term[0], values))

    def totals(self, j: int, axis: Axis, values: Array) -> Array:
        """Sum the rows' values at the nearest nodes of a numeric axis, leaving out missing ones."""
        return self.bins.centres.totals(j, axis, self._sums(j, values))

    def _sums(self, j: int, values: Array) -> Array:
        return np.bincount(self._codes[j], values, self.bins.axes[j].size)
