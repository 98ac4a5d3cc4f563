"""The design matrix: the constant and the blocks' functions at some rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..grid import Points
from ..model.basis import evaluate
from ..model.block import Block, slices
from ..spec import Array


class Segment(NamedTuple):
    """Blocks that were evaluated together. The first axis runs over their functions."""

    blocks: Sequence[Block]
    functions: Array

    def places(self) -> dict[Block, slice]:
        """Return where each block's functions lie."""
        first = len(self.functions) - sum(block.size for block in self.blocks)
        return dict(zip(self.blocks, slices([b.size for b in self.blocks], first), strict=True))


@dataclass(frozen=True, eq=False)
class Design:
    """It is held in segments, so that the next design can share those that stay.

    The first function of the first segment is the constant.
    """

    segments: Sequence[Segment]

    @classmethod
    def empty(cls, n_rows: int, dtype: type) -> Design:
        """Return the design of the constant alone."""
        return cls([Segment((), np.ones((1, n_rows), dtype))])

    @property
    def dtype(self) -> np.dtype:
        """The precision of the functions."""
        return self.segments[0].functions.dtype

    def changed(self, blocks: Sequence[Block], points: Points) -> Design:
        """Return the design of other blocks, evaluating only those that are new."""
        home = {block: k for k, segment in enumerate(self.segments) for block in segment.blocks}
        segments = [self.segments[0]]
        for k, group in groupby(blocks, home.get):
            run = tuple(group)
            if k is None:
                bases = [basis for block in run for basis in block.bases]
                segments.append(Segment(run, evaluate(bases, points, self.dtype)))
            elif run == (old := self.segments[k]).blocks:
                segments.append(old)
            else:
                places = old.places()
                parts = [old.functions[places[block]] for block in run]
                segments.append(Segment(run, np.concatenate(parts)))
        return Design(segments)

    def of(self, block: Block) -> Array:
        """Return a block's functions."""
        segment = next(segment for segment in self.segments if block in segment.blocks)
        return segment.functions[segment.places()[block]]

    def split(self, count: int) -> tuple[list[Array], Array]:
        """Return the first ``count`` functions in pieces, and the others in one."""
        first, others = [], []
        for _, functions in self.segments:
            cut = min(max(count, 0), len(functions))
            first += [functions[:cut]] if cut else []
            others += [functions[cut:]] if cut < len(functions) else []
            count -= len(functions)
        return first, others[0] if len(others) == 1 else np.concatenate([functions[:0], *others])

    def combined(self, coefficients: Array) -> Array:
        """Return, at the rows, the sum of the functions for each vector of coefficients."""
        coefficients = coefficients.astype(self.dtype)
        places = slices([len(segment.functions) for segment in self.segments])
        total = np.zeros((len(coefficients), self.segments[0].functions.shape[1]))
        for (_, functions), own in zip(self.segments, places, strict=True):
            if coefficients[:, own].any():
                total += coefficients[:, own] @ functions
        return total

    def sums(self, values: Array) -> Array:
        """Return, for each vector of values at the rows, its products with the functions."""
        values = values.astype(self.dtype)
        return np.hstack([values @ functions.T for _, functions in self.segments], dtype=float)
