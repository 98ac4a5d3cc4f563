"""A fitted function of a few inputs: a table on a grid, and how to read it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from .spec import Array

#: Rows handled at a time, so that temporaries stay in the processor's cache.
CHUNK = 16_384
_BUCKETS = 4096


@dataclass(frozen=True)
class Axis:
    """The nodes along one input.

    Numeric nodes are increasing input values, and ``has_missing`` adds a last node for
    NaN. Categorical nodes are the level codes.
    """

    nodes: Array
    categorical: bool = False
    has_missing: bool = False

    @property
    def size(self) -> int:
        """The number of nodes, the one for missing values included."""
        return len(self.nodes) + self.has_missing

    def locate(self, x: Array) -> tuple[Array, Array]:
        """Return the node below each value, and the share that the next node takes.

        Values beyond the ends go to the end nodes. Unknown ones go to a valid node.
        """
        return self.locator(many=len(x) > _BUCKETS // 2)(x)

    def locator(self, many: bool = True) -> Callable[[Array], tuple[Array, Array]]:
        """Return `locate` with its tables made once, for use on many values or few."""
        nodes, last = self.nodes, len(self.nodes) - 1
        if self.categorical:
            return lambda x: (np.clip(x, 0, last).astype(np.intp), np.zeros(len(x)))
        find = (
            bucket_search(nodes, nodes[-1]) if many and last > 1 else partial(_binary_search, nodes)
        )
        widths = np.append(np.diff(nodes), 1.0)

        def locate(x: Array) -> tuple[Array, Array]:
            share = np.clip(x, nodes[0], nodes[-1])
            missing = np.flatnonzero(np.isnan(share))
            share[missing] = nodes[0]
            cell = find(share)
            share -= nodes.take(cell, mode="wrap")
            share /= widths.take(cell, mode="wrap")
            if self.has_missing:
                cell[missing] = last + 1
            return cell, share

        return locate

    @property
    def values(self) -> Array:
        """The input's value at every node, NaN for the missing one."""
        return np.append(self.nodes, np.nan) if self.has_missing else self.nodes

    def reader(self, x: Array) -> csr_array:
        """Return the matrix that interpolates a table on the nodes at each x."""
        cell, share = self.locate(x)
        nodes = np.column_stack([cell, np.minimum(cell + 1, self.size - 1)]).ravel()
        content = np.column_stack([1 - share, share]).ravel(), nodes, 2 * np.arange(len(x) + 1)
        return csr_array(content, shape=(len(x), self.size))

    def unknown(self, x: Array) -> Array:
        """Flag unseen levels, and missing values if training had none."""
        if self.categorical:
            return ~(x >= 0)
        return np.isnan(x) & (not self.has_missing)


def _binary_search(nodes: Array, x: Array) -> Array:
    """Find the last node at or below each x, which lies within the nodes' range."""
    return np.searchsorted(nodes, x, side="right") - 1


def bucket_search(nodes: Array, top: float, buckets: int = _BUCKETS) -> Callable[[Array], Array]:
    """Return the same search, of values up to ``top``, by equal buckets."""
    scale = buckets / (top - nodes[0])
    count = np.bincount(((nodes - nodes[0]) * scale).astype(np.intp), minlength=buckets + 1)
    below = np.cumsum(count) - count - 1
    inside = np.append(nodes, np.inf)[below + 1]
    # A bucket with several nodes cannot tell, and gives a negative cell.
    below[count > 1] = -2
    return partial(_look_up, nodes, scale, below.astype(np.int32), inside)


def _look_up(nodes: Array, scale: float, below: Array, inside: Array, x: Array) -> Array:
    offset = x - nodes[0]
    offset *= scale
    bucket = offset.astype(np.intp)
    beyond = x >= inside.take(bucket, mode="clip", out=offset)
    cell = np.add(below.take(bucket, mode="clip"), beyond, out=bucket)
    hard = np.flatnonzero(cell < 0)
    cell[hard] = _binary_search(nodes, x[hard])
    return np.asarray(cell)


@dataclass(frozen=True)
class Component:
    """A function that is multilinear between nodes and constant beyond them.

    ``mass`` is the share of the training weight at each node. A row with an unknown
    value gives ``fallback``, or the mean over that input's nodes if it is ``averaged``.
    """

    axes: tuple[Axis, ...]
    values: Array
    mass: Array
    fallback: float = 0.0
    averaged: bool = False

    def __call__(self, *columns: Array) -> Array:
        """Evaluate at encoded columns, one for each axis."""
        located = [axis.locate(x) for axis, x in zip(self.axes, columns, strict=True)]
        padded = np.pad(self.values, (0, 1))
        out = np.zeros(len(columns[0]))
        for corner in product((0, 1), repeat=len(located)):
            part = padded[tuple(c + up for (c, _), up in zip(located, corner, strict=True))]
            for (_, share), up in zip(located, corner, strict=True):
                part *= share if up else 1 - share
            out += part
        for axis, x in zip(self.axes, columns, strict=True):
            out[axis.unknown(x)] = self.fallback
        for k, axis in enumerate(self.axes if self.averaged else ()):
            if (rows := axis.unknown(columns[k])).any():
                out[rows] = self._mean_over(k, [x[rows] for x in columns[:k] + columns[k + 1 :]])
        return out

    def _mean_over(self, k: int, others: list[Array]) -> Array:
        """Average over one input's own law, at some values of the others."""
        shares = self.mass.sum(axis=tuple(i for i in range(len(self.axes)) if i != k))
        values, axes = np.tensordot(shares, self.values, (0, k)), self.axes[:k] + self.axes[k + 1 :]
        rest = replace(self, axes=axes, values=values, mass=self.mass.sum(axis=k))
        return rest(*others) if others else values

    @property
    def is_zero(self) -> bool:
        """Whether the table is zero everywhere."""
        return not self.values.any()

    def to_state(self) -> dict[str, Any]:
        """Return the content as built-in types and arrays."""
        return {**vars(self), "axes": [dict(vars(axis)) for axis in self.axes]}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Component:
        """Invert `to_state`."""
        return cls(**{**state, "axes": tuple(Axis(**axis) for axis in state["axes"])})
