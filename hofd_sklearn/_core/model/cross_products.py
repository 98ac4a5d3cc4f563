"""The sums over rows that the model needs. Those of chunks add up to those of a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..grid import Axes
from ..spec import Array, T, Term
from .block import Block, places_of, slices
from .levels import Levels

if TYPE_CHECKING:
    from .likelihood import Likelihood


class Vector(NamedTuple):
    """A number for the constant and each of the blocks' functions, and for each of many levels."""

    functions: Array
    levels: list[Array]

    def dot(self, other: Vector) -> float:
        """Return the inner product."""
        return float(self.functions @ other.functions + sum(map(np.dot, self.levels, other.levels)))

    def minus(self, other: Vector) -> Vector:
        """Return the difference."""
        levels = list(map(np.subtract, self.levels, other.levels))
        return Vector(self.functions - other.functions, levels)


class CrossProducts(NamedTuple):
    """Weighted cross-products of the constant and the blocks' functions.

    ``sums`` are those of each effect of many levels with these, and ``overlaps`` those of such
    effects with each other. If near rows share noise, ``shared`` has one entry: what that adds
    to the covariances of the scores, which are otherwise the products themselves.
    """

    gram: Array
    sums: list[Array]
    overlaps: list[list[csr_array]]
    shared: Sequence[CrossProducts] = ()

    def take(self, kept: Array) -> CrossProducts:
        """Keep some of the functions."""
        cuts = np.flatnonzero(np.diff(kept) != 1) + 1
        runs = [slice(run[0], run[-1] + 1) for run in np.split(kept, cuts)]
        places = slices([run.stop - run.start for run in runs])
        gram = np.empty((len(kept), len(kept)))
        for (a, to_a), (b, to_b) in product(zip(runs, places, strict=True), repeat=2):
            gram[to_a, to_b] = self.gram[a, b]
        sums, shared = [part[:, kept] for part in self.sums], [x.take(kept) for x in self.shared]
        return CrossProducts(gram, sums, self.overlaps, shared)

    def times(self, x: Vector) -> Vector:
        """Multiply coefficients by the whole matrix."""
        functions, levels = self.gram @ x.functions, []
        for sums, overlaps, own in zip(self.sums, self.overlaps, x.levels, strict=True):
            functions += own @ sums
            shared = sum(overlap @ other for overlap, other in zip(overlaps, x.levels, strict=True))
            levels.append(sums @ x.functions + shared)
        return Vector(functions, levels)


class Equations(NamedTuple):
    """One predictor's normal equations, with the working response's sum of ``squares``."""

    products: CrossProducts
    response: Vector
    squares: float

    def residual_squares(self, x: Vector) -> float:
        """Return the weighted sum of squared working residuals at some coefficients."""
        return self.squares + x.dot(self.products.times(x)) - 2 * x.dot(self.response)


@dataclass(frozen=True, eq=False)
class Expansion:
    """The deviance near the coefficients ``origin``: ``excess`` plus the predictors' squares.

    ``products`` has one entry if the predictors share their working weights. ``weights`` are
    those from which the products were summed, at the rows of the sample. A pass over a table
    also leaves the ``masses`` of its rows on the terms' grids.
    """

    likelihood: Likelihood
    blocks: Sequence[Block]
    levels: Sequence[Levels]
    products: Sequence[CrossProducts]
    responses: Sequence[Vector]
    squares: Array
    origin: Sequence[Vector]
    weights: Array
    excess: float
    masses: Mapping[Term, tuple[Axes, Array]]
    #: Where the solver keeps the last centred cross-products of each predictor.
    centred: dict[int, Any] = field(default_factory=dict, init=False)

    def equations(self, k: int) -> Equations:
        """Return predictor k's equations."""
        products = self.products[k if len(self.products) > 1 else 0]
        return Equations(products, self.responses[k], float(self.squares[k]))

    def deviance(self, coefficients: Sequence[Vector]) -> float:
        """Return the deviance that the expansion gives at each predictor's coefficients."""
        each = (self.equations(k).residual_squares(x) for k, x in enumerate(coefficients))
        return self.excess + sum(each)

    def of(self, blocks: Sequence[Block]) -> Expansion:
        """Keep some of the blocks."""
        if list(blocks) == list(self.blocks):
            return self
        places = places_of(self.blocks, start=1)
        kept = np.concatenate([[0], *(np.arange(places[b].start, places[b].stop) for b in blocks)])
        # If a block that is left out had a part in the origin, no fit lies there any more.
        is_origin = all(
            np.count_nonzero(x.functions[kept]) == np.count_nonzero(x.functions)
            for x in self.origin
        )
        return replace(
            self,
            blocks=blocks,
            products=[products.take(kept) for products in self.products],
            responses=[x._replace(functions=x.functions[kept]) for x in self.responses],
            origin=[x._replace(functions=x.functions[kept]) for x in self.origin if is_origin],
        )


def add(first: T, second: T) -> T:
    """Add two nests of lists, tuples and dicts that hold sums."""
    other: Any = second
    if isinstance(first, dict):
        return {key: add(value, other[key]) for key, value in first.items()}  # type: ignore[return-value]
    if isinstance(first, list | tuple):
        return getattr(first, "_make", type(first))(map(add, first, other))
    return first + other
