"""Maximal correlation of each pair: the first canonical correlation of two small bases."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
from scipy.sparse import csr_array, issparse, vstack
from scipy.special import ndtri

from ..spec import Array
from .column import FEW_LEVELS, Column, whitener

#: Powers of a number's rank, and functions in all. Very wide tables get fewer for each input.
_DEGREE, _MAX_FUNCTIONS = 5, 1500
#: Rarer values are pooled: two that met by chance would show a correlation near 1.
_RARE = 10
#: In a small table, a level with this share of the rows is not rare.
_COMMON_SHARE = 0.05
#: A basis is taken to use up at most this share of the rows. At a half, the bias has no inverse.
_MAX_USED = 0.49
#: An estimate counts in full once it is so many standard errors above chance.
_FADE = 2


def maximal_correlations(columns: Sequence[Column], weight: Array) -> Array:
    """Estimate sup corr(f(X_i), g(X_j)) for all i and j."""
    n, share = float(weight.sum()), weight / weight.sum()
    # One function alone finds monotone dependence with far less noise.
    scores = np.array([_score(column)[column.index] for column in columns]) * np.sqrt(share)
    out = without_bias((scores @ scores.T) ** 2, 1, 1, n)
    if (degree := min(_MAX_FUNCTIONS // len(columns) - 1, _DEGREE)) > 0:
        gram, lines = _cross_products(columns, share, degree)
        widths = np.array([len(own) for own in lines])
        ranks = widths - [column.categorical for column in columns]
        # Inputs with equally many functions are handled together.
        alike = [np.flatnonzero(widths == width) for width in np.unique(widths[widths > 0])]
        stacks = [(inputs, np.array([lines[j] for j in inputs])) for inputs in alike]
        squared = np.zeros(out.shape)
        for (few, left), (many, right) in combinations_with_replacement(stacks, 2):
            a, b = np.nonzero((few[:, None] < many) | (few is not many))
            cross = gram[left[a][:, :, None], right[b][:, None, :]]
            squared[few[a], many[b]] = np.linalg.eigvalsh(cross @ cross.mT)[:, -1]
        out = np.maximum(out, without_bias(squared + squared.T, ranks[:, None], ranks, n))
    np.fill_diagonal(out, 1.0)
    return out


def _score(column: Column) -> Array:
    """Tabulate a number's normal score, or the flag of the most frequent level, standardised."""
    if column.categorical:
        score = np.eye(1, column.size)[0]
    else:
        score = ndtri(0.5 + (0.5 - 1e-9) * column.rank)
    share = column.mass / column.mass.sum()
    score -= score @ share
    return score / max(np.sqrt(score**2 @ share), 1e-6)


def _functions(column: Column, root: Array, degree: int, max_levels: int) -> Array | csr_array:
    """Return an input's functions at the rows, a line each, times the root of the rows' shares.

    A number has powers of its rank: mixed with the normal score they would give spikes on the
    extremes, which meet by chance. A category has the orthonormal flags of its levels.
    """
    n, known = column.mass.sum(), len(column.values)
    if column.categorical:
        common = np.sum(column.mass >= min(_RARE, _COMMON_SHARE * n))
        level = np.minimum(column.index, min(int(common), max_levels))
        size = 1 / np.sqrt(np.bincount(level, root**2))
        if len(size) <= FEW_LEVELS:
            return np.diag(size).take(level, axis=1) * root
        return csr_array((size[level] * root, (level, np.arange(len(level)))))
    # With as many functions as values, one would single out the rarest.
    degree = min(degree, max(int(np.minimum(column.mass[:known] / _RARE, 1).sum()) - 1, 1))
    rank, table = column.rank[column.index], np.empty((degree + column.size - known, len(root)))
    for power in range(degree):
        np.multiply(table[power - 1] if power else root, rank, out=table[power])
    table[degree:] = root * (column.index == known)
    return table


def _cross_products(
    columns: Sequence[Column], share: Array, degree: int
) -> tuple[Array, list[Array]]:
    """Return the covariances of orthonormal functions of the inputs, and each input's lines.

    Centred flags are one too many, yet have the same canonical correlations as such a basis.
    """
    root = np.sqrt(share)
    max_levels = _MAX_FUNCTIONS // (2 + sum(column.categorical for column in columns))
    parts = [_functions(column, root, degree, max_levels) for column in columns]
    dense = np.vstack([root, *(part for part in parts if not issparse(part))])
    gram = dense @ dense.T
    if sparse := [part for part in parts if issparse(part)]:
        flags = vstack(sparse)
        cross = flags @ dense.T
        gram = np.block([[gram, cross.T], [cross, (flags @ flags.T).toarray()]])
    gram -= np.outer(gram[0], gram[0])
    lines, first = [], [1, len(dense)]
    for column, part in zip(columns, parts, strict=True):
        start, count = first[issparse(part)], part.shape[0]
        first[issparse(part)] += count
        if not column.categorical:
            own = slice(start, start + count)
            count = len(transform := whitener(gram[own, own]))
            gram[start : start + count] = transform @ gram[own]
            gram[:, start : start + count] = gram[:, own] @ transform.T
        lines.append(np.arange(start, start + count))
    return gram, lines


def without_bias(squared: Array, left: Array | int, right: Array | int, n: float) -> Array:
    """Turn squared canonical correlations of bases of the given sizes into estimates.

    With a and b the shares of the rows that the two bases use up, a true square r is seen
    as (r (1 - a) + a) (r (1 - b) + b) / r. That is solved for r. Values that independent
    inputs would reach fade to zero.
    """
    out, chance = np.zeros(np.shape(squared)), (np.sqrt(left) + np.sqrt(right)) / np.sqrt(n)
    clear = (squared > chance**2) & (np.minimum(left, right) > 0)
    squared, left, right, chance = (
        np.broadcast_to(x, out.shape)[clear] for x in (squared, left, right, chance)
    )
    a, b = (np.clip((size - 1) / max(n - 1, 1.0), 0, _MAX_USED) for size in (left, right))
    lead, middle = (1 - a) * (1 - b), squared - a * (1 - b) - b * (1 - a)
    true = (middle + np.sqrt(np.maximum(middle**2 - 4 * lead * a * b, 0))) / (2 * lead)
    # Fisher's scale, on which the noise is 1 whatever the correlation.
    seen, chance = np.arctanh(np.minimum([np.sqrt(squared), chance], 1 - 1e-12))
    out[clear] = np.clip((seen - chance) * np.sqrt(n) / _FADE, 0, 1) * np.sqrt(np.clip(true, 0, 1))
    return out
