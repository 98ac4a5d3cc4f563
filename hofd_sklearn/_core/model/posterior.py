"""The joint posterior of the blocks of one linear predictor, given their priors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..spec import Array
from .block import Block, places_of, slices
from .centred import Centred, reduced
from .criterion import Estimate
from .factor import Factor

Priors = Mapping[Block, Estimate]


@dataclass(frozen=True, eq=False)
class Posterior:
    """Along the directions of the blocks' priors, it is normal with this mean and factor.

    ``squares`` is the penalised sum of squared residuals. Variances are in units of the noise.
    """

    blocks: Sequence[Block]
    priors: Priors
    mean: Array
    factor: Factor
    squares: float

    @classmethod
    def of(cls, gram: Centred, priors: Priors, last: Factor) -> Posterior:
        """Return the fixed point of backfitting, using what still holds of the last factor."""
        blocks = list(gram.places)
        factor = last.updated(gram, {b: priors[b].root for b in blocks if b in priors})
        scores = factor.whitener @ reduced(gram.places, factor.roots, gram.response)
        mean, squares = scores @ factor.whitener, float(gram.squares - scores @ scores)
        return cls(blocks, priors, mean, factor, squares)

    @property
    def root(self) -> Array:
        """A matrix whose product with its transpose is the covariance."""
        return self.factor.whitener.T

    @cached_property
    def covariance(self) -> Array:
        """The covariance of the directions."""
        return self.root @ self.root.T

    @cached_property
    def variances(self) -> Array:
        """The variance of each direction, of which its prior's is 1."""
        return np.asarray(np.einsum("ij,ij->i", self.root, self.root))

    @cached_property
    def places(self) -> dict[Block, slice]:
        """Where the directions lie, of each block that has any."""
        roots = self.factor.roots
        return dict(zip(roots, slices([root.shape[1] for root in roots.values()]), strict=True))

    def directions(self, block: Block, functions: Array) -> Array:
        """Turn a block's functions into its prior's directions, in the same precision."""
        return np.asarray(self.factor.roots[block].T.astype(functions.dtype) @ functions)

    def reduced(self, array: Array) -> Array:
        """Turn an array's first axis from the blocks' functions to their priors' directions."""
        return reduced(places_of(self.blocks), self.factor.roots, array)

    def expanded(self, array: Array) -> Array:
        """Turn an array's first axis from the priors' directions to the blocks' functions."""
        places = places_of(self.blocks)
        result = np.zeros((sum(block.size for block in self.blocks), *array.shape[1:]))
        for block, own in self.places.items():
            np.matmul(self.factor.roots[block], array[own], out=result[places[block]])
        return result

    @property
    def coefficient_covariance(self) -> Array:
        """The covariance of the blocks' coefficients."""
        return self.expanded(self.expanded(self.covariance).T)
