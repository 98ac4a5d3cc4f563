"""Maximal correlation of each pair: the first canonical correlation of two small bases."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from ..spec import Array
from .column import Column, whitener

#: Functions per input and in all. Very wide tables get fewer per input, down to one.
_WIDTH = 6
_TOTAL_WIDTH = 1500
#: Rarer levels are pooled: two that met by chance would show a correlation near 1.
_MIN_LEVEL_WEIGHT = 10
#: Bounds on the work spent on categories with more levels than a basis has functions.
_MAX_WIDE_INPUTS = 50
_MAX_TABLE_SIDE = 128
_INPUTS_AT_A_TIME = 256


def maximal_correlations(columns: Sequence[Column], weight: Array) -> Array:
    """Estimate sup corr(f(X_i), g(X_j)) for all i and j."""
    n, p = float(weight.sum()), len(columns)
    width = min(max(_TOTAL_WIDTH // p, 1), _WIDTH)
    # One function alone finds monotone dependence with far less noise.
    out = _canonical_correlations(*_basis(columns, weight, 1), n)
    if width > 1:
        basis, rank = _basis(columns, weight, width)
        np.maximum(out, _canonical_correlations(basis, rank, n), out=out)
        wide = [j for j, c in enumerate(columns) if c.categorical and _n_common(c) > width]
        if 0 < len(wide) <= _MAX_WIDE_INPUTS:
            _add_wide_categories(out, {j: columns[j] for j in wide}, basis, rank, weight)
    np.fill_diagonal(out, 1.0)
    return out


def _n_common(column: Column, least: float = _MIN_LEVEL_WEIGHT) -> int:
    """Count the levels that are frequent enough to stand alone."""
    return int(np.sum(column.mass >= min(least, column.mass.sum() / 20)))


def _functions(column: Column, width: int) -> Array:
    """Tabulate centred functions of an input at its distinct values, one in each row.

    Alone, a number's function is its normal score. Else they are the flag for missing and powers
    of the rank: a mix with the score would be a spike on the extremes, and spikes meet by chance.
    """
    table = np.zeros((_WIDTH, column.size))
    # Among more rows, a chance meeting of rare values stands out more.
    least = max(_MIN_LEVEL_WEIGHT, np.sqrt(column.mass.sum()) / 3)
    if column.categorical:
        common = np.arange(min(_n_common(column, least), _WIDTH))
        table[common, common] = 1.0
    elif known := len(column.values):
        mass = column.mass[:known]
        below = np.cumsum(mass)
        rank = np.clip((below - mass / 2) / below[-1], 1e-9, 1 - 1e-9)
        centred = 2 * rank - 1
        table[0, :known], table[1, known:] = ndtri(rank) if width == 1 else centred, 1.0
        power = centred
        for row in table[2:width]:
            row[:known] = power = power * centred
        # With as many functions as values, one would single out the rarest.
        n_values = int(np.minimum(mass / least, 1).sum())
        table[max(n_values, 2) :] = 0.0
    table = table[:width]
    table -= (table @ column.mass / column.mass.sum())[:, None]
    return table


def _basis(columns: Sequence[Column], weight: Array, width: int) -> tuple[Array, Array]:
    """Return orthonormal functions by input, function and row, and how many are not zero."""
    basis = np.empty((len(columns), width, len(weight)))
    root = np.sqrt(weight / weight.sum())
    for j, column in enumerate(columns):
        np.multiply(_functions(column, width).take(column.index, axis=1), root, out=basis[j])
    transform = whitener(basis @ basis.transpose(0, 2, 1))
    return transform.transpose(0, 2, 1) @ basis, transform.any(axis=1).sum(axis=1)


def _canonical_correlations(basis: Array, rank: Array, n: float) -> Array:
    """Return the corrected first canonical correlation of each pair of orthonormal bases."""
    p, width, n_rows = basis.shape
    flat = basis.reshape(p * width, n_rows)
    gram = flat @ flat.T
    if width == 1:
        for start in range(0, p, _INPUTS_AT_A_TIME):
            part = gram[start : start + _INPUTS_AT_A_TIME]
            part[:] = without_bias(part * part, 1, 1, n)
        return np.asarray(gram)
    i, j = np.nonzero(np.tri(p, k=-1, dtype=bool))
    out = np.zeros((p, p))
    squared = _squared_norm(gram.reshape(p, width, p, width)[i, :, j, :])
    out[i, j] = out[j, i] = without_bias(squared, rank[i], rank[j], n)
    return out


def _squared_norm(matrices: Array) -> Array:
    """Return the square of the largest singular value of each matrix."""
    return np.linalg.eigvalsh(matrices @ np.swapaxes(matrices, -1, -2))[..., -1]


def without_bias(squared: Array, left: Array | int, right: Array | int, n: float) -> Array:
    """Turn squared canonical correlations of bases of the given sizes into estimates.

    With a and b the shares of the rows that the two bases use up, a true square r is seen
    as (r (1 - a) + a) (r (1 - b) + b) / r. That is solved for r. Values that independent
    inputs would reach fade to zero.
    """
    a, b = (np.clip((size - 1) / max(n - 1, 1.0), 0, 0.49) for size in (left, right))
    lead, middle = (1 - a) * (1 - b), squared - a * (1 - b) - b * (1 - a)
    true = (middle + np.sqrt(np.maximum(middle**2 - 4 * lead * a * b, 0))) / (2 * lead)
    # Fisher's scale, on which the noise is 1 whatever the correlation.
    seen = np.arctanh(np.sqrt(np.clip(squared, 0, 1 - 1e-12)))
    chance = np.arctanh(np.minimum((np.sqrt(left) + np.sqrt(right)) / np.sqrt(n), 1 - 1e-12))
    trust = np.clip((seen - chance) * np.sqrt(n) / 2, 0, 1)
    return np.asarray(trust * np.sqrt(np.clip(true, 0, 1)))


def _add_wide_categories(
    out: Array, wide: dict[int, Column], basis: Array, rank: Array, weight: Array
) -> None:
    """Raise ``out`` to what the indicators of all of a category's levels find."""
    n, (p, width, n_rows) = float(weight.sum()), basis.shape
    by_row = np.ascontiguousarray(basis.reshape(p * width, n_rows).T)
    levels = {j: _indicators(column, _n_common(column), weight) for j, column in wide.items()}
    for j, indicators in levels.items():
        means = (indicators @ by_row).T.reshape(p, width, -1)
        found = without_bias(_squared_norm(means), indicators.shape[0] - 1, rank, n)
        out[j] = out[:, j] = np.maximum(out[j], found)
    for pair in combinations(wide, 2):
        i, j = sorted(pair, key=lambda k: levels[k].shape[0])
        few = levels[i]
        if few.shape[0] > _MAX_TABLE_SIDE:
            few = _indicators(wide[i], _MAX_TABLE_SIDE, weight)
        table = (few @ levels[j].T).toarray()
        # The constants make the largest eigenvalue.
        squared = np.linalg.eigvalsh(table @ table.T)[-2]
        found = without_bias(squared, table.shape[0] - 1, table.shape[1] - 1, n)
        out[i, j] = out[j, i] = max(out[i, j], float(found))


def _indicators(column: Column, n_common: int, weight: Array) -> sparse.csr_array:
    """Return orthonormal indicators of the most frequent levels, and of the rest pooled."""
    level = np.minimum(column.index, n_common)
    entries = np.sqrt(weight / np.bincount(level, weight)[level])
    return sparse.csr_array((entries, (level, np.arange(len(level)))))
