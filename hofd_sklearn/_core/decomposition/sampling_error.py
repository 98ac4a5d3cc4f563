"""The variance of a mean over the table's rows, from the sample's."""

from __future__ import annotations

import numpy as np

from ..problem import Problem
from ..spec import Array


def variance_of_means(values: Array, problem: Problem) -> Array:
    """Return the variance of the mean of each centred variable, with groups drawn whole."""
    rows, growth = problem.sample.rows, problem.growth
    squares = values**2 @ (rows.weight * rows.unit)
    variance = growth * squares
    if rows.groups is not None:
        sums = [np.sum(np.bincount(rows.groups, own * rows.weight) ** 2) for own in values]
        variance += growth**2 * (sums - squares)
    return np.asarray(np.maximum(variance, 0.0) / problem.table.n_rows**2)
