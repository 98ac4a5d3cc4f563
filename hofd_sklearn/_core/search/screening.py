"""Scores of all pairs at once, from the residual's products with a few features of each input.

They only rank the candidates. The criterion decides.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..data.batch import Batch
from ..model.block import slices
from ..model.input import Input
from ..spec import Array, Term

#: A product with less than this share of the mean variance has no rows.
_EMPTY = 1e-6


class Screen:
    """Features of some inputs: ``count`` smooth ones for a number, and a flag for each level."""

    def __init__(self, inputs: Sequence[Input], count: int) -> None:
        self.positions = [x.position for x in inputs]
        self.bases = [x.features(count) for x in inputs]
        self.places = dict(zip(self.positions, slices([len(b) for b in self.bases]), strict=True))
        self._last_squares = np.zeros(0), np.zeros(0)
        # A number is judged on its first 1, 2, 4, ... features, and a category on its line or all.
        runs: list[tuple[int, int]] = []
        self._firsts, start = list[int](), 0
        for x, basis in zip(inputs, self.bases, strict=True):
            ends = {min(2**k, len(basis)) for k in range(4)}
            self._firsts.append(len(runs))
            if x.scale.categorical:
                ends = {1, len(basis)} if x.trends() else {len(basis)}
            runs += [(start, start + end) for end in ends]
            start += len(basis)
        low, high = np.array(runs).T[..., None]
        self._runs = ((low <= np.arange(start)) & (np.arange(start) < high)).astype(np.float32)

    def at(self, batch: Batch) -> Array:
        """Return the features at some rows."""
        return batch.functions(self.bases)

    def mean_squares(self, batch: Batch, weight: Array) -> Array:
        """Return the weighted mean square of each product of two features."""
        if not np.array_equal(self._last_squares[0], weight):
            squares = pair_sums(batch.evaluated(self) ** 2, weight / weight.sum())
            self._last_squares = weight, squares
        return self._last_squares[1]

    def scores(self, products: Array, variance: Array) -> dict[Term, float]:
        """Return each pair's log likelihood ratio for a random effect on its features' products."""
        seen = variance > _EMPTY * variance.mean()
        squares = np.divide(products**2, variance, out=np.zeros_like(variance), where=seen)
        statistic, df = (self._runs @ table @ self._runs.T for table in (squares, seen))
        gain = likelihood_gain(statistic, df)
        best = np.maximum.reduceat(np.maximum.reduceat(gain, self._firsts), self._firsts, axis=1)
        at = self.positions
        first, second = np.tril_indices(len(at), -1)
        values = best[first, second].tolist()
        return {
            (min(at[i], at[j]), max(at[i], at[j])): value
            for i, j, value in zip(first.tolist(), second.tolist(), values, strict=True)
        }


def likelihood_gain(statistic: Array, df: Array) -> Array:
    """Return the log likelihood ratio for a random effect, from a chi-squared statistic.

    Below its expected value the ratio is 0, and the statistic gives a negative score instead.
    """
    ratio = statistic / np.maximum(df, 1)
    return np.where(ratio > 1, df * (ratio - 1 - np.log(np.maximum(ratio, 1))) / 2, ratio - 1)


def pair_sums(features: Array, values: Array) -> Array:
    """Return the sum over the rows of a value times each product of two features."""
    return np.asarray((features * values.astype(features.dtype)) @ features.T, dtype=float)
