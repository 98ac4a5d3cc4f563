"""Find the pairs in which one input is a function, of any shape, of the other.

Rows that are neighbours in the source are then neighbours in the target. As in Chatterjee's
coefficient, their distance is set against the distance between any two rows.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..spec import Array
from .column import FEW_VALUES, Column, Relation

#: Neighbours may be this far apart, relative to any two rows. A Gaussian pair gives 0.14 at
#: correlation 0.99, and 0.045 at 0.999.
_TOLERANCE = 0.02
#: Roughly minus the logarithm of the chance that independent inputs pass.
_EVIDENCE = 9.0
#: Pairs less correlated than this are not tried, nor more pairs than so many rows allow.
_MIN_CORRELATION = 0.6
_MAX_ROW_VISITS = 3_000_000


def functional_relations(
    columns: Sequence[Column], weight: Array, correlation: Array
) -> list[Relation]:
    """Return a relation for each pair in which one input determines the other."""
    candidates = correlation > _MIN_CORRELATION
    # The correlation pools rare levels, so it may miss what they determine.
    many = [column.categorical and column.size > FEW_VALUES for column in columns]
    candidates[many] = candidates[:, many] = True
    first, second = np.nonzero(np.triu(candidates, 1))
    strongest = np.argsort(-correlation[first, second], kind="stable")
    strongest = strongest[: _MAX_ROW_VISITS // max(len(weight), 1000)]
    evidence = _EVIDENCE + 2 * np.log(len(columns))
    found = []
    for i, j in zip(first[strongest].tolist(), second[strongest].tolist(), strict=True):
        a, b = columns[i], columns[j]
        if _determines(a, b, weight, evidence) or _determines(b, a, weight, evidence):
            found.append(Relation((i, j), np.ones(len(weight), dtype=bool)))
    return found


def _determines(source: Column, target: Column, weight: Array, evidence: float) -> bool:
    """Tell whether the target is a function of the source, beyond what chance would give."""
    if source.discrete:
        # A value seen once says nothing: an identifier determines every column.
        repeats = np.maximum(source.mass - 1, 0) / source.mass
        overall = _scatter(np.zeros_like(source.index), target, weight * repeats[source.index])
        return overall >= evidence and _scatter(source.index, target, weight) <= (
            _TOLERANCE * overall
        )
    # Replicates of a continuous value count once, and its function must have few turns.
    path = np.empty(source.size, dtype=np.intp)
    path[source.index] = target.index
    if source.size < len(weight):
        overall = _scatter(np.zeros_like(source.index), target, weight)
        if _scatter(source.index, target, weight) > _TOLERANCE * overall:
            return False
    path = path[: len(source.values)]
    length = _distance(path[1:], path[:-1], target).sum()
    if not target.categorical and length > 1 + _TOLERANCE * len(path):
        return False
    ordered = np.sort(path)
    shortest = _distance(ordered[1:], ordered[:-1], target).sum()
    if target.categorical:
        shuffled = float(len(path) - np.sum(np.bincount(path) ** 2) / len(path))
    else:
        shuffled = _shuffled_length(ordered, target)
    return bool(shuffled - length >= evidence and length - shortest <= _TOLERANCE * shuffled)


def _distance(a: Array, b: Array, column: Column) -> Array:
    """Return distances from 0 to 1: in rank between numbers, else 1 for unequal values."""
    known = len(column.values)
    if column.categorical:
        return np.asarray(a != b)
    if known == column.size:
        return np.asarray(np.abs(a - b) / max(known - 1, 1))
    return np.where((a == known) != (b == known), 1.0, np.abs(a - b) / max(known - 1, 1))


def _shuffled_length(ordered: Array, column: Column) -> float:
    """Return the expected length of a path through sorted numbers, taken in random order."""
    ranks = ordered[ordered < len(column.values)] / max(len(column.values) - 1, 1)
    known = len(ranks)
    between = ranks @ (2.0 * np.arange(known) - known + 1) + known * (len(ordered) - known)
    return float(2 * between / len(ordered))


def _scatter(group: Array, target: Column, weight: Array) -> float:
    """Sum, over the rows, the target's mean distance to the rows of the same group."""
    cells, cell = np.unique(group * target.size + target.index, return_inverse=True)
    owner, value = np.divmod(cells, target.size)
    mass = np.bincount(cell, weight)
    total = np.maximum(np.bincount(owner, mass), 1e-300)[owner]
    if target.categorical:
        return float(mass @ (1 - mass / total))
    missing = value == len(target.values)
    known = np.where(missing, 0.0, mass)
    known_total = np.bincount(owner, known)
    below = np.cumsum(known) - known - (np.cumsum(known_total) - known_total)[owner]
    above = known_total[owner] - below - known
    rank = value / max(len(target.values) - 1, 1)
    pairs = np.where(missing, known_total[owner], rank * (below - above))
    return float(2 * mass @ (pairs / total))
