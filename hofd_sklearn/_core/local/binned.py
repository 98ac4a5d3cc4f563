"""Local polynomial fits at the nodes of a grid, from linearly binned rows."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

import numpy as np
from scipy.sparse import csr_array

from ..component import Axis
from ..scales import Scale
from ..spec import Array
from .polynomial import Points, Ridge, intercept_weights, monomials


class Grid:
    """Weighted rows, each shared among the nodes around it. Tables on a grid are flat."""

    def __init__(
        self, scales: Sequence[Scale], axes: Sequence[Axis], columns: Sequence[Array], weight: Array
    ) -> None:
        self.scales, self.shape = scales, tuple(axis.size for axis in axes)
        self.nodes = [Points.of(s, a.values) for s, a in zip(scales, axes, strict=True)]
        nodes, shares = [np.zeros(len(weight), dtype=np.int32)], [np.ones(len(weight))]
        for axis, x in zip(axes, columns, strict=True):
            cell, share = axis.locate(x)
            corners = [(cell, 1 - share), (np.minimum(cell + 1, axis.size - 1), share)]
            corners = corners[: 1 if axis.categorical else 2]
            nodes = [node * axis.size + k.astype(np.int32) for node in nodes for k, _ in corners]
            shares = [whole * part for whole in shares for _, part in corners]
        starts = len(nodes) * np.arange(len(weight) + 1, dtype=np.int32)
        #: Interpolates a table at the rows. Its transpose, ``binner``, bins them.
        self.reader = csr_array(
            (np.stack(shares, 1).ravel(), np.stack(nodes, 1).ravel(), starts),
            shape=(len(weight), prod(self.shape)),
        )
        self.binner = self.reader.T
        self.mass = self.binner @ weight


class BinnedSmoother:
    """The local fits of one bandwidth on a grid. Results have a line for each of ``degrees``."""

    def __init__(
        self,
        grid: Grid,
        kernel: str,
        bandwidth: Sequence[float],
        degrees: Sequence[int],
        ridge: Ridge,
    ) -> None:
        self._shape = grid.shape
        self._exponents = exponents = monomials(grid.scales, max(degrees))
        self._stacks = [
            _kernel_stack(nodes, kernel, h, 2 * power) if not scale.categorical else None
            for scale, nodes, h, power in zip(
                grid.scales, grid.nodes, bandwidth, exponents.max(axis=0), strict=True
            )
        ]
        moments = self._moments(grid.mass, 2 * exponents.max(axis=0))
        self._weights = intercept_weights(
            lambda k: _pick(moments, exponents[k] + exponents[k:]), exponents, degrees, ridge
        )
        #: How much a unit of weight at each node moves the fit there.
        self.leverage = self._weights[:, 0]

    def __call__(self, sums: Array) -> Array:
        """Return the fit at each node, given the weighted sum of the response at each."""
        moments = _pick(self._moments(sums, self._exponents.max(axis=0)), self._exponents)
        return np.einsum("dms,ms->ds", self._weights, moments)

    def _moments(self, table: Array, powers: Array) -> Array:
        """Sum kernel times monomial times table around every node: by powers, then by nodes.

        The kernel is a product, so this is one matrix product per axis.
        """
        table, order = table.reshape(self._shape), len(self._shape)
        for stack, power in zip(self._stacks, powers, strict=True):
            # Each pass turns the leading axis into a (power, node) pair at the end.
            flat = table.reshape(len(table), -1).T
            if stack is not None:
                flat = flat @ stack[: power + 1].reshape(-1, len(table)).T
            table = flat.reshape(*table.shape[1:], -1, len(table))
        return table.transpose(*range(0, 2 * order, 2), *range(1, 2 * order, 2))


def _pick(moments: Array, exponents: Array) -> Array:
    return moments[tuple(exponents.T)].reshape(len(exponents), -1)


def _kernel_stack(nodes: Points, kernel: str, bandwidth: float, max_power: int) -> Array:
    """Return the kernel between all nodes times each power of their offset."""
    weight, offset = nodes.kernel(kernel, bandwidth, nodes)
    stack = np.empty((max_power + 1, *weight.shape))
    stack[0] = weight
    for power in range(max_power):
        np.multiply(stack[power], offset, out=stack[power + 1])
    return stack
