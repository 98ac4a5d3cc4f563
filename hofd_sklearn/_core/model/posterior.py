"""The joint posterior of the blocks, given one prior for each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..spec import Array
from .block import Block, slices
from .criterion import Estimate

Priors = Mapping[Block, Estimate]


@dataclass(frozen=True, eq=False)
class Posterior:
    """Along the directions of the blocks' priors, it is normal with this mean and precision.

    ``squares`` is the penalised sum of squared residuals. The precision is in units of the noise.
    """

    blocks: Sequence[Block]
    priors: Priors
    mean: Array
    precision: Array
    squares: float

    @classmethod
    def of(cls, blocks: Sequence[Block], gram: Array, priors: Priors) -> Posterior:
        """Return the fixed point of backfitting. y is last in the centred cross-products."""
        cross = reduced(blocks, priors, gram)
        precision = reduced(blocks, priors, cross.T)
        precision.flat[:: len(precision) + 1] += 1.0
        mean = np.linalg.solve(precision, cross[:, -1])
        return cls(blocks, priors, mean, precision, float(gram[-1, -1] - cross[:, -1] @ mean))

    @cached_property
    def covariance(self) -> Array:
        """The inverse of the precision."""
        return np.linalg.inv(self.precision)

    @property
    def coefficient_covariance(self) -> Array:
        """The covariance of the blocks' coefficients."""
        return self.expanded(self.expanded(self.covariance).T)

    @property
    def root(self) -> Array:
        """A matrix whose product with its transpose is the covariance."""
        return np.asarray(np.linalg.inv(np.linalg.cholesky(self.precision)).T)

    @cached_property
    def places(self) -> dict[Block, slice]:
        """Where each block's directions lie."""
        ranks = [self.priors[block].root.shape[1] for block in self.blocks]
        return dict(zip(self.blocks, slices(ranks), strict=True))

    def reduced(self, array: Array) -> Array:
        """Turn an array's first axis from the blocks' functions to their priors' directions."""
        return reduced(self.blocks, self.priors, array)

    def expanded(self, array: Array) -> Array:
        """Turn an array's first axis from the priors' directions to the blocks' functions."""
        parts = (self.priors[block].root @ array[own] for block, own in self.places.items())
        return np.concatenate([array[:0], *parts])


def reduced(blocks: Sequence[Block], priors: Priors, array: Array) -> Array:
    """Turn an array's first axis from the blocks' functions to their priors' directions.

    A block that has no prior yet is absent.
    """
    rank = sum(priors[block].root.shape[1] for block in blocks if block in priors)
    result, start, done = np.empty((rank, *array.shape[1:])), 0, 0
    for block in blocks:
        if block in priors and (root := priors[block].root).size:
            own = result[done : (done := done + root.shape[1])]
            np.matmul(root.T, array[start : start + block.size], out=own)
        start += block.size
    return result
