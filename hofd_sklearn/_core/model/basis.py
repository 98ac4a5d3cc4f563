"""A basis: a few functions of a term's inputs, each linear between nodes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from math import prod

import numpy as np
from numpy.typing import DTypeLike

from ..grid import Axes, Points, shape_of, transfer
from ..spec import Array, Term

#: Singular values below these, relative to the largest and absolute, are rounding.
_DEPENDENT, _ZERO = 1e-8, 1e-12


@dataclass(frozen=True, eq=False)
class Basis:
    """All products of one function from each of the ``factors``.

    A factor's first axis runs over its functions, and its second over the nodes. A lone factor
    may instead span all the axes.
    """

    term: Term
    axes: Axes
    factors: tuple[Array, ...]

    def __len__(self) -> int:
        return prod(map(len, self.factors))

    def typed(self, dtype: DTypeLike) -> Basis:
        """Return the basis in some precision."""
        return replace(self, factors=tuple(np.ascontiguousarray(f, dtype) for f in self.factors))

    def at(self, points: Points) -> Array:
        """Return the functions at some rows."""
        return self.write(points, np.empty((len(self), len(points)), self.factors[0].dtype))

    def write(self, points: Points, out: Array) -> Array:
        """Put the functions at some rows into a contiguous array of their precision."""
        if len(self.factors) < len(self.term):
            out[:] = [points.read(self.term, self.axes, table) for table in self.factors[0]]
        elif len(self.term) == 1:
            points.along(self.term[0], self.axes[0], self.factors[0], out)
        else:
            *first, last = map(points.along, self.term, self.axes, self.factors)
            others = reduce(lambda a, b: (a[:, None] * b).reshape(-1, len(points)), first)
            np.multiply(others[:, None], last, out=out.reshape(len(others), *last.shape))
        return out

    def on(self, axes: Axes) -> Basis:
        """Return the same functions on other nodes."""
        if len(self.factors) < len(self.term):
            return replace(self, axes=axes, factors=(transfer(self.factors[0], self.axes, axes),))
        factors = map(transfer, self.factors, zip(self.axes), zip(axes))
        return replace(self, axes=axes, factors=tuple(factors))

    def tables(self, coefficients: Array) -> Array:
        """Return a table on the nodes for each column of coefficients."""
        tables = coefficients.reshape(*map(len, self.factors), -1)
        for factor in self.factors:
            tables = tables.reshape(len(factor), -1).T @ factor.reshape(len(factor), -1)
        return tables.reshape(-1, *shape_of(self.axes))


class PairedBasis(Basis):
    """Only the products of the two factors' first functions, of their second ones, and so on."""

    def __len__(self) -> int:
        return len(self.factors[0])

    def write(self, points: Points, out: Array) -> Array:
        """Put the functions at some rows into an array."""
        first, second = map(points.along, self.term, self.axes, self.factors)
        return np.asarray(np.multiply(first, second, out=out))

    def tables(self, coefficients: Array) -> Array:
        """Return a table on the nodes for each column of coefficients."""
        first, second = self.factors
        return np.asarray((coefficients.reshape(len(self), -1).T[:, None] * first.T) @ second)


def evaluate(bases: Sequence[Basis], points: Points, dtype: DTypeLike = float) -> Array:
    """Return the functions of several bases at some rows."""
    functions, done = np.empty((sum(map(len, bases)), len(points)), dtype), 0
    for basis in bases:
        basis.typed(dtype).write(points, functions[done : (done := done + len(basis))])
    return functions


def orthonormal(
    functions: Array, mass: Array, importance: Array | float = 1.0, most: int | None = None
) -> tuple[Array, Array]:
    """Return orthonormal functions that span the given ones, and each one's coefficients.

    If only ``most`` may be kept, they are those that best hold the functions of ``importance``.
    """
    weighted = functions * np.reshape(importance, (-1, 1))
    directions, sizes, _ = np.linalg.svd(weighted * np.sqrt(mass), full_matrices=False)
    kept = np.flatnonzero(sizes > _DEPENDENT * sizes[0] + _ZERO)[:most]
    basis = (directions[:, kept] / sizes[kept]).T @ weighted
    return basis, (basis * mass) @ functions.T
