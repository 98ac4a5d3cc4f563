"""The variance of a mean over the table's rows, from the sample's."""

from __future__ import annotations

import numpy as np

from ..model.likelihood import Likelihood
from ..near.cells import Cells
from ..near.long_run import long_run
from ..near.places import coordinate_inputs
from ..problem import Problem
from ..spec import Array
from .components import Projected

#: A tail's index needs so many values. At an index of 1, the mean would be infinite.
_FEWEST_IN_TAIL, _HEAVIEST = 8, 0.6


def variance_of_means(values: Array, problem: Problem, likelihood: Likelihood) -> Array:
    """Return the variance of the mean of each centred variable, with related rows together."""
    rows, growth = problem.sample.rows, problem.growth
    squares = values**2 @ (rows.weight * rows.unit)
    variance = growth * squares
    if rows.groups is not None:
        sums = [np.sum(np.bincount(rows.groups, own * rows.weight) ** 2) for own in values]
        variance += growth**2 * (sums - squares)
    elif cells := _cells(problem, likelihood):
        variance += growth**2 * long_run(cells, values * rows.weight).covariances
    return np.asarray(np.maximum(variance, 0.0) / problem.table.n_rows**2)


def beyond_the_largest(squares: Array, problem: Problem) -> float:
    """Return what values larger than any seen add to a mean, in a Pareto tail of Hill's index.

    Most samples of a heavy tail miss them, and so understate both the mean and its variance.
    """
    values = np.sort(squares * problem.sample.rows.unit)[::-1]
    top = values[: int(np.sqrt(len(values))) + 1]
    if len(top) < _FEWEST_IN_TAIL or not top[-1] > 0:
        return 0.0
    index = min(float(np.mean(np.log(top[:-1] / top[-1]))), _HEAVIEST)
    return float(top[0] * problem.growth**index * index / (1 - index) / problem.table.n_rows)


def count_blocks(projected: Projected, problem: Problem) -> int:
    """Return how many blocks of near rows are about independent, or 0 if single rows are."""
    sample, fewest = problem.sample, np.inf
    if cells := _cells(problem, projected.model.likelihood):
        for parts, _, plain, _ in projected.components.at_rows(sample):
            residual = np.sqrt(plain.weight) * plain.residual
            values = np.array([parts.sum(axis=0) ** 2, residual**2, residual * parts.sum(axis=0)])
            values -= np.average(values, axis=1, weights=sample.weight)[:, None]
            fewest = min(fewest, long_run(cells, values * sample.weight).n_cells.min())
    return round(fewest) if np.isfinite(fewest) else 0


def _cells(problem: Problem, likelihood: Likelihood) -> Cells | None:
    """Return the cells of rows that may be alike for being near, if they have no groups.

    An input's own effect makes such rows alike however they were drawn, as with dates of birth.
    Then only shared noise shows that they are a series.
    """
    rows = problem.sample.rows
    if rows.coordinates is None or rows.groups is not None:
        return None
    is_series = likelihood.correlations or not coordinate_inputs(rows)
    return Cells(rows.coordinates, None) if is_series else None
