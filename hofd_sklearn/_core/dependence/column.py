"""An input as its distinct values, and a relation between inputs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..spec import Array

#: A smoother can give each of this many values its own level, as it does for a category.
FEW_VALUES = 24


@dataclass(frozen=True)
class Relation:
    """Inputs tied by an exact relation, and a flag for each row on which it holds."""

    inputs: tuple[int, ...]
    holds: Array


@dataclass(frozen=True)
class Column:
    """Each row's index among the distinct values, and the weight of each value.

    Numbers are in increasing order, with NaN last and left out of ``values``. Levels are in
    order of decreasing weight, then of appearance, so that their codes do not matter.
    """

    index: Array
    values: Array
    mass: Array
    categorical: bool

    @classmethod
    def of(cls, x: Array, categorical: bool, weight: Array) -> Column:
        """Tally an encoded column."""
        if not categorical:
            values, index = np.unique(x, return_inverse=True)
            return cls(index, values[~np.isnan(values)], np.bincount(index, weight), False)
        values, first, index = np.unique(x, return_index=True, return_inverse=True)
        mass = np.bincount(index, weight)
        order = np.lexsort((first, -mass))
        return cls(np.argsort(order)[index], values[order], mass[order], True)

    def every(self, step: int, weight: Array) -> Column:
        """Keep every ``step``-th row."""
        mass = np.bincount(self.index[::step], weight[::step], self.size)
        kept = mass > 0
        index = (np.cumsum(kept) - 1)[self.index[::step]]
        return Column(index, self.values[kept[: len(self.values)]], mass[kept], self.categorical)

    @property
    def size(self) -> int:
        """The number of distinct values, NaN included."""
        return len(self.mass)

    @property
    def discrete(self) -> bool:
        """Whether repeats of a value are evidence, rather than replicates of one point."""
        return self.categorical or self.size <= FEW_VALUES


def whitener(gram: Array) -> Array:
    """Return W such that W' gram W is the identity, for one matrix or a stack of them.

    The functions have sizes near 1. Directions without variance get a column of zeros.
    """
    variance, directions = np.linalg.eigh(gram)
    real = variance > 1e-10 * np.maximum(variance[..., -1:], 1e-2)
    scale = real / np.sqrt(np.where(real, variance, 1.0))
    return np.asarray(directions * scale[..., None, :])
