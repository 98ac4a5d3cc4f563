"""Rows that share noise though no groups were given: they repeat inputs that should not repeat.

The inputs that describe a unit come back with each of its rows, and a Saltelli matrix reuses the
coordinates of its base points. Left alone, rough curves would learn those rows by heart.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..model.input import Input
from ..near.places import is_constant_within
from ..rows import Rows
from ..spec import Array

#: Fewer values or groups than this are levels of a design, whose effects are the input's own.
_FEWEST = 20
#: Values that come back have at least so many rows each, on average.
_REPEATS = 1.8
#: A number is unrounded if this share of its gaps differ, by more than this part of their size.
_UNEQUAL_GAPS, _EQUAL = 0.9, 1e-5
#: The share of such a number's values that must come back.
_RETURNING = 0.8
#: Two numbers describe one thing if they make at most so many cells for each value of the coarser.
_CELLS_PER_VALUE = 1.25


def repeating_groups(inputs: Iterable[Input], rows: Rows) -> tuple[Array | None, tuple[int, ...]]:
    """Return the group of each row, if there are any, and the inputs that show them."""
    groups, shown = _repeating_groups(inputs, rows)
    # Groups that are mere times or places would part those from their neighbours.
    if groups is None or (
        rows.coordinates is not None and is_constant_within(rows.coordinates, groups)
    ):
        return None, ()
    return groups, shown


def _repeating_groups(inputs: Iterable[Input], rows: Rows) -> tuple[Array | None, tuple[int, ...]]:
    codes, unrounded = {}, []
    for x in inputs:
        if x.scale.categorical or not _FEWEST <= x.n_values <= len(rows) / _REPEATS:
            continue
        codes[x.position] = code = np.searchsorted(x.scale.values, rows.columns[x.position])
        # Rounded numbers meet by chance, and show it by the equal gaps between them.
        gaps = np.sort(np.diff(x.scale.values))
        is_unrounded = np.mean(np.diff(gaps) > _EQUAL * gaps[1:]) > _UNEQUAL_GAPS
        if is_unrounded and np.mean(np.bincount(code) > 1) > _RETURNING:
            unrounded.append(x.position)
    n = len(rows)
    if unrounded:
        links = [
            np.where(np.isnan(rows.columns[j]), np.arange(n), codes[j] + n * (k + 1))
            for k, j in enumerate(unrounded)
        ]
        edges = np.tile(np.arange(n), len(links)), np.concatenate(links)
        graph = coo_array((np.ones(len(edges[0])), edges), shape=[n * (len(links) + 1)] * 2)
        _, labels = connected_components(graph, directed=False)
        _, groups = np.unique(labels[:n], return_inverse=True)
        if groups.max() + 1 >= _FEWEST:
            return groups, tuple(unrounded)
    finest = sorted(codes, key=lambda j: -codes[j].max())[:5]
    for a, b in combinations(finest, 2):
        cells, groups = np.unique(codes[a] * n + codes[b], return_inverse=True)
        # Two measurements that nearly always come back together describe the same thing.
        if len(cells) <= min(_CELLS_PER_VALUE * (codes[b].max() + 1), n / _REPEATS):
            return groups, (min(a, b), max(a, b))
    return None, ()


def regrouped(rows: Rows, groups: Array, inputs: Iterable[Input]) -> Rows:
    """Return the rows in their groups, worth no more than the draws from which they were built."""
    draws = max(x.n_values for x in inputs)
    share = min(max(draws, 2 * (groups.max() + 1)) / len(rows), 1.0)
    weight, unit = share * rows.weight, share * rows.unit
    return replace(rows, groups=groups, weight=weight, unit=unit, factor=share * rows.factor)
