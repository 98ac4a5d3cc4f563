"""Choose the smallest among the main effects that an exact relation makes equivalent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..component import Axis, Component
from ..spec import Array
from .column import FEW_VALUES, whitener
from .splines import smooth_functions

#: Functions cancel if the variance of their sum is below this share of their own.
_NULL = 1e-3
#: The moves may change the fit by this share of its variance.
_MAX_CHANGE = 1e-4
#: With fewer rows for each function, some would cancel on these rows only.
_ROWS_PER_FUNCTION = 8
#: The functions of a group beyond which it is left as it is.
_MAX_WIDTH = 1200


def smallest_components(
    components: Sequence[Component], columns: Sequence[Array], weight: Array, variance: float
) -> Sequence[Component]:
    """Take from the components their projection on the functions that sum to zero.

    ``variance`` is that of the whole fit, against which a change in the sum is judged.
    """
    weight = weight / weight.sum()
    readers = [_reader(c.axes[0], x) for c, x in zip(components, columns, strict=True)]
    n_points = len(np.unique(np.nan_to_num(np.column_stack(columns), nan=np.inf), axis=0))
    width = min(n_points // _ROWS_PER_FUNCTION, _MAX_WIDTH // 2) // len(components)
    tables = _tables(components, readers, weight, width)
    if tables is None:
        return components
    root = np.sqrt(weight)
    blocks = [root[:, None] * (r @ table) for r, table in zip(readers, tables, strict=True)]
    design = np.hstack(blocks)
    leak, directions = np.linalg.eigh(design.T @ design)
    leak, directions = leak[leak < _NULL], directions[:, leak < _NULL]
    current = [
        (root * (reader @ component.values)) @ block
        for component, reader, block in zip(components, readers, blocks, strict=True)
    ]
    amount = np.concatenate(current) @ directions
    # The most exact directions come first, for as long as the sum stays what it was.
    affordable = np.cumsum(amount**2 * leak) <= _MAX_CHANGE * variance + 1e-12 * amount @ amount
    moves = np.split(directions @ (amount * affordable), np.cumsum([len(c) for c in current])[:-1])
    moved = []
    for component, table, move in zip(components, tables, moves, strict=True):
        change = table @ move
        change -= component.mass @ change / component.mass.sum()
        moved.append(replace(component, values=component.values - change))
    return moved


def _reader(axis: Axis, x: Array) -> sparse.csr_array:
    """Return the matrix that interpolates a table on the nodes at each x."""
    cell, share = axis.locate(x)
    nodes = np.r_[cell, np.minimum(cell + 1, axis.size - 1)]
    rows = np.tile(np.arange(len(x)), 2)
    return sparse.csr_array((np.r_[1 - share, share], (rows, nodes)), shape=(len(x), axis.size))


def _tables(
    components: Sequence[Component], readers: list[sparse.csr_array], weight: Array, width: int
) -> list[Array] | None:
    """Tabulate on each component's nodes the orthonormal functions that it may move along."""
    axes = [component.axes[0] for component in components]
    levels = [axis.size * axis.categorical for axis in axes]
    widest = int(np.argmax(levels)) if max(levels) > FEW_VALUES else None
    if sum(levels) - max(levels) > _MAX_WIDTH // 2:
        return None
    tables = {
        k: _orthonormal(_node_functions(axis, readers[k].T @ weight, width), readers[k], weight)
        for k, axis in enumerate(axes)
        if k != widest
    }
    if widest is not None:
        # Of a category's many functions, only the level means of the others' can cancel.
        reader, mass = readers[widest], readers[widest].T @ weight
        if components[widest].mass[mass == 0].sum() > 0.01:
            return None
        sums = np.hstack([((reader.T * weight) @ readers[k]) @ tables[k] for k in tables])
        tables[widest] = _orthonormal(sums / np.maximum(mass, 1e-300)[:, None], reader, weight)
    return [tables[k] for k in range(len(axes))]


def _node_functions(axis: Axis, mass: Array, width: int) -> Array:
    """Tabulate functions on the nodes. They go on in straight lines where there are no rows."""
    if axis.categorical:
        return np.eye(axis.size)[:, mass > 0]
    seen = axis.nodes[mass[: len(axis.nodes)] > 0]
    if len(seen) < 2:
        return np.eye(axis.size)[:, len(axis.nodes) :]
    at_seen = np.eye(len(seen))
    if len(seen) > max(width, 3):
        at_seen = smooth_functions(seen, width)
        at_seen /= np.abs(at_seen).max(axis=0)
    cell = np.clip(np.searchsorted(seen, axis.nodes) - 1, 0, len(seen) - 2)
    share = ((axis.nodes - seen[cell]) / np.diff(seen)[cell])[:, None]
    table = (1 - share) * at_seen[cell] + share * at_seen[cell + 1]
    if axis.has_missing:
        table = np.pad(table, (0, 1))
        table[-1, -1] = 1.0
    return np.asarray(table)


def _orthonormal(table: Array, reader: sparse.csr_array, weight: Array) -> Array:
    """Recombine functions on the nodes so that they are centred and orthonormal on the rows."""
    if not table.size:
        return table
    table = table - (reader.T @ weight) @ table
    transform = whitener(table.T @ (((reader.T * weight) @ reader) @ table))
    return np.asarray(table @ transform[:, transform.any(axis=0)])
