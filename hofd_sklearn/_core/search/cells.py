"""Scores of single interactions, for those that the screen cannot hold.

The residual, times a few features of the term's numbers, is summed in each cell of its categories.
A cell's sum is judged by its own squares, so a row that has a cell to itself says nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce
from math import prod

import numpy as np
from scipy.sparse import csr_array

from ..data.batch import Batch
from ..model.basis import Basis
from ..model.joint import Fit
from ..spec import Array, Term
from .screening import likelihood_gain
from .view import View

#: By a term's order, the features of each of its numbers.
_FEATURES = {2: 4, 3: 2}
#: An effect of many levels has no trial, so its score must be this many times its cost.
CONVINCING = 3.0


def cell_scores(view: View, terms: Sequence[Term]) -> dict[Term, float]:
    """Return each term's log likelihood ratio, on the output that needs it most."""
    if not terms:
        return {}
    inputs = view.inputs
    levels = {j: x.scale.size for j, x in inputs.items() if x.scale.categorical}
    bases = {
        u: [inputs[j].features(_FEATURES[len(u)]) for j in u if j not in levels] for u in terms
    }
    sums = view.data.sum(partial(_sums, view.model.fit, levels, bases), view.model.blocks)
    return {u: _score(sums[u], [len(basis) for basis in bases[u]]) for u in terms}


def _sums(
    fit: Fit, levels: dict[int, int], bases: dict[Term, list[Basis]], batch: Batch
) -> dict[Term, list[csr_array]]:
    """Sum the first, second and fourth powers by cell, with a line for each output and feature."""
    weight, residual, _ = fit.likelihood.working(batch, fit.eta(batch))
    features = {basis: batch.functions([basis]) for basis in set().union(*bases.values())}
    found = {}
    for term, own in bases.items():
        values = reduce(_products, (features[basis] for basis in own), weight * residual)
        cell = np.zeros(len(batch.y), np.intp)
        for j in filter(levels.__contains__, term):
            cell = cell * levels[j] + batch.points.columns[j].astype(np.intp)
        squares, n_cells = values**2, prod(levels.get(j, 1) for j in term)
        found[term] = _by_cell([values, squares, squares**2], cell, n_cells)
    return found


def _products(first: Array, second: Array) -> Array:
    return np.asarray(first[:, None] * second).reshape(-1, first.shape[1])


def _by_cell(arrays: list[Array], cell: Array, n_cells: int) -> list[csr_array]:
    seen, place = np.unique(cell, return_inverse=True)
    n_lines = len(arrays[0])
    pattern = np.tile(seen, n_lines), len(seen) * np.arange(n_lines + 1)
    flat = (place + pattern[1][:-1, None]).ravel()
    sums = (np.bincount(flat, array.ravel()) for array in arrays)
    return [csr_array((own, *pattern), shape=(n_lines, n_cells)) for own in sums]


def _score(sums: list[csr_array], n_features: list[int]) -> float:
    """Return the best gain of the numbers' first features, then of their first two, and so on."""
    first, second, fourth = sums
    inverse = second.copy()
    inverse.data = 1 / np.maximum(inverse.data, 1e-100)
    # With random signs, a cell's squared sum over its squares has mean 1 and variance 2 df.
    alone = (fourth * inverse * inverse).sum(axis=1)
    df = (second * inverse).sum(axis=1) - alone
    statistic = (first * first * inverse).sum(axis=1) - alone
    rank = np.indices(n_features).max(axis=0, initial=0).ravel()
    runs = rank[:, None] <= np.unique(rank)
    statistic, df = (part.reshape(-1, len(rank)) @ runs for part in (statistic, df))
    return float(likelihood_gain(statistic, df).max())
