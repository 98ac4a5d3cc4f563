"""The values of a model's functions at some rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from ..model.basis import Basis
from ..model.block import Block, places_of
from ..spec import Array

#: A new array is this much larger than the functions need. It serves until they use this share.
_GROWTH, _LEAST_USED = 1.1, 0.3


class Design:
    """The constant and the functions of the blocks that it was last told to `hold`.

    They stay in one array, which changes in place: fresh memory costs more than filling it.
    ``write`` evaluates a basis into an array.
    """

    def __init__(self, n_rows: int, dtype: DTypeLike, write: Callable[[Basis, Array], object]):
        self._write, self._places = write, dict[Block, slice]()
        self.functions = self._room = np.ones((1, n_rows), dtype)

    def hold(self, blocks: Sequence[Block]) -> None:
        """Change to other blocks, evaluating only those that are new."""
        old, size = self._places, 1 + sum(block.size for block in blocks)
        if list(blocks) == list(old):
            return
        if not _LEAST_USED * len(self._room) <= size <= len(self._room):
            n_rows, dtype = self._room.shape[1], self._room.dtype
            # Copying would hold both arrays at once.
            del self.functions, self._room
            self._room = np.empty((int(_GROWTH * size) if old else size, n_rows), dtype)
            self._room[0], old = 1.0, {}
        self._places, self.functions = places_of(blocks, start=1), self._room[:size]
        for block, place in self._places.items():
            # A block that moves to a later place may have been overwritten already.
            if block not in old or old[block].start < place.start:
                for basis, own in block.parts():
                    self._write(basis, self.functions[place][own])
            elif old[block] != place:
                self._room[place] = self._room[old[block]]

    def of(self, block: Block) -> Array:
        """Return a block's functions."""
        return self.functions[self._places[block]]

    def combined(self, coefficients: Array) -> Array:
        """Return, at the rows, the sum of the functions for each vector of coefficients."""
        return np.asarray(coefficients.astype(self.functions.dtype) @ self.functions, float)

    def sums(self, values: Array) -> Array:
        """Return, for each vector of values at the rows, its products with the functions."""
        return np.asarray(values.astype(self.functions.dtype) @ self.functions.T, float)
