"""The values of a model's functions at some rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from ..model.basis import Basis
from ..model.block import Block, places_of
from ..spec import Array

#: When the functions outgrow their array, the next one is this much larger than they need.
_GROWTH = 1.3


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
        old, before = self._places, self._room
        if list(blocks) == list(old):
            return
        self._places, size = places_of(blocks, start=1), 1 + sum(block.size for block in blocks)
        if size > len(before):
            length = int(_GROWTH * size) if old else size
            self._room = np.empty((length, before.shape[1]), before.dtype)
            self._room[0] = 1.0
        self.functions, is_in_place = self._room[:size], self._room is before
        for block, place in self._places.items():
            # A block that moves up may have been overwritten already.
            if block not in old or (is_in_place and old[block].start < place.start):
                for basis, own in block.parts():
                    self._write(basis, self.functions[place][own])
            elif not (is_in_place and old[block] == place):
                self.functions[place] = before[old[block]]

    def of(self, block: Block) -> Array:
        """Return a block's functions."""
        return self.functions[self._places[block]]

    def combined(self, coefficients: Array) -> Array:
        """Return, at the rows, the sum of the functions for each vector of coefficients."""
        return np.asarray(coefficients.astype(self.functions.dtype) @ self.functions, float)

    def sums(self, values: Array) -> Array:
        """Return, for each vector of values at the rows, its products with the functions."""
        return np.asarray(values.astype(self.functions.dtype) @ self.functions.T, float)
