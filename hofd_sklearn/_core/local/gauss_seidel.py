"""Step 5 of the paper's Procedure 1: solve eta_u = P_u(y - the other terms) for every term u."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ..spec import Array, Solver

#: Numbers that GMRES may keep before it restarts.
_MEMORY = 2**24


class Equation(NamedTuple):
    """A row of the paper's linear system.

    ``project`` is linear, and estimates P_u of a response at the rows. The terms at the positions
    ``orthogonal`` are the zeros of the row: P_u would remove them, so they are not subtracted.
    """

    project: Callable[[Array], Array]
    orthogonal: Sequence[int] = ()


class Solution(NamedTuple):
    """The terms at the rows, and the response that each was last projected from."""

    terms: Array
    responses: Array
    n_iter: int
    converged: bool


def sweep(equations: Sequence[Equation], y: Array, terms: Array) -> tuple[Array, Array]:
    """Refit each term in turn to what the others leave of y. Return them and their responses."""
    terms, responses = terms.copy(), np.empty_like(terms)
    residual = y - terms.sum(axis=0)
    for k, (project, orthogonal) in enumerate(equations):
        residual += terms[k]
        responses[k] = residual + sum(terms[i] for i in orthogonal)
        terms[k] = project(responses[k])
        residual -= terms[k]
    return terms, responses


def gauss_seidel(
    equations: Sequence[Equation], y: Array, weight: Array, start: Array, solver: Solver
) -> Solution:
    """Sweep from ``start`` until the terms move by less than the tolerance, in root mean square.

    The paper repeats the sweep. It is an affine map, so GMRES finds the same fixed point, and in
    far fewer sweeps if the inputs are strongly dependent.
    """
    root_share = np.sqrt(weight / weight.sum())

    def move(terms: Array, y: Array) -> Array:
        if solver.on_sweep:
            solver.on_sweep("backfitting")
        return (root_share * (sweep(equations, y, terms)[0] - terms)).ravel()

    def as_terms(step: Array) -> Array:
        return step.reshape(start.shape) / root_share

    step = move(start, y)
    converged = bool(np.linalg.norm(step) <= solver.tol)
    history: list[float] = []
    if not converged and solver.max_iter > 1:
        shape = (start.size, start.size)
        step, failed = gmres(
            LinearOperator(shape, lambda v: -move(as_terms(v), np.zeros_like(y)), dtype=float),
            step,
            rtol=0,
            atol=solver.tol,
            restart=min(max(_MEMORY // start.size, 2), solver.max_iter),
            maxiter=solver.max_iter - 1,
            callback=history.append,
            # With this kind of callback, maxiter counts sweeps rather than restarts.
            callback_type="legacy",
        )
        converged = not failed
    terms, responses = sweep(equations, y, start + as_terms(step))
    return Solution(terms, responses, 1 + len(history), converged)
