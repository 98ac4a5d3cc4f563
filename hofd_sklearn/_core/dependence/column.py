"""An input as its distinct values, functions of it, and a relation between inputs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline

from ..spec import Array

#: A smoother can give each of this many values its own level, as it does for a category.
FEW_LEVELS = 24
#: The typical error of an exact relation, over the spread of the input that it gives. A Gaussian
#: pair has 0.14 at correlation 0.99, and 0.045 at 0.999.
TOLERANCE = 0.02
#: The share of the rows that may break a relation.
EXCEPTIONS = 0.05
#: A positive number that stands in for zero in a divisor.
TINY = 1e-100
#: Values are clipped here, so that their squares stay finite.
HUGE = 1 / TINY
#: A variance below this share of the largest is rounding error. The functions are of order 1, so
#: the largest is taken to be at least the second number.
_RANK_TOLERANCE, _LEAST_SCALE = 1e-10, 1e-2
_CUBIC = 3


@dataclass(frozen=True)
class Relation:
    """Inputs tied by a relation, and a flag for each row on which it holds.

    ``rounding`` is the share of the inputs' variance by which their rounding blurs it.
    """

    inputs: tuple[int, ...]
    holds: Array
    rounding: float = 0.0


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
        index, values = pd.factorize(x) if categorical else np.unique(x, return_inverse=True)[::-1]
        mass = np.bincount(index, weight)
        if not categorical:
            return cls(index, values[~np.isnan(values)], mass, False)
        order = np.argsort(-mass, kind="stable")
        return cls(np.argsort(order)[index], values[order], mass[order], True)

    def at(self, rows: Array, weight: Array) -> Column:
        """Keep some of the rows, whose weights are given."""
        index = self.index[rows]
        mass = np.bincount(index, weight, self.size)
        kept = np.flatnonzero(mass)
        place = np.empty(self.size, dtype=np.intp)
        place[kept] = np.arange(len(kept))
        values = self.values[kept[kept < len(self.values)]]
        return Column(place[index], values, mass[kept], self.categorical)

    @property
    def size(self) -> int:
        """The number of distinct values, NaN included."""
        return len(self.mass)

    @cached_property
    def rank(self) -> Array:
        """Each value's rank, from -1 to 1, and 0 for a missing one."""
        mass, rank = self.mass[: len(self.values)], np.zeros(self.size)
        rank[: len(mass)] = (2 * mass.cumsum() - mass) / mass.sum() - 1
        return rank

    @property
    def discrete(self) -> bool:
        """Whether repeats of a value are evidence, rather than replicates of one point."""
        return self.categorical or self.size <= FEW_LEVELS


def evenly(n_rows: int, count: int) -> Array:
    """Return the positions of at most ``count`` rows, evenly spaced."""
    count = min(count, n_rows)
    return (2 * np.arange(count) + 1) * n_rows // (2 * count)


def whitener(gram: Array) -> Array:
    """Return W such that W gram W' is the identity. Directions without variance are dropped."""
    variance, directions = np.linalg.eigh(gram)
    real = variance > _RANK_TOLERANCE * variance.max(initial=_LEAST_SCALE)
    return (directions[:, real] / np.sqrt(variance[real])).T


def standardised(values: Array) -> Array:
    """Centre and scale two or more increasing values in a way that outliers do not move."""
    last = len(values) - 1
    centre = (values[last // 2] + values[last - last // 2]) / 2
    return ((values - centre) / (values[last - last // 4] - values[last // 4])).clip(-HUGE, HUGE)


def splines(line: Array, count: int) -> Array:
    """Tabulate at most ``count`` splines, a line each, at increasing and distinct values.

    They are cubic where their number allows, with knots at quantiles.
    """
    count = min(count, len(line) - 1)
    if count <= 1:
        return np.empty((0, len(line)))
    degree = min(count, _CUBIC)
    steps = (np.arange(-degree, count + 2) / (count + 1 - degree)).clip(0, 1)
    knots = np.interp(steps * (len(line) - 1), np.arange(len(line)), line)
    # The splines sum to 1, so one of them is left to the constant.
    basis = BSpline.construct_fast(knots, np.eye(count + 1, count, -1), degree)
    return np.ascontiguousarray(basis(line).T)
