"""From encoded rows to a decomposition, stage by stage."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .component import Component
from .decomposing.extrapolation import extend
from .decomposing.indices import covariance_shares
from .decomposing.orthogonalize import orthogonalize
from .dependence import Dependence, analyse_dependence
from .diffuse import blended
from .fitting.finish import apply_requests, reported, solve_finally, trend_only
from .fitting.search import refine, search
from .fitting.workspace import Workspace
from .grids.grid import Piece
from .grids.rows import Rows, prepare
from .grids.scales import learn_scales
from .results import Decomposition
from .smoothing.polynomial import Choice
from .spec import Sample, Smoothing, Solver, Structure, Term

#: The share of V(y) by which taking the smallest components may change the fit.
_HARMLESS = 1e-3


class _Sum(NamedTuple):
    """The fitted terms, before they are made orthogonal."""

    pieces: dict[Term, Piece]
    optimism: dict[Term, float] | None
    choices: dict[Term, Choice]
    n_iter: int
    converged: bool


def fit_decomposition(
    sample: Sample, structure: Structure, smoothing: Smoothing, solver: Solver
) -> Decomposition:
    """Fit the terms, make them hierarchically orthogonal, and measure them."""
    rows = prepare(sample)
    pilot = rows.pilot()
    scales = learn_scales(rows, pilot, smoothing.adaptive)
    threads = ThreadPoolExecutor(solver.n_threads) if solver.n_threads > 1 else nullcontext()
    with threads as pool:
        space = partial(Workspace, scales=scales, smoothing=smoothing, solver=solver, pool=pool)
        fitted = _fit_sum(rows, pilot, space, structure)
        mean, pieces = orthogonalize(fitted.pieces, scales, structure.blocks)
        dependence = _dependence(pilot, structure)
        pieces = _smallest(pieces, dependence)
        covariance = covariance_shares(pieces, fitted.optimism, rows, structure.blocks)
    choices = {u: fitted.choices.get(u) or trend_only(u) for u in pieces}
    return Decomposition(
        intercept=float(rows.centre + rows.spread * mean),
        components={
            u: extend(_component(p, rows.spread), p.grid.scales) for u, p in pieces.items()
        },
        covariance=covariance,
        bandwidths={u: choice.bandwidth for u, choice in choices.items()},
        degrees={u: choice.degree for u, choice in choices.items()},
        dependence=dependence.correlation,
        unidentified=dependence.unidentified,
        n_iter=fitted.n_iter,
        converged=fitted.converged,
    )


def _fit_sum(
    rows: Rows, pilot: Rows, space: Callable[..., Workspace], structure: Structure
) -> _Sum:
    """Search on the pilot rows, refine on all, and solve."""
    model = search(space(pilot), structure)
    if pilot is not rows:
        fits, strengths = model.fits, model.space.strengths
        # The pilot's caches are freed before the large arrays are made.
        del model
        model = refine(fits, space(rows, strengths=strengths), structure)
    automatic = not apply_requests(model) and model.space.smoothing.adaptive
    solution = solve_finally(model, restart=pilot is rows)
    average = blended(model, structure) if automatic else None
    return _Sum(
        average or model.pieces(),
        None if average else model.optimism(),
        {u: reported(fit) for u, fit in model.fits.items()},
        solution.n_iter,
        solution.converged,
    )


def _dependence(rows: Rows, structure: Structure) -> Dependence:
    """Measure the dependence; only relations among fitted inputs leave the split open."""
    columns, weight = [x[rows.order] for x in rows.columns], rows.weight[rows.order]
    dependence = analyse_dependence(columns, rows.n_levels, weight)
    if any((j,) in structure.exclude for group in dependence.unidentified for j in group):
        fitted = [
            np.zeros(len(x)) if (j,) in structure.exclude else x for j, x in enumerate(columns)
        ]
        return replace(dependence, groups=analyse_dependence(fitted, rows.n_levels, weight).groups)
    return dependence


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
        moved: dict[Term, Piece] = {
            (j,): Piece(pieces[j,].grid, mains[j].values) for j in group if j in mains
        }
        # A relation may fail on a few rows, and then a move along it can ruin their fit.
        change = sum(p.grid.binning.read(p.table - pieces[u].table) for u, p in moved.items())
        if np.mean(np.square(change)) <= _HARMLESS:
            pieces.update(moved)
    return pieces
