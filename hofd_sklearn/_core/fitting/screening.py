"""Cheap tests on a residual, which say what interactions are worth a trial."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from ..grids.rows import Rows
from ..grids.scales import Scale
from ..spec import Array, Term

#: By a term's order, the bins per input at each resolution. Each divides the first.
_BINS = {2: (16, 8, 4, 2), 3: (6, 3, 2)}
#: What taking the best of the resolutions adds to a score by chance.
_BEST_OF_SEVERAL = 0.7
#: Terms whose tables are held at a time.
_BATCH = 256
#: The normal score of each of some equal bins of ranks, and 0 for missing.
_NORMAL_SCORES = np.append(ndtri((np.arange(255) + 0.5) / 255), 0.0)


def _bins(ranks: Array, count: int) -> Array:
    """Put ranks in ``count`` equal bins, and missing ones in a bin of their own."""
    return np.fmin(ranks * (count - 1e-9), count).astype(np.int16)


@cache
def _resolutions(order: int) -> tuple[csr_array, Array, Array]:
    """Describe the coarser tables that a term's finest one gives.

    Returns the matrix that sums its cells into theirs, the one that sums their cells by
    table, and the degrees of freedom of each that smooth main terms have used up.
    """
    finest, every = _BINS[order][0], list(product(_BINS[order], repeat=order))
    # The last bin, of missing values, is never merged.
    along: dict[int, Array] = {
        n: np.eye(n + 1)[np.arange(finest + 1) // (finest // n)] for n in _BINS[order]
    }
    merges: list[Array] = [reduce(np.kron, [along[n] for n in bins]) for bins in every]
    tests = np.repeat(np.eye(len(merges)), [merge.shape[1] for merge in merges], axis=0)
    used = 1 + np.minimum(np.array(every) - 1, 3).sum(axis=1)
    return csr_array(np.hstack(merges).T), tests, used


class _Input(NamedTuple):
    """An input's bins for each order of term, and its standardised normal scores."""

    codes: dict[int, Array]
    scores: Array


class Screen:
    """Scores terms on at most ``size`` of the rows, in standard normal units."""

    def __init__(self, rows: Rows, scales: Sequence[Scale], size: int) -> None:
        self._rows, self._scales, self.some = rows, scales, rows.evenly(size)
        self._inputs: dict[int, _Input] = {}

    def _input(self, j: int) -> _Input:
        if j not in self._inputs:
            ranks = self._scales[j].ranks(self._rows.columns[j][self.some])
            z = _NORMAL_SCORES[_bins(ranks, len(_NORMAL_SCORES) - 1)]
            codes = {order: _bins(ranks, counts[0]) for order, counts in _BINS.items()}
            self._inputs[j] = _Input(codes, (z - z.mean()) / (z.std() + 1e-9))
        return self._inputs[j]

    def scores(self, terms: Sequence[Term], weighted: Array) -> Array:
        """Score terms of one order against the rows' weights times their residuals."""
        tables = self._table_scores(terms, weighted)
        if len(terms[0]) > 2:
            return tables
        return np.maximum(tables, self.product_scores(terms, weighted))

    def _table_scores(self, terms: Sequence[Term], weighted: Array) -> Array:
        """Run a chi-squared test on each term's table of residuals, at several resolutions."""
        order, squares = len(terms[0]), weighted**2
        size, (merge, tests, used) = _BINS[order][0] + 1, _resolutions(order)
        codes = {j: self._input(j).codes[order] for term in terms for j in term}

        def tabulate(term: Term) -> list[Array]:
            cell = reduce(lambda cell, j: cell * size + codes[j], term[1:], codes[term[0]]).astype(
                np.intp
            )
            return [np.bincount(cell, part, size**order) for part in (weighted, squares)]

        scores = []
        for first in range(0, len(terms), _BATCH):
            tables = np.array([tabulate(term) for term in terms[first : first + _BATCH]])
            sums, variances = ((merge @ tables[:, k].T).T for k in range(2))
            statistic = (sums**2 / (variances + 1e-300)) @ tests
            cells = np.maximum((variances > 0) @ tests, 1)
            df = np.maximum(cells - used, cells / 4)
            # Wilson and Hilferty's normal approximation to the chi-squared law.
            normal = (np.cbrt(statistic / df) - 1 + 2 / (9 * df)) * np.sqrt(4.5 * df)
            scores.append(normal.max(axis=1) - _BEST_OF_SEVERAL)
        return np.concatenate(scores)

    def product_scores(self, terms: Sequence[Term], weighted: Array) -> Array:
        """Test the part of each product of normal scores that no additive function has.

        For a Gaussian pair it is a b - k (a**2 + b**2), with k = rho / (1 + rho**2).
        """
        inputs = sorted({j for term in terms for j in term})
        a, b = np.searchsorted(inputs, terms).T
        z = np.array([self._input(j).scores for j in inputs])
        rho = (z @ z.T)[a, b] / len(weighted)
        k, squared = rho / (1 + rho**2), z * z
        once = z * weighted
        twice = once * once
        first, even = once @ z.T, twice @ squared.T
        odd = np.multiply(twice, z, out=twice) @ z.T
        score = first[a, b] - k * (first[a, a] + first[b, b])
        variance = (1 + 2 * k * k) * even[a, b] + k * k * (even[a, a] + even[b, b])
        variance -= 2 * k * (odd[a, b] + odd[b, a])
        return np.abs(score) / np.sqrt(np.maximum(variance, 1e-6 * even[a, b]) + 1e-300)
