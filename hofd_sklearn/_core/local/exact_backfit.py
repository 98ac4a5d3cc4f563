"""`algorithm="exact"`: backfitting from a first fit, with a local fit at every row."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..component import Axis
from ..scales import Scale
from ..spec import Array, Smoothing, Solver, Term
from .cross_validation import CrossValidation
from .estimate import ridge_of
from .exact import ExactSmoother, can_keep
from .gauss_seidel import Equation, gauss_seidel

#: Backfitting needs steady local fits, whether or not the windows adapt.
_RIDGE = ridge_of(adaptive=True, algorithm="exact")
#: A window that the user set is shrunk only where it holds about this many rows or fewer.
_LIGHT_SHRINKAGE = 0.1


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
    maps = [smoother.at_rows(can_keep(k + 1, len(y))) for k, smoother in enumerate(smoothers)]
    equations = [Equation(partial(_centred, smooth, share)) for smooth in maps]
    _, responses, n_iter, converged = gauss_seidel(equations, y, weight, terms, solver)
    tables = {
        term: smoother.on_grid(response, axes[term]) - share @ smooth(response)
        for term, smoother, smooth, response in zip(start, smoothers, maps, responses, strict=True)
    }
    windows = {term: smoother.window[:2] for term, smoother in zip(start, smoothers, strict=True)}
    return tables, windows, n_iter, converged


def _centred(smooth: Callable[[Array], Array], share: Array, y: Array) -> Array:
    fitted = smooth(y)
    return np.asarray(fitted - share @ fitted)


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
