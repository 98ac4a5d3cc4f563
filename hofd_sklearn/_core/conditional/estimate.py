"""Choosing the window of a conditional mean, and fitting it by either algorithm."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..component import Component
from ..fitting.backfit import backfit
from ..fitting.local import LocalBlock
from ..grids.grid import Grid
from ..grids.nodes import dense_axis
from ..grids.rows import Rows, prepare
from ..grids.scales import Scale, learn_scales, widened
from ..smoothing.binned import BinnedFit, fit_binned
from ..smoothing.objective import Objective
from ..smoothing.polynomial import Choice, Ridge
from ..smoothing.window_search import candidate_degrees, every_shrinkage, search_request
from ..spec import Array, Sample, Smoothing, Term
from .means import ConditionalMean, ExactMean, plain_sites

#: Adaptive windows steady their higher coefficients, yet keep straight lines straight.
_ADAPTIVE_RIDGE = Ridge(1e-6, 1e-2)
#: The textbook estimator has no penalty; these only avoid dividing by zero.
_TEXTBOOK_RIDGE = {"exact": Ridge(1e-60, 1e-60), "binned": Ridge(1e-9, 1e-9)}
#: Without shrinkage, which only levels get here, undersmoothing is costly.
_DF_COST = 1.8
_TOL, _MAX_SWEEPS = 1e-5, 30
#: A grid's leverage is too rough to leave out a row that has more than this much.
_HIGH_LEVERAGE = 0.1
_MAX_REFITS = 2000


def fit_conditional_means(
    sample: Sample, terms: Sequence[Term], smoothing: Smoothing
) -> list[ConditionalMean]:
    """Estimate E(y | the inputs of a term) for each term."""
    rows = prepare(sample)
    scales = learn_scales(rows, rows.pilot(), smoothing.adaptive)
    means = []
    for term in terms:
        problem = _Problem(rows, scales, term, smoothing)
        function = problem.exact() if smoothing.algorithm == "exact" else problem.binned()[0]
        means.append(ConditionalMean(function, problem.choice.bandwidth, problem.choice.degree))
    return means


def leave_one_out(sample: Sample, term: Term, smoothing: Smoothing) -> Array:
    """Return the estimate at each row from the other rows; its copies leave with it."""
    rows = prepare(sample)
    problem = _Problem(rows, learn_scales(rows, rows.pilot(), smoothing.adaptive), term, smoothing)
    exact = problem.exact()
    fit = exact.fit_at(exact.columns)
    if smoothing.algorithm == "exact":
        out = fit.leave_one_out(exact.y, rows.unit)
    else:
        table, leverage = problem.binned()
        own = np.minimum(rows.unit * leverage, 0.99)
        out = (table(*exact.columns) - exact.mean - own * exact.y) / (1 - own)
        for row in np.argsort(-own)[: min(int((own > _HIGH_LEVERAGE).sum()), _MAX_REFITS)]:
            out[row] = fit.without(row, exact.y, rows.unit[row])
    return exact.mean + (out if rows.group is None else out[rows.group])


class _Problem:
    """One term of one set of rows, with its window chosen."""

    def __init__(self, rows: Rows, scales: list[Scale], term: Term, smoothing: Smoothing) -> None:
        self._rows, self._term, self._smoothing = rows, term, smoothing
        self.choice = self._choose(Grid(term, rows, scales))
        self._scales = (
            scales
            if smoothing.adaptive
            else [widened(s) if j in term else s for j, s in enumerate(scales)]
        )

    def _ridge(self, algorithm: str) -> Ridge:
        return _ADAPTIVE_RIDGE if self._smoothing.adaptive else _TEXTBOOK_RIDGE[algorithm]

    def _fit(self, grid: Grid, bandwidth: tuple[float, ...], degrees: tuple[int, ...]) -> BinnedFit:
        sites, mass = plain_sites(grid.scales, grid.values), grid.mass.reshape(grid.shape)
        return fit_binned(
            sites, mass, self._smoothing.kernel, bandwidth, degrees, self._ridge("binned")
        )

    def _choose(self, grid: Grid) -> Choice:
        rows, degree = self._rows, self._smoothing.degree_of(self._term)
        nothing = np.zeros(len(grid.mass))
        has_levels = any(axis.categorical for axis in grid.axes)
        objective = Objective(
            grid, nothing, rows.y, nothing[None], 0.0, 1.0 if has_levels else _DF_COST
        )
        choice = search_request(
            objective,
            partial(self._fit, grid),
            self._smoothing.bandwidth_of(self._term),
            candidate_degrees(self._term) if degree is None else (degree,),
            every_shrinkage(rows.total, 1.5) if has_levels else np.zeros(1),
        ).choice
        assert choice is not None
        return choice

    def exact(self) -> ExactMean:
        """Return the estimate that refits from the rows."""
        rows = self._rows
        return ExactMean(
            [self._scales[j] for j in self._term],
            [rows.columns[j].copy() for j in self._term],
            rows.spread * rows.y,
            rows.weight,
            float(rows.centre),
            self._smoothing.kernel,
            self.choice,
            self._ridge("exact"),
        )

    def binned(self) -> tuple[Component, Array]:
        """Return the estimate as a table on a dense grid, and its leverage at the rows."""
        rows, (bandwidth, degree, shrinkage) = self._rows, self.choice
        along = zip(self._term, bandwidth, strict=True)
        axes = tuple(dense_axis(self._scales[j], len(self._term), h) for j, h in along)
        grid = Grid(self._term, rows, self._scales, axes=axes)
        fit, nothing = (
            self._fit(grid, bandwidth, (degree,)).of_degree(0, degree),
            np.zeros(len(grid.mass)),
        )
        block = LocalBlock(grid.binning, rows.weight, grid.mass, nothing[None], fit, shrinkage)
        values = backfit([block], [nothing], rows.y, _TOL, _MAX_SWEEPS).coefficients[0]
        table = (rows.centre + rows.spread * values).reshape(grid.shape)
        share = (grid.mass / rows.total).reshape(grid.shape)
        leverage = grid.binning.read(fit.leverage / (1 + shrinkage * fit.leverage))
        return Component(axes, table, share, float(rows.centre)), leverage
