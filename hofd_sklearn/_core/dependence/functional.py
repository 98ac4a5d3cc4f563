"""Find the pairs in which one input is a function, of any shape, of the other.

Rows that are neighbours in the source are then neighbours in the target. As in Chatterjee's
coefficient, their distance in rank is set against the distance between any two rows.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..spec import Array
from .column import FEW_LEVELS, TINY, TOLERANCE, Column, Relation

#: Roughly minus the logarithm of the chance that independent inputs pass.
_EVIDENCE = 9.0
#: Pairs less correlated than this are not tried, nor more pairs than so many rows allow.
_MIN_CORRELATION, _MAX_ROW_VISITS = 0.6, 600_000
#: Trying a pair costs at least as much as visiting so many rows.
_OVERHEAD_ROWS = 300


def functional_relations(
    columns: Sequence[Column], weight: Array, correlation: Array
) -> list[Relation]:
    """Return a relation for each pair in which one input determines the other."""
    candidates = correlation > _MIN_CORRELATION
    # The correlation pools rare levels, so it may miss what they determine.
    many = [column.categorical and column.size > FEW_LEVELS for column in columns]
    candidates[many] = candidates[:, many] = True
    pairs = np.argwhere(np.triu(candidates, 1))
    pairs = pairs[np.argsort(-correlation[tuple(pairs.T)], kind="stable")]
    evidence = _EVIDENCE + 2 * np.log(len(columns))
    return [
        Relation((i, j), np.ones(len(weight), dtype=bool))
        for i, j in pairs[: _MAX_ROW_VISITS // max(len(weight), _OVERHEAD_ROWS)].tolist()
        if _determines(columns[i], columns[j], weight, evidence)
        or _determines(columns[j], columns[i], weight, evidence)
    ]


def _determines(source: Column, target: Column, weight: Array, evidence: float) -> bool:
    """Tell whether the target is a function of the source, beyond what chance would give."""
    if target.size == 1:
        return False
    if source.discrete or source.size < len(weight):
        means = np.bincount(source.index, weight * target.index) / source.mass
        within = weight @ np.abs(target.index - means[source.index])
        if within > TOLERANCE * scatter(target.mass):
            return False
    if source.discrete:
        # A value seen once says nothing: an identifier determines every column.
        repeats = np.maximum(source.mass - 1, 0) / source.mass
        overall = scatter(np.bincount(target.index, weight * repeats[source.index]))
        return bool(overall >= max(evidence * (target.size - 1), within / TOLERANCE))
    # Replicates of a continuous value count once, and its function must have few turns.
    path = np.empty(source.size, dtype=np.intp)
    path[source.index] = target.index
    path = path[: len(source.values)]
    if target.categorical:
        counts = np.bincount(path)
        length, shortest = float(np.count_nonzero(np.diff(path))), len(counts[counts > 0]) - 1
        shuffled = float(len(path) - counts @ counts / len(path))
    else:
        length, shortest = np.abs(path[1:] - path[:-1]).sum() / (target.size - 1), 1
        shuffled = scatter(np.bincount(path)) / (target.size - 1)
    return bool(shuffled - length >= evidence and length - shortest <= TOLERANCE * shuffled)


def scatter(mass: Array) -> float:
    """Sum over the rows their mean distance to any row, given the weights of 0, 1, 2, ..."""
    below = mass.cumsum()
    return float(2 * below @ (below[-1] - below) / max(below[-1], TINY))
