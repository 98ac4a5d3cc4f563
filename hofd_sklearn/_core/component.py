"""A fitted function of a few inputs: a table on a grid, and how to read it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from .spec import Array

#: Rows handled at a time, so that temporaries stay in the processor's cache.
CHUNK = 16_384
_BUCKETS = 8192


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
        nodes, last = self.nodes, len(self.nodes) - 1
        if self.categorical:
            return np.clip(x, 0, last).astype(np.intp), np.zeros(len(x))
        missing = np.isnan(x)
        any_missing = missing.any()
        inside = np.clip(x, nodes[0], nodes[-1])
        if any_missing:
            inside[missing] = nodes[0]
        cell = _cells(nodes, inside)
        share = inside - nodes.take(cell)
        share /= np.append(np.diff(nodes), 1.0).take(cell)
        if any_missing and self.has_missing:
            cell[missing] = last + 1
        return cell, share

    def unknown(self, x: Array) -> Array:
        """Flag unseen levels, and missing values if training had none."""
        if self.categorical:
            return ~(x >= 0)
        return np.isnan(x) & (not self.has_missing)


def _cells(nodes: Array, x: Array) -> Array:
    """Find the last node at or below each x, which lies within the nodes' range."""
    if len(x) < 8 * _BUCKETS or len(nodes) < 3:
        return np.searchsorted(nodes, x, side="right") - 1
    # Equal buckets replace the binary search wherever they hold at most one node.
    scale = _BUCKETS / (nodes[-1] - nodes[0])
    count = np.bincount(((nodes - nodes[0]) * scale).astype(np.intp))
    below = np.cumsum(count) - count - 1
    crowded, following = count > 1, np.append(nodes, np.inf)
    cell = np.empty(len(x), dtype=np.intp)
    for start in range(0, len(x), CHUNK):
        part = x[start : start + CHUNK]
        bucket = ((part - nodes[0]) * scale).astype(np.intp)
        found = below.take(bucket)
        found += part >= following.take(found + 1)
        hard = np.flatnonzero(crowded.take(bucket))
        found[hard] = np.searchsorted(nodes, part[hard], side="right") - 1
        cell[start : start + CHUNK] = found
    return cell


@dataclass(frozen=True)
class Component:
    """A function that is multilinear between nodes and constant beyond them.

    ``mass`` is the share of the training weight at each node. A row with an unknown
    value gives ``fallback``.
    """

    axes: tuple[Axis, ...]
    values: Array
    mass: Array
    fallback: float = 0.0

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
        return out

    def to_state(self) -> dict[str, Any]:
        """Return the content as built-in types and arrays."""
        return {**vars(self), "axes": [dict(vars(axis)) for axis in self.axes]}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Component:
        """Invert `to_state`."""
        return cls(**{**state, "axes": tuple(Axis(**axis) for axis in state["axes"])})
