"""Where the nodes of a grid go."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..component import Axis
from ..spec import Array
from .scales import Break, Scale

#: By a term's order, c and e in "c * n**e nodes per axis". They grow fast enough that the
#: interpolation error stays below the statistical one.
_RESOLUTION = {1: (10.0, 1 / 4), 2: (6.0, 0.19), 3: (3.4, 1 / 6)}
#: A few distinct rows can stand for very many; they still get a node for each value.
_MIN_NODES = {1: 33, 2: 13, 3: 7}
_MAX_NODES = {1: 700, 2: 170, 3: 23}
#: The range of nodes per axis for a lone conditional mean, which can afford more.
_DENSE_NODES = {1: (400, 1200), 2: (100, 200), 3: (24, 40)}
#: With this many nodes to a bandwidth, a binned fit is within 1% of sd(y) of the exact one.
_PER_WINDOW = 5
#: Automatic bandwidths span at least this many cells.
FINEST_WINDOW = 0.6


def n_nodes(order: int, n_rows: int) -> int:
    """Return the number of nodes per axis for a term of this order."""
    factor, exponent = _RESOLUTION[order]
    return int(np.clip(factor * n_rows**exponent, _MIN_NODES[order], _MAX_NODES[order])) | 1


def place_axis(scale: Scale, order: int, n_rows: int, breaks: tuple[Break, ...] = ()) -> Axis:
    """Put nodes on observed values, evenly along the window, and at the ends of breaks.

    The nodes of an interaction are among those of the main term, so that moving a part
    down from one to the other needs no new grid.
    """
    if scale.categorical:
        return Axis(scale.values, categorical=True)
    chosen = np.arange(len(scale.values))
    for level in range(1, order + 1):
        chosen = chosen[_evenly(scale.window[chosen], n_nodes(level, n_rows))]
    nodes = scale.values[chosen]
    for low, high in (*scale.gaps, *breaks):
        nodes = np.union1d(nodes[(nodes < low) | (nodes > high)], [low, high])
    return Axis(nodes, has_missing=scale.has_missing)


def dense_axis(scale: Scale, order: int, bandwidth: float) -> Axis:
    """Put nodes evenly along the window, so close that binning hardly changes a fit."""
    fewest, most = _DENSE_NODES[order]
    if scale.categorical or len(scale.values) <= _MIN_NODES[3]:
        return Axis(scale.values, scale.categorical, scale.has_missing)
    count = int(np.clip(_PER_WINDOW * np.ptp(scale.window) / bandwidth, fewest, most))
    nodes = np.interp(
        np.linspace(scale.window[0], scale.window[-1], count), scale.window, scale.values
    )
    observed = scale.values if len(scale.values) <= fewest // 2 else np.ravel(scale.gaps)
    return Axis(np.union1d(nodes, observed), has_missing=scale.has_missing)


def refine_axes(
    axes: Sequence[Axis], scales: Sequence[Scale], bandwidth: Sequence[float]
) -> tuple[Axis, ...] | None:
    """Return axes on which binning hardly changes a fit, or None if these are such axes."""
    refined = list(axes)
    for k, (axis, scale, h) in enumerate(zip(axes, scales, bandwidth, strict=True)):
        count = int(min(_PER_WINDOW * np.ptp(scale.window) / h, _MAX_NODES[len(axes)])) | 1
        if not axis.categorical and count > len(axis.nodes):
            refined[k] = merge_axes(axis, Axis(scale.values[_evenly(scale.window, count)]))
    return (
        tuple(refined) if any(a.size > b.size for a, b in zip(refined, axes, strict=True)) else None
    )


def _evenly(window: Array, count: int) -> Array:
    """Return the positions of the entries nearest to ``count`` equally spaced targets."""
    if len(window) <= count:
        return np.arange(len(window))
    targets = np.linspace(window[0], window[-1], count)
    nearest = np.rint(np.interp(targets, window, np.arange(len(window)))).astype(np.intp)
    return np.unique(nearest)


def node_values(axis: Axis) -> Array:
    """Return the input value at every node, NaN for the missing one."""
    return np.append(axis.nodes, np.nan) if axis.has_missing else axis.nodes


def transfer(values: Array, old: tuple[Axis, ...], new: tuple[Axis, ...]) -> Array:
    """Interpolate a table from one grid to another."""
    for k, (source, target) in enumerate(zip(old, new, strict=True)):
        if source.size == target.size and np.array_equal(source.nodes, target.nodes):
            continue
        cell, share = source.locate(node_values(target))
        share = share.reshape([-1] + [1] * (values.ndim - k - 1))
        above = np.minimum(cell + 1, source.size - 1)
        values = (1 - share) * values.take(cell, k) + share * values.take(above, k)
    return values


def merge_axes(first: Axis, second: Axis) -> Axis:
    """Return the axis with the nodes of both."""
    return Axis(np.union1d(first.nodes, second.nodes), first.categorical, first.has_missing)
