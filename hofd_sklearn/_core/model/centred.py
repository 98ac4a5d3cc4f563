"""The centred cross-products of the blocks and y, of which only the parts in use are formed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..spec import Array
from .block import Block

#: For some blocks, a matrix that turns their functions into the directions of their prior.
Roots = Mapping[Block, Array]


@dataclass(frozen=True, eq=False)
class Centred:
    """The outer product of ``offsets`` is yet to be taken from the functions' ``products``.

    ``response`` has their products with y, and ``squares`` is that of y with itself. Those with
    the same ``origin`` agree on the blocks that they have in common.
    """

    places: Mapping[Block, slice]
    products: Array
    offsets: Array
    response: Array
    squares: float
    origin: object

    def among(self, blocks: Sequence[Block], roots: Roots) -> tuple[Array, Array]:
        """Return the products of some blocks and y, with each other and with some directions."""
        spans = [self.places[block] for block in blocks]
        kept = np.concatenate([np.arange(span.start, span.stop) for span in spans])
        rows = np.concatenate([*(self.products[span] for span in spans), self.response[None]])
        offsets = np.append(self.offsets[kept], 0.0)
        own = np.empty((len(rows), len(rows)))
        own[:, :-1] = rows.take(kept, axis=1)
        own[:, -1] = np.append(self.response[kept], self.squares)
        own -= np.outer(offsets, offsets)
        return own, self._along(rows, offsets, roots)

    def between(self, first: Roots, second: Roots) -> Array:
        """Return the products of two sets of directions."""
        rows = reduced(self.places, first, self.products)
        return self._along(rows, reduced(self.places, first, self.offsets), second)

    def _along(self, rows: Array, offsets: Array, roots: Roots) -> Array:
        both = reduced(self.places, roots, rows.T)
        both -= np.outer(reduced(self.places, roots, self.offsets), offsets)
        return both.T


def reduced(places: Mapping[Block, slice], roots: Roots, array: Array) -> Array:
    """Turn an array's first axis from the blocks' functions to some directions."""
    result, done = np.empty((sum(r.shape[1] for r in roots.values()), *array.shape[1:])), 0
    for block, root in roots.items():
        np.matmul(root.T, array[places[block]], out=result[done : (done := done + root.shape[1])])
    return result
