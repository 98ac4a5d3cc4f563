"""A basis: a few functions of a term's inputs, each linear between nodes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from math import prod

import numpy as np

from ..grid import Axes, Points, shape_of, transfer
from ..spec import Array, Term


@dataclass(frozen=True, eq=False)
class Basis:
    """All products of one function from each of the ``factors``.

    A factor has a line for each function and a column for each node of its axis. A lone factor
    may instead span all the axes. With ``mix``, its lines combine the products.
    """

    term: Term
    axes: Axes
    factors: tuple[Array, ...]
    mix: Array | None = None

    def __len__(self) -> int:
        return prod(map(len, self.factors)) if self.mix is None else len(self.mix)

    def within(self, span: Array) -> Basis:
        """Return the combinations of the functions that the columns of ``span`` give."""
        if len(self.factors) == 1:
            return replace(self, factors=(np.tensordot(span.T, self.factors[0], 1),))
        return replace(self, mix=self.unmixed(span).T)

    def unmixed(self, coefficients: Array) -> Array:
        """Return the coefficients of the products."""
        return coefficients if self.mix is None else self.mix.T @ coefficients

    def single(self) -> Basis:
        """Return the basis in single precision."""
        mix = None if self.mix is None else self.mix.astype(np.float32)
        return replace(self, factors=tuple(f.astype(np.float32) for f in self.factors), mix=mix)

    def at(self, points: Points) -> Array:
        """Return the functions at some rows, one per line."""
        if len(self.factors) < len(self.term):
            return np.array([points.read(self.term, self.axes, f) for f in self.factors[0]])
        parts = map(points.along, self.term, self.axes, self.factors)
        products = reduce(lambda a, b: (a[:, None] * b).reshape(-1, len(points)), parts)
        return products if self.mix is None else self.mix @ products

    def on(self, axes: Axes) -> Basis:
        """Return the same functions on other nodes."""
        if len(self.factors) < len(self.term):
            return replace(self, axes=axes, factors=(transfer(self.factors[0], self.axes, axes),))
        factors = map(transfer, self.factors, zip(self.axes), zip(axes))
        return replace(self, axes=axes, factors=tuple(factors))

    def tables(self, coefficients: Array) -> Array:
        """Return a table on the nodes for each column of coefficients."""
        tables = self.unmixed(coefficients).reshape(*map(len, self.factors), -1)
        for factor in self.factors:
            tables = tables.reshape(len(factor), -1).T @ factor.reshape(len(factor), -1)
        return tables.reshape(-1, *shape_of(self.axes))


def orthonormal(
    functions: Array, mass: Array, importance: Array | float = 1.0, most: int | None = None
) -> tuple[Array, Array]:
    """Return orthonormal functions that span the given ones, and each one's coefficients.

    If only ``most`` may be kept, they are those that best hold the functions of ``importance``.
    """
    weighted = functions * np.reshape(importance, (-1, 1))
    directions, sizes, _ = np.linalg.svd(weighted * np.sqrt(mass), full_matrices=False)
    kept = np.flatnonzero(sizes > 1e-7 * sizes[0] + 1e-12)[:most]
    basis = (directions[:, kept] / sizes[kept]).T @ weighted
    return basis, (basis * mass) @ functions.T
