"""The variance of a mean over the table's rows, from the sample's."""

from __future__ import annotations

import numpy as np

from ..near.cells import Cells
from ..near.long_run import long_run
from ..problem import Problem
from ..spec import Array


def variance_of_means(values: Array, problem: Problem) -> Array:
    """Return the variance of the mean of each centred variable, with related rows together."""
    rows, growth = problem.sample.rows, problem.growth
    squares = values**2 @ (rows.weight * rows.unit)
    variance = growth * squares
    if rows.groups is not None:
        sums = [np.sum(np.bincount(rows.groups, own * rows.weight) ** 2) for own in values]
        variance += growth**2 * (sums - squares)
    elif rows.coordinates is not None:
        cells = Cells(rows.coordinates, None)
        variance += growth**2 * long_run(cells, values * rows.weight).covariances
    return np.asarray(np.maximum(variance, 0.0) / problem.table.n_rows**2)
