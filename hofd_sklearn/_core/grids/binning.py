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

_CHUNK = 32_768
#: A share of 1, in the 16 bits that hold it.
_WHOLE = 65_535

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


class SparseBinning:
    """Binning as one sparse matrix: the fastest way, while its memory is affordable."""

    def __init__(self, axes: Sequence[Axis], columns: Sequence[Array]) -> None:
        sizes, n = [axis.size for axis in axes], len(columns[0])
        nodes, shares = [np.zeros(n, dtype=np.int32)], [np.ones(n)]
        for k, (axis, x) in enumerate(zip(axes, columns, strict=True)):
            (cell, share), stride = axis.locate(x), prod(sizes[k + 1 :])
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
        self, axes: Sequence[Axis], columns: Sequence[Array], pool: Executor | None
    ) -> None:
        self._sizes, self._pool = [axis.size for axis in axes], pool
        self._numeric = [k for k, axis in enumerate(axes) if not axis.categorical]
        self._cell = np.empty(len(columns[0]), dtype=np.min_scalar_type(prod(self._sizes)))
        self._shares = np.empty((len(self._numeric), len(self._cell)), dtype=np.uint16)
        locators = [axis.locator() for axis in axes]

        def fill(chunk: slice) -> None:
            cells, shares = zip(
                *(locate(x[chunk]) for locate, x in zip(locators, columns, strict=True)),
                strict=True,
            )
            flat = cells[0]
            for cell, size in zip(cells[1:], self._sizes[1:], strict=True):
                flat = flat * size + cell
            self._cell[chunk] = flat
            for line, k in enumerate(self._numeric):
                self._shares[line, chunk] = shares[k] * _WHOLE + 0.5

        list(self._each_chunk(fill))

    def _each_chunk(self, work: Callable[[slice], T]) -> Iterable[T]:
        chunks = [slice(start, start + _CHUNK) for start in range(0, len(self._cell), _CHUNK)]
        return (self._pool.map if self._pool else map)(work, chunks)

    def spread(self, values: Array) -> Array:
        """Share each row's value among its nodes, and sum."""

        def moments(chunk: slice) -> Array:
            cell, parts = self._cell[chunk].astype(np.intp), [values[chunk]]
            for share in self._shares:
                factor = share[chunk].astype(float)
                parts += [part * factor for part in parts]
            sums = np.zeros((len(parts), prod(self._sizes)))
            for line, part in zip(sums, parts, strict=True):
                # Unlike bincount, this does not first scan the cells for their range.
                np.add.at(line, cell, part)
            return sums

        sums = np.asarray(sum(self._each_chunk(moments))).reshape(-1, *self._sizes)
        for k in reversed(self._numeric):
            plain, shared = np.split(sums, 2)
            shared = shared / _WHOLE
            # The last node has no share to pass on, so the roll wraps only zeros.
            sums = plain - shared + np.roll(shared, 1, axis=k + 1)
        return sums.ravel()

    def read(self, table: Array) -> Array:
        """Interpolate a table at the rows."""
        tables = [table.reshape(self._sizes)]
        for k in self._numeric:
            tables += [(np.roll(part, -1, axis=k) - part) / _WHOLE for part in tables]
        out = np.empty(len(self._cell))

        def interpolate(chunk: slice) -> None:
            cell = self._cell[chunk].astype(np.intp)
            parts = [part.take(cell, mode="wrap") for part in tables]
            for share in reversed(self._shares):
                half, factor = len(parts) // 2, share[chunk].astype(float)
                for base, slope in zip(parts[:half], parts[half:], strict=True):
                    slope *= factor
                    base += slope
                parts = parts[:half]
            out[chunk] = parts[0]

        list(self._each_chunk(interpolate))
        return out


def bin_rows(rows: Rows, term: Term, axes: Sequence[Axis], pool: Executor | None = None) -> Binning:
    """Bin the rows on a term's grid."""
    columns = [rows.columns[j] for j in term]
    return CompactBinning(axes, columns, pool) if rows.are_many else SparseBinning(axes, columns)
