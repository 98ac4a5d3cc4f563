"""The correlation of the standardised noise, and what it adds to the variance of a score.

Each row has noise of its own, and a share of some fields whose correlations fall exponentially
with the distance. A weight repeats a row at its place, so it lessens the first part alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import block_diag, csr_array, vstack

from ..model.levels import Levels
from ..spec import Array
from .kernel import Kernel
from .places import series_of

if TYPE_CHECKING:
    from ..data.batch import Batch


class Field(NamedTuple):
    """It has a ``share`` of the noise's variance, and the range ``length``.

    A row shares it with other rows whose weights add up to ``reach``.
    """

    share: float
    length: float
    reach: float = 0.0


@dataclass(frozen=True)
class Correlation:
    """It may pass 1 at short distances, since it serves sums over many rows."""

    fields: tuple[Field, ...]

    @property
    def inflation(self) -> float:
        """The factor on the variance of the noise's mean."""
        return 1 + sum(own.share * own.reach for own in self.fields)

    def at(self, distances: Array) -> Array:
        """Return the correlation of two rows at each distance."""
        return np.asarray(sum(own.share * np.exp(-distances / own.length) for own in self.fields))

    def squared(self) -> Correlation:
        """Return about the correlation of the noise's squares, if it is normal."""
        total = min(sum(own.share for own in self.fields), 1.0)
        return Correlation(tuple(Field(total * own.share, own.length / 2) for own in self.fields))

    def among(self, batch: Batch, levels: Sequence[Levels]) -> Among:
        """Return it at some rows, for a model with these effects of many levels."""
        return batch.evaluated(_Within(self, tuple(levels)))


@dataclass(frozen=True, eq=False)
class Among:
    """The correlations less the identity are ``pooling.T @ kernel @ pooling - share * I``."""

    pooling: csr_array
    kernel: csr_array
    share: float

    def inflation(self, functions: Array, weight: Array) -> Array:
        """Return the factor, at least 1, on the variance of the noise's sum with each function."""
        pooled = self.pooling @ (functions * np.sqrt(weight)).T
        ratio = (pooled * (self.kernel @ pooled)).sum(axis=0) / (functions**2 @ weight + 1e-300)
        return np.asarray(1 + np.maximum(ratio - self.share, 0.0))


@dataclass(frozen=True)
class _Within:
    correlation: Correlation
    levels: tuple[Levels, ...]

    def at(self, batch: Batch) -> Among:
        assert batch.coordinates is not None
        rows = batch.coordinates, series_of(batch, self.levels), batch.weight
        kernels = [Kernel.fine(*rows, own.length) for own in self.correlation.fields]
        # The pairs within a batch stand for those that its borders part.
        shares = [own.share * batch.crowding(own.reach) for own in self.correlation.fields]
        scaled = [share * own.matrix for share, own in zip(shares, kernels, strict=True)]
        if len(kernels) == 1:
            return Among(kernels[0].pooling, scaled[0], shares[0])
        pooling = vstack([own.pooling for own in kernels], "csr")
        return Among(csr_array(pooling), csr_array(block_diag(scaled, "csr")), sum(shares))
