"""Tables on grids of nodes: reading them at rows, and moving them between grids."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

import numpy as np

from .component import Axis
from .spec import Array, Term

Axes = tuple[Axis, ...]


class Points:
    """Some rows, which are located once on each axis."""

    def __init__(self, columns: Sequence[Array]) -> None:
        self.columns = columns
        self._located: dict[tuple[int, bytes], tuple[Array, Array]] = {}

    def __len__(self) -> int:
        return len(self.columns[0])

    def locate(self, j: int, axis: Axis) -> tuple[Array, Array]:
        """Return the node below each row's value of input j, and the next node's share."""
        key = j, axis.nodes.tobytes()
        if key not in self._located:
            self._located[key] = axis.locate(self.columns[j])
        return self._located[key]

    def along(self, j: int, axis: Axis, functions: Array, out: Array | None = None) -> Array:
        """Interpolate functions of one input, whose last dimension runs over the nodes."""
        cell, share = self.locate(j, axis)
        values: Array = functions.take(cell, axis=-1, mode="clip", out=out)
        if not axis.categorical and axis.size > 1:
            rise = (functions[..., 1:] - functions[..., :-1]).take(cell, axis=-1, mode="clip")
            rise *= share.astype(functions.dtype, copy=False)
            values += rise
        return values

    def read(self, term: Term, axes: Axes, table: Array) -> Array:
        """Interpolate a table at the rows."""
        if len(term) == 1:
            return self.along(term[0], axes[0], table)
        cell, shares = self._cells(term, axes)
        # Within a cell, a table is a polynomial in the shares.
        tables = [table]
        for k in shares:
            tables += [
                part.take(np.arange(1, part.shape[k] + 1), k, mode="clip") - part for part in tables
            ]
        parts = [part.take(cell, mode="clip") for part in tables]
        for share in reversed(shares.values()):
            parts, slopes = parts[: len(parts) // 2], parts[len(parts) // 2 :]
            for base, slope in zip(parts, slopes, strict=True):
                slope *= share
                base += slope
        return parts[0]

    def spread(self, term: Term, axes: Axes, values: Array) -> Array:
        """Share each row's value among its nodes, and sum: the transpose of `read`."""
        (cell, shares), shape, parts = self._cells(term, axes), shape_of(axes), [values]
        for share in shares.values():
            parts += [part * share for part in parts]
        sums = np.array([np.bincount(cell, part, prod(shape)) for part in parts])
        sums = sums.reshape(-1, *shape)
        for k in reversed(shares):
            plain, shared = sums[: len(sums) // 2], sums[len(sums) // 2 :]
            # The last node has no share to pass on, so only zeros wrap round.
            sums = plain - shared + shared.take(np.arange(shape[k]) - 1, k + 1)
        return sums[0]

    def totals(self, j: int, axis: Axis, values: Array) -> Array:
        """Sum the rows' values at the nearest nodes of a numeric axis, leaving out missing ones."""
        cell, share = self.locate(j, axis)
        return np.bincount(cell + (share > 0.5), values, axis.size)[: len(axis.nodes)]

    def _cells(self, term: Term, axes: Axes) -> tuple[Array, dict[int, Array]]:
        located = [self.locate(j, axis) for j, axis in zip(term, axes, strict=True)]
        flat = located[0][0]
        for (cell, _), axis in zip(located[1:], axes[1:], strict=True):
            flat = flat * axis.size + cell
        return flat, {k: at[1] for k, at in enumerate(located) if not axes[k].categorical}


def shape_of(axes: Axes) -> tuple[int, ...]:
    """Return the shape of a table on some axes."""
    return tuple(axis.size for axis in axes)


def same(first: Axes, second: Axes) -> bool:
    """Tell whether two grids of a term have the same nodes."""
    return all(np.array_equal(a.nodes, b.nodes) for a, b in zip(first, second, strict=True))


def transfer(tables: Array, old: Axes, new: Axes) -> Array:
    """Interpolate the last dimensions of an array from one grid to another."""
    for k, (source, target) in enumerate(zip(old, new, strict=True), tables.ndim - len(old)):
        if source is target or np.array_equal(source.nodes, target.nodes):
            continue
        cell, share = source.locate(target.values)
        share = share.reshape([-1] + [1] * (tables.ndim - k - 1))
        above = np.minimum(cell + 1, source.size - 1)
        tables = (1 - share) * tables.take(cell, k) + share * tables.take(above, k)
    return tables


def merged(first: Axis, *others: Axis) -> Axis:
    """Return the axis with the nodes of all, on which each one's tables stay exact."""
    nodes = np.unique(np.concatenate([axis.nodes for axis in (first, *others)]))
    return Axis(nodes, first.categorical, first.has_missing)
