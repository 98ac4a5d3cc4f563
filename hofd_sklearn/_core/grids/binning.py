"""Linear binning: spreading rows over the nodes of a grid, and reading tables back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from math import prod
from typing import Protocol, TypeVar

import numpy as np
from scipy.sparse import csr_array

from ..component import Axis
from ..spec import Array, Term
from .rows import Rows

#: Up to here a sparse matrix is fastest; beyond, it would take too much memory.
SPARSE_ROWS = 50_000
_CHUNK = 32_768

T = TypeVar("T")


class Binning(Protocol):
    """The linear map from a flat table to the rows, and its transpose."""

    def spread(self, values: Array) -> Array:
        """Share each row's value among its nodes, and sum."""

    def read(self, table: Array) -> Array:
        """Interpolate a table at the rows."""


class IdentityBinning:
    """No binning: every row is its own site."""

    def spread(self, values: Array) -> Array:
        """Return the values as they are."""
        return values

    def read(self, table: Array) -> Array:
        """Return the table as it is."""
        return table


def _strides(sizes: Sequence[int]) -> list[int]:
    return [prod(sizes[k + 1 :]) for k in range(len(sizes))]


class SparseBinning:
    """Binning as one sparse matrix."""

    def __init__(self, axes: Sequence[Axis], located: Sequence[tuple[Array, Array]]) -> None:
        sizes, n = [axis.size for axis in axes], len(located[0][0])
        nodes, shares = [np.zeros(n, dtype=np.int32)], [np.ones(n)]
        for axis, (cell, share), stride in zip(axes, located, _strides(sizes), strict=True):
            corners = [(cell * stride, 1 - share)]
            if not axis.categorical:
                corners.append((np.minimum(cell + 1, axis.size - 1) * stride, share))
            nodes = [node + offset for node in nodes for offset, _ in corners]
            shares = [whole * part for whole in shares for _, part in corners]
        starts = np.arange(0, (n + 1) * len(nodes), len(nodes), dtype=np.int32)
        content = np.stack(shares, 1).ravel(), np.stack(nodes, 1, dtype=np.int32).ravel(), starts
        self._matrix = csr_array(content, shape=(n, prod(sizes)))
        self._transpose = self._matrix.T

    def spread(self, values: Array) -> Array:
        """Share each row's value among its nodes, and sum."""
        return self._transpose @ values

    def read(self, table: Array) -> Array:
        """Interpolate a table at the rows."""
        return self._matrix @ table


class CompactBinning:
    """Binning from each row's cell and shares, in chunks that fit the cache.

    Within a cell a table is a polynomial in the shares, so both directions work on that
    polynomial's coefficients, all indexed by the one cell number.
    """

    def __init__(
        self, axes: Sequence[Axis], located: Sequence[tuple[Array, Array]], pool: Executor | None
    ) -> None:
        self._sizes = [axis.size for axis in axes]
        self._pool = pool
        self._numeric = [k for k, axis in enumerate(axes) if not axis.categorical]
        self._shares = [located[k][1].astype(np.float32) for k in self._numeric]
        kind = np.min_scalar_type(prod(self._sizes))
        self._cell = np.zeros(len(located[0][0]), dtype=kind)
        for (cell, _), stride in zip(located, _strides(self._sizes), strict=True):
            self._cell += cell.astype(kind) * kind.type(stride)

    def _each_chunk(self, work: Callable[[slice], T]) -> Iterable[T]:
        chunks = [slice(start, start + _CHUNK) for start in range(0, len(self._cell), _CHUNK)]
        return (self._pool.map if self._pool else map)(work, chunks)

    def spread(self, values: Array) -> Array:
        """Share each row's value among its nodes, and sum."""

        def moments(chunk: slice) -> Array:
            cell, parts = self._cell[chunk].astype(np.intp), [values[chunk]]
            for share in self._shares:
                parts += [part * share[chunk] for part in parts]
            return np.array([np.bincount(cell, part, prod(self._sizes)) for part in parts])

        sums = np.asarray(sum(self._each_chunk(moments))).reshape(-1, *self._sizes)
        for k in reversed(self._numeric):
            plain, shared = np.split(sums, 2)
            # The last node has no share to pass on, so the roll wraps only zeros.
            sums = plain - shared + np.roll(shared, 1, axis=k + 1)
        return sums.ravel()

    def read(self, table: Array) -> Array:
        """Interpolate a table at the rows."""
        tables = [table.reshape(self._sizes)]
        for k in self._numeric:
            tables += [np.roll(part, -1, axis=k) - part for part in tables]
        out = np.empty(len(self._cell))

        def interpolate(chunk: slice) -> None:
            cell = self._cell[chunk].astype(np.intp)
            parts = [part.take(cell, mode="wrap") for part in tables]
            for share in reversed(self._shares):
                half = len(parts) // 2
                for base, slope in zip(parts[:half], parts[half:], strict=True):
                    slope *= share[chunk]
                    base += slope
                parts = parts[:half]
            out[chunk] = parts[0]

        list(self._each_chunk(interpolate))
        return out


def bin_rows(rows: Rows, term: Term, axes: Sequence[Axis], pool: Executor | None = None) -> Binning:
    """Bin the rows on a term's grid."""
    located = [axis.locate(rows.columns[j]) for j, axis in zip(term, axes, strict=True)]
    if len(rows) <= SPARSE_ROWS:
        return SparseBinning(axes, located)
    return CompactBinning(axes, located, pool)
