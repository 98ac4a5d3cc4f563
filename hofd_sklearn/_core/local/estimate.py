"""Plain conditional means, one term at a time: no trend and no other terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..component import Component
from ..rows import Rows, distinct_rows, standardise
from ..scales import Scale, learn_scale
from ..spec import Array, Sample, Smoothing, Term
from .binned import Grid
from .cross_validation import CrossValidation
from .exact import ExactSmoother
from .means import ConditionalMean, ExactMean
from .polynomial import Ridge, Window
from .tabulated import TableSmoother, dense_axes

#: Adaptive windows steady their higher coefficients, yet keep straight lines straight. The
#: textbook estimator has no penalty: its own only avoid dividing by zero.
_RIDGES = {"adaptive": (1e-6, 1e-2), "binned": (1e-9, 1e-9), "exact": (1e-60, 1e-60)}
#: A grid's leverage is too rough to leave out a row that has more than this much. So many of
#: those rows are refitted exactly.
_HIGH_LEVERAGE, _MAX_REFITS = 0.1, 2000
#: Leverage is held below 1, where leaving a row out would divide by zero.
_MAX_LEVERAGE = 0.99


def fit_conditional_means(
    sample: Sample, terms: Sequence[Term], smoothing: Smoothing
) -> list[ConditionalMean]:
    """Estimate E(y | the inputs of a term) for each term."""
    rows, scales = _prepare(sample, terms, smoothing)
    means = []
    for term in terms:
        exact = _exact_mean(rows, [scales[j] for j in term], term, smoothing)
        function = exact if smoothing.algorithm == "exact" else _tabulate(exact, smoothing)[0]
        means.append(ConditionalMean(function, *exact.smoother.window[:2]))
    return means


def leave_one_out(sample: Sample, term: Term, smoothing: Smoothing) -> Array:
    """Return the estimate at each row from the other rows; its copies leave with it."""
    rows, scales = _prepare(sample, [term], smoothing)
    exact = _exact_mean(rows, [scales[j] for j in term], term, smoothing)
    out, refit = np.empty(len(exact.y)), np.arange(len(exact.y))
    if smoothing.algorithm != "exact":
        table, leverage = _tabulate(exact, smoothing)
        own = np.minimum(rows.unit * leverage, _MAX_LEVERAGE)
        out = (table(*exact.smoother.columns) - exact.mean - own * exact.y) / (1 - own)
        refit = np.argsort(-own)[: min(np.sum(own > _HIGH_LEVERAGE), _MAX_REFITS)]
    if len(refit):
        out[refit] = exact.smoother.leave_out(exact.y, refit, rows.unit)
    return exact.mean + out[rows.place]


def _prepare(
    sample: Sample, terms: Sequence[Term], smoothing: Smoothing
) -> tuple[Rows, dict[int, Scale]]:
    """Return the distinct rows, and the scales of the inputs that the terms use."""
    rows = distinct_rows(replace(sample, coordinates=None))
    return rows, {
        j: learn_scale(rows.columns[j], rows.weight, rows.n_levels[j], smoothing.adaptive)
        for j in set().union(*terms)
    }


def choose_window(
    rows: Rows, scales: Sequence[Scale], term: Term, y: Array, smoothing: Smoothing
) -> Window:
    """Return a term's window, with what the user left open chosen by leave-one-out error."""
    columns = [rows.columns[j] for j in term]
    y = standardise(y, rows.weight)[0]
    return CrossValidation(scales, columns, y, rows.weight, rows.unit).best(
        smoothing.kernel,
        ridge_of(smoothing.adaptive, "binned"),
        smoothing.bandwidth_of(term),
        smoothing.degree_of(term),
        None if any(scale.categorical for scale in scales) else 0.0,
    )


def ridge_of(adaptive: bool, algorithm: str) -> Ridge:
    """Return the penalties of the local fits."""
    return _RIDGES["adaptive" if adaptive else algorithm]


def _exact_mean(rows: Rows, scales: list[Scale], term: Term, smoothing: Smoothing) -> ExactMean:
    """Choose a term's window, and return the estimate that refits from the rows."""
    columns = [rows.columns[j] for j in term]
    y, mean, spread = standardise(rows.y, rows.weight)
    window = choose_window(rows, scales, term, rows.y, smoothing)
    if not smoothing.adaptive:
        scales = [_widened(scale) for scale in scales]
    ridge = ridge_of(smoothing.adaptive, "exact")
    smoother = ExactSmoother(scales, columns, rows.weight, smoothing.kernel, window, ridge)
    return ExactMean(smoother, spread * y, float(mean))


def _tabulate(exact: ExactMean, smoothing: Smoothing) -> tuple[Component, Array]:
    """Return the estimate as a table on a dense grid, and its leverage at the rows."""
    scales, weight, window = exact.smoother.scales, exact.smoother.weight, exact.smoother.window
    axes = dense_axes(scales, window.bandwidth)
    grid = Grid(scales, axes, exact.smoother.columns, weight)
    ridge = ridge_of(smoothing.adaptive, "binned")
    smoother = TableSmoother(grid, weight, smoothing.kernel, window, ridge)
    table = (exact.mean + smoother(exact.y)).reshape(grid.shape)
    share = grid.mass.reshape(grid.shape) / weight.sum()
    return Component(axes, table, share, exact.mean), smoother.leverage()


def _widened(scale: Scale) -> Scale:
    """Continue a fixed window's scale for a quarter of the range beyond each end."""
    if scale.categorical or len(scale.values) <= 1:
        return scale
    values, z = (
        np.r_[x[0] - np.ptp(x) / 4, x, x[-1] + np.ptp(x) / 4] for x in (scale.values, scale.linear)
    )
    rank = np.pad(scale.rank, 1, mode="edge")
    return replace(scale, values=values, linear=z, curved=z, window=z, rank=rank)
