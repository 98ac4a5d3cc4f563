"""Which inputs depend on each other, in pairs or only in threes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from ..._core.spec import Array
from .bases import Basis
from .rows import Float, Rows

#: The chance of finding any link among independent inputs, in each of the three searches.
_FALSE_ALARM = 0.01


def link_strengths(rows: Rows, bases: Sequence[Basis]) -> Array:
    """Return the largest squared correlation between two inputs' bases, or 0 if within chance.

    An input can be independent of each of two others and still be their product, so each
    score is also compared with the products of two others.
    """
    lines = [np.vstack([basis.plain, basis.fine]) for basis in bases]
    starts = np.cumsum([0, *map(len, lines[:-1])])
    functions = np.vstack(lines)
    pairs = _sure_squares(rows, functions, functions, len(functions) ** 2 / 2)
    strengths = np.maximum.reduceat(np.maximum.reduceat(pairs, starts), starts, axis=1)
    scores = np.array([basis.score for basis in bases])
    # Plain correlation is the usual link, and a test of its own finds it in a few dozen rows.
    squares = ((scores * rows.root**2) @ scores.T) ** 2
    sure = squares * (rows.size - 2) > _bar(len(scores) ** 2 / 2) * (1 - squares)
    strengths = np.maximum(strengths, squares * sure)
    for j, score in enumerate(scores):
        triples = _sure_squares(rows, score * scores, scores, len(scores) ** 3 / 6)
        np.fill_diagonal(triples, 0.0)
        triples[j], triples[:, j] = 0.0, 0.0
        strengths = np.maximum(strengths, triples)
    np.fill_diagonal(strengths, 0.0)
    return np.asarray(np.minimum(strengths, 1.0))


def _sure_squares(rows: Rows, left: Array, right: Array, n_tests: float) -> Array:
    """Return the squared means of all products, with 0 for those that chance could give."""
    squares = ((left * rows.root**2) @ right.T) ** 2
    # Two rare values that meet in one row by chance give a large mean, and as large an error.
    spread = (left**2 * (rows.weight * rows.unit).astype(Float)) @ (
        right**2
    ).T - squares / rows.size
    noise = np.maximum(spread, 1 / rows.size)
    return np.where(squares > _bar(n_tests) * noise, squares, 0.0)


def _bar(n_tests: float) -> float:
    """Return the squared z-score that the largest of many rarely reaches by chance."""
    return float(chdtri(1, _FALSE_ALARM / max(n_tests, 1)))
