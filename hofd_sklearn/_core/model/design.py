"""The design matrix at the rows at hand."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..grid import Points
from ..spec import Array
from .basis import evaluate
from .block import Block, slices

#: Beyond these rows, the sums over them take most of the time, and single precision halves it.
_DOUBLE_ROWS = 2000


class Design:
    """``lines`` holds the constant, the blocks' functions and the responses, one per line."""

    def __init__(self, points: Points, responses: Array) -> None:
        dtype = np.float32 if len(points) > _DOUBLE_ROWS else float
        self.lines = np.concatenate([np.ones((1, len(points))), responses], dtype=dtype)
        self._room = self.lines
        self._points, self._n_responses = points, len(responses)
        self._places: dict[Block, slice] = {}

    @property
    def functions(self) -> Array:
        """The constant and the blocks' functions."""
        return self.lines[: -self._n_responses]

    @property
    def responses(self) -> Array:
        """The working response of each output."""
        return self.lines[-self._n_responses :]

    def of(self, block: Block) -> Array:
        """Return a block's functions."""
        return self.lines[self._places[block]]

    def set_blocks(self, blocks: Sequence[Block]) -> Array:
        """Change the blocks, and return where each line was, or -1.

        Blocks that stay must keep their order and come first, so that lines move in place.
        """
        places = dict(zip(blocks, slices([block.size for block in blocks], 1), strict=True))
        size, responses = 1 + sum(block.size for block in blocks), self.responses.copy()
        if size + len(responses) > len(self._room):
            self._room = np.empty((2 * size + len(responses), len(self._points)), self.lines.dtype)
            self._room[: len(self.lines)] = self.lines
        was = np.concatenate(
            [[0], np.full(size - 1, -1), range(len(self.functions), len(self.lines))]
        )
        for block, place in places.items():
            if old := self._places.get(block):
                was[place] = range(old.start, old.stop)
            if old != place:
                self._room[place] = (
                    self._room[old]
                    if old
                    else evaluate(block.bases, self._points, self.lines.dtype)
                )
        self.lines, self._places = self._room[: len(was)], places
        self.responses[:] = responses
        return was
