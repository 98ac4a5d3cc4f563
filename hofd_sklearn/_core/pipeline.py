"""From encoded rows to a decomposition, stage by stage."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np

from .component import Component
from .decomposing.extrapolation import extend
from .decomposing.indices import covariance_shares
from .decomposing.orthogonalize import orthogonalize
from .dependence import Dependence, analyse_dependence
from .fitting.diffuse import blended
from .fitting.finish import apply_requests, reported, solve_exactly, trend_only
from .fitting.model import Model
from .fitting.search import refine, search
from .fitting.workspace import Workspace
from .grids.grid import Piece
from .grids.rows import prepare
from .grids.scales import learn_scales
from .results import Decomposition
from .spec import Sample, Smoothing, Solver, Structure, Term

#: The share of V(y) by which taking the smallest components may change the fit.
_HARMLESS = 1e-3


def fit_decomposition(
    sample: Sample, structure: Structure, smoothing: Smoothing, solver: Solver
) -> Decomposition:
    """Fit the terms, make them hierarchically orthogonal, and measure them."""
    rows = prepare(sample)
    pilot = rows.pilot()
    scales = learn_scales(rows, pilot, smoothing.adaptive)
    dependence = analyse_dependence(
        [x[pilot.order] for x in pilot.columns], pilot.n_levels, pilot.weight[pilot.order]
    )
    threads = ThreadPoolExecutor(solver.n_threads) if solver.n_threads > 1 else nullcontext()
    with threads as pool:
        model = search(Workspace(pilot, scales, smoothing, solver), structure)
        if pilot is not rows:
            space = Workspace(rows, scales, smoothing, solver, pool, model.space.strengths)
            fits = model.fits
            # The pilot's caches are freed before the large arrays are made.
            del model
            model = refine(fits, space, structure)
            del space
        automatic = not apply_requests(model) and smoothing.adaptive
        n_iter, converged = _solve(model, restart=pilot is rows)
        choices = {u: reported(fit) for u, fit in model.fits.items()}
        pieces, optimism = blended(model, structure) if automatic else None, None
        if pieces is None:
            pieces, optimism = model.pieces(), model.optimism()
        choices = {u: choices.get(u) or trend_only(u) for u in pieces}
        # Its trend holds several numbers for every row.
        del model
        mean, pieces = orthogonalize(pieces, scales, structure.blocks)
        pieces = _smallest(pieces, dependence)
        covariance = covariance_shares(pieces, optimism, rows, structure.blocks)
    return Decomposition(
        intercept=float(rows.centre + rows.spread * mean),
        components={
            u: extend(_component(p, rows.spread), p.grid.scales) for u, p in pieces.items()
        },
        covariance=covariance,
        bandwidths={u: choices[u].bandwidth for u in pieces},
        degrees={u: choices[u].degree for u in pieces},
        dependence=dependence.correlation,
        unidentified=dependence.unidentified,
        n_iter=n_iter,
        converged=converged,
    )


def _solve(model: Model, restart: bool) -> tuple[int, bool]:
    """Run the last backfitting; from zero, unless the rows are too many to afford that."""
    space = model.space
    if space.smoothing.algorithm == "exact":
        solution = solve_exactly(model)
    else:
        solution = model.solve(space.solver.tol, space.solver.max_iter, restart)
    return solution.n_iter, solution.converged


def _component(piece: Piece, spread: float = 1.0) -> Component:
    grid = piece.grid
    share = grid.mass / grid.mass.sum()
    return Component(grid.axes, spread * piece.table.reshape(grid.shape), share.reshape(grid.shape))


def _smallest(pieces: dict[Term, Piece], dependence: Dependence) -> dict[Term, Piece]:
    """Where the split between main terms is not identified, take the smallest one."""
    if not dependence.unidentified:
        return pieces
    mains = dependence.smallest({u[0]: _component(p) for u, p in pieces.items() if len(u) == 1})
    pieces = dict(pieces)
    for group in dependence.unidentified:
        moved = {(j,): Piece(pieces[j,].grid, mains[j].values) for j in group if j in mains}
        # A relation may fail on a few rows, and then a move along it can ruin their fit.
        change = sum(p.grid.binning.read(p.table - pieces[u].table) for u, p in moved.items())
        if np.mean(np.square(change)) <= _HARMLESS:
            pieces.update(moved)
    return pieces
