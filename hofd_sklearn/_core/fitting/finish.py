"""The last solve: with the windows that the user set, and by the algorithm asked for."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..grids.binning import IdentityBinning
from ..grids.grid import Grid, orthonormal
from ..grids.nodes import refine_axes
from ..smoothing.exact import ExactFit
from ..smoothing.polynomial import Choice, shrink
from ..smoothing.window_search import GLOBAL, candidate_degrees, search_request
from ..spec import Array, Term
from .backfit import Solution, backfit
from .local import LocalBlock
from .model import Model
from .term import TermFit
from .workspace import RIDGE

#: A window that the user set is shrunk only where it holds about this many rows or fewer.
_LIGHT_SHRINKAGE = np.array([0.1])


def trend_only(term: Term) -> Choice:
    """Return how a term without a local part is reported: as a global straight line."""
    return Choice((GLOBAL,) * len(term), 1)


def reported(fit: TermFit) -> Choice:
    """Return a term's choice."""
    return fit.choice or trend_only(fit.grid.term)


def apply_requests(model: Model) -> bool:
    """Impose the bandwidths and degrees that differ from those chosen; tell if any did."""
    space, imposed = model.space, False
    for term in model.terms:
        fit = model.fits[term]
        bandwidth, degree = space.smoothing.bandwidth_of(term), space.smoothing.degree_of(term)
        if bandwidth in (None, reported(fit).bandwidth) and degree in (None, reported(fit).degree):
            continue
        degrees = candidate_degrees(term) if degree is None else (degree,)
        if bandwidth is None:
            bandwidth = _impose(model, term, None, degrees).bandwidth
        if axes := refine_axes(fit.grid.axes, fit.grid.scales, bandwidth):
            grid = Grid(
                term, space.rows, space.scales, fit.grid.breaks, axes, space.pool, fit.grid.diagonal
            )
            model.put(model.fits[term].moved(grid))
        _impose(model, term, bandwidth, degrees)
        imposed = True
    return imposed


def _impose(
    model: Model, term: Term, bandwidth: tuple[float, ...] | None, degrees: tuple[int, ...]
) -> Choice:
    objective = model.objective(term)
    solve = partial(model.space.fit, objective.grid)
    model.set_choice(
        term, search_request(objective, solve, bandwidth, degrees, _LIGHT_SHRINKAGE), objective.sums
    )
    return reported(model.fits[term])


def solve_finally(model: Model, restart: bool) -> Solution:
    """Backfit to the tolerance; from zero if ``restart``, so that the count of sweeps is true."""
    if model.space.smoothing.algorithm == "exact":
        return _solve_exactly(model)
    return model.solve(model.space.solver.tol, model.space.solver.max_iter, restart)


def _solve_exactly(model: Model) -> Solution:
    """Backfit with one local fit per row, and tabulate the results on the terms' grids."""
    space, rows = model.space, model.space.rows
    trend, coefficients = model.trend_block()
    fits = {u: model.fits[u] for u in model.terms if model.fits[u].choice}
    blocks = [exact_block(model, fit) for fit in fits.values()]
    solution = backfit(
        [trend, *blocks],
        [np.zeros(len(coefficients)), *(np.zeros(len(rows)) for _ in blocks)],
        rows.y,
        space.solver.tol,
        space.solver.max_iter,
        lambda: space.report("backfitting"),
    )
    tables = {
        u: _tabulate(model, fits[u], block, block.response(values, solution.residual))
        for u, block, values in zip(fits, blocks, solution.coefficients[1:], strict=True)
    }
    model.adopt(solution.coefficients[0], tables, solution.residual)
    return solution


def _exact_fit(model: Model, fit: TermFit, targets: list[Array] | None = None) -> ExactFit:
    space, grid = model.space, fit.grid
    sources = space.sites(grid, [space.rows.columns[j] for j in grid.term])
    sites = space.sites(grid, targets) if targets else sources
    return ExactFit(sources, space.rows.weight, sites, space.smoothing.kernel, reported(fit), RIDGE)


def _span_at_rows(grid: Grid) -> Array:
    return np.array([grid.binning.read(function) for function in grid.basis])


def exact_block(model: Model, fit: TermFit) -> LocalBlock:
    """Return a term's local block with the rows themselves as its sites."""
    weight = model.space.rows.weight
    basis = orthonormal(_span_at_rows(fit.grid), weight)
    local = _exact_fit(model, fit)
    return LocalBlock(IdentityBinning(), weight, weight, basis, local, reported(fit).shrinkage)


def _tabulate(model: Model, fit: TermFit, block: LocalBlock, sums: Array) -> Array:
    """Make a block's local fits at the nodes, less the trend that it removes at the rows."""
    nodes = [x.ravel() for x in np.meshgrid(*fit.grid.values, indexing="ij")]
    at_nodes = shrink(_exact_fit(model, fit, nodes), sums, block.shrinkage)
    removed = shrink(block.fit, sums, block.shrinkage) - block.smooth(sums)
    trend = np.linalg.lstsq(_span_at_rows(fit.grid).T, removed, rcond=None)[0]
    return at_nodes - trend @ fit.grid.basis
