"""Local polynomial fits at the nodes of a grid, from binned rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from ..spec import Array
from .polynomial import Ridge, Sites, intercept_weights, monomials


@dataclass(frozen=True)
class BinnedFit:
    """The fits of one window. ``weights`` may have a leading axis for several degrees."""

    stacks: list[Array | None]
    shape: tuple[int, ...]
    exponents: Array
    weights: Array

    @property
    def leverage(self) -> Array:
        """How much a unit of weight at each node moves the fit there."""
        return self.weights[..., 0, :]

    def __call__(self, sums: Array) -> Array:
        """Return the fit at each node, given the weighted sum of the response at each."""
        moments = _moments(self.stacks, sums.reshape(self.shape), self.exponents)
        return np.einsum("...ms,ms->...s", self.weights, moments)

    def of_degree(self, index: int, degree: int) -> BinnedFit:
        """Return the fit of one of the degrees, without the monomials it does not use."""
        used = int((self.exponents.sum(axis=1) <= degree).sum())
        weights = self.weights[index, :used].copy()
        stacks = [None if stack is None else stack[: degree + 1].copy() for stack in self.stacks]
        return BinnedFit(stacks, self.shape, self.exponents[:used], weights)


def _kernel_stack(sites: Sites, kernel: str, bandwidth: float, degree: int) -> Array | None:
    """Return the kernel times each power of the offset; None where nodes stand alone."""
    if sites.max_power == 0:
        return None
    weight, offset = sites.kernel(kernel, bandwidth, sites)
    stack = np.empty((2 * min(degree, sites.max_power) + 1, *weight.shape))
    stack[0] = weight
    for power in range(1, len(stack)):
        np.multiply(stack[power - 1], offset, out=stack[power])
    return stack


def fit_binned(
    sites: Sequence[Sites],
    mass: Array,
    kernel: str,
    bandwidth: Sequence[float],
    degrees: Sequence[int],
    ridge: Ridge,
) -> BinnedFit:
    """Solve the local systems, which depend on the inputs alone, for several degrees."""
    stacks = [
        _kernel_stack(s, kernel, h, max(degrees)) for s, h in zip(sites, bandwidth, strict=True)
    ]
    powers = tuple(0 if stack is None else len(stack) // 2 for stack in stacks)
    exponents, products, lines = _gram_layout(powers, max(degrees))
    entries = _moments(stacks, mass, products)
    upper = [entries[line] for line in lines]
    return BinnedFit(
        stacks, mass.shape, exponents, intercept_weights(upper, exponents, degrees, ridge)
    )


@cache
def _gram_layout(powers: tuple[int, ...], degree: int) -> tuple[Array, Array, list[slice]]:
    """Return the monomials, their products from the diagonal on, and each row's slice of those."""
    exponents = monomials(powers, degree)
    first, second = np.triu_indices(len(exponents))
    starts = [*np.flatnonzero(first == second), len(first)]
    return exponents, exponents[first] + exponents[second], [slice(*e) for e in pairwise(starts)]


def _moments(stacks: list[Array | None], table: Array, exponents: Array) -> Array:
    """Sum kernel times monomial times table around every node, for each exponent row.

    The kernel is a product, so this is one matrix product per axis.
    """
    order, counts = table.ndim, exponents.max(axis=0) + 1
    for stack, count in zip(stacks, counts, strict=True):
        # Each pass turns the leading axis into a (power, node) pair at the end.
        flat = table.reshape(len(table), -1).T
        if stack is not None:
            flat = flat @ stack[:count].reshape(-1, len(table)).T
        table = flat.reshape(*table.shape[1:], -1, len(table))
    table = table.transpose(*range(0, 2 * order, 2), *range(1, 2 * order, 2))
    return table[tuple(exponents.T)].reshape(len(exponents), -1)
