"""The paper's Procedure 1: Gauss-Seidel backfitting, with a local polynomial fit at every row."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ..component import Axis
from ..scales import Scale
from ..spec import Array, Smoothing, Solver, Term
from .cross_validation import CrossValidation
from .exact import ExactSmoother

#: Enough to steady a local fit that has almost no rows, and too little to bias the others.
_RIDGE = (0.1, 0.3)
#: A window that the user set is shrunk only where it holds about this many rows or fewer.
_LIGHT_SHRINKAGE = 0.1
#: Numbers that may be kept between sweeps, for influence matrices and for GMRES alike.
_MEMORY = 2**24


def backfit_exactly(
    columns: Sequence[Array],
    scales: Mapping[int, Scale],
    y: Array,
    weight: Array,
    start: Mapping[Term, Array],
    axes: Mapping[Term, tuple[Axis, ...]],
    smoothing: Smoothing,
    solver: Solver,
    unit: Array | None = None,
) -> tuple[dict[Term, Array], dict[Term, tuple[tuple[float, ...], int]], int, bool]:
    """Solve eta_u = E(y - the other terms | X_u) for the terms of ``start``.

    ``start`` holds a first fit of each at the rows, on whose partial residuals the windows are
    chosen, leaving out ``unit`` of a row's weight at a time (by default all of it). Return the
    centred terms at the nodes of ``axes``, each one's bandwidth and degree, the number of sweeps,
    and whether they converged.
    """
    if not start:
        return {}, {}, 1, True
    share, unit = weight / weight.sum(), weight if unit is None else unit
    y, terms = y - share @ y, np.array([values - share @ values for values in start.values()])
    smoothers = [
        term_smoother(term, columns, scales, response, weight, unit, smoothing)
        for term, response in zip(start, terms + (y - terms.sum(axis=0)), strict=True)
    ]
    maps: list[Callable[[Array], Array]] = [
        np.vstack(list(smoother.influence(smoother.columns))).dot
        if (k + 1) * len(y) ** 2 <= _MEMORY
        else partial(smoother.smooth, at=smoother.columns)
        for k, smoother in enumerate(smoothers)
    ]
    terms, n_iter, converged = gauss_seidel(maps, y, share, terms, solver)
    tables, residual = {}, y - terms.sum(axis=0)
    # One more sweep, which also makes the fits at the nodes.
    for term, smoother, smooth, values in zip(start, smoothers, maps, terms, strict=True):
        response, nodes = (
            values + residual,
            np.meshgrid(*(a.values for a in axes[term]), indexing="ij"),
        )
        fitted = smooth(response)
        table = smoother.smooth(response, [x.ravel() for x in nodes]) - share @ fitted
        tables[term], residual = table.reshape(nodes[0].shape), response - fitted + share @ fitted
    windows = {term: smoother.window[:2] for term, smoother in zip(start, smoothers, strict=True)}
    return tables, windows, n_iter, converged


def term_smoother(
    term: Term,
    columns: Sequence[Array],
    scales: Mapping[int, Scale],
    y: Array,
    weight: Array,
    unit: Array,
    smoothing: Smoothing,
) -> ExactSmoother:
    """Return the estimator of E(. | X_u), with what the user left open chosen to suit y."""
    columns = [columns[j] for j in term]
    # A polynomial in a heavy-tailed input would swing wildly in the tail.
    own = [replace(scales[j], linear=scales[j].curved) for j in term]
    bandwidth, degree = smoothing.bandwidth_of(term), smoothing.degree_of(term)
    window = CrossValidation(own, columns, y, weight, unit).best(
        smoothing.kernel, _RIDGE, bandwidth, degree, _LIGHT_SHRINKAGE if bandwidth else None
    )
    return ExactSmoother(own, columns, weight, smoothing.kernel, window, _RIDGE)


def gauss_seidel(
    maps: Sequence[Callable[[Array], Array]], y: Array, share: Array, start: Array, solver: Solver
) -> tuple[Array, int, bool]:
    """Refit each term in turn, until a sweep moves them by less than the tolerance.

    A sweep is an affine map, so GMRES can find its fixed point. That takes far fewer sweeps
    than repeating it, if the inputs are strongly dependent.
    """
    root, n_iter = np.sqrt(share), 1

    def move(terms: Array, y: Array | float) -> Array:
        residual, moves = y - terms.sum(axis=0), np.empty(terms.shape)
        for k, smooth in enumerate(maps):
            fitted = smooth(terms[k] + residual)
            moves[k] = fitted - share @ fitted - terms[k]
            residual -= moves[k]
        if solver.on_sweep:
            solver.on_sweep("backfitting")
        return (root * moves).ravel()

    def count(_: float) -> None:
        nonlocal n_iter
        n_iter += 1

    step = move(start, y)
    converged = bool(np.linalg.norm(step) <= solver.tol)
    if not converged and solver.max_iter > 1:
        system = LinearOperator(
            (start.size,) * 2, lambda v: -move(v.reshape(start.shape) / root, 0.0), dtype=float
        )
        restart = min(max(_MEMORY // start.size, 2), solver.max_iter)
        limits = {"rtol": 0, "atol": solver.tol, "restart": restart, "maxiter": solver.max_iter - 1}
        # With this kind of callback, maxiter counts sweeps rather than restarts.
        step, failed = gmres(system, step, **limits, callback=count, callback_type="legacy")
        converged = not failed
    return start + step.reshape(start.shape) / root, n_iter, converged
