"""Plain conditional means, one term at a time: no trend and no other terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..component import Axis, Component
from ..rows import Rows, distinct_rows, standardise
from ..scales import Scale, learn_scale
from ..spec import Array, Sample, Smoothing, Term
from .binned import BinnedSmoother, Grid
from .cross_validation import CrossValidation
from .exact import ExactSmoother
from .means import ConditionalMean, ExactMean

#: Adaptive windows steady their higher coefficients, yet keep straight lines straight. The
#: textbook estimator has no penalty: its own only avoid dividing by zero.
_RIDGES = {"adaptive": (1e-6, 1e-2), "binned": (1e-9, 1e-9), "exact": (1e-60, 1e-60)}
#: By a term's order, the fewest and the most nodes per axis of its table.
_NODES = {1: (400, 1200), 2: (100, 200), 3: (24, 40)}
#: With this many nodes to a bandwidth, a binned fit is within 1% of sd(y) of the exact one.
_NODES_PER_WINDOW = 5
#: A grid's leverage is too rough to leave out a row that has more than this much. So many of
#: those rows are refitted exactly.
_HIGH_LEVERAGE, _MAX_REFITS = 0.1, 2000
_DEBLURRING_STEPS = 4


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
        own = np.minimum(rows.unit * leverage, 0.99)
        out = (table(*exact.smoother.columns) - exact.mean - own * exact.y) / (1 - own)
        refit = np.argsort(-own)[: min(np.sum(own > _HIGH_LEVERAGE), _MAX_REFITS)]
    if len(refit):
        out[refit] = exact.smoother.leave_out(exact.y, refit, rows.unit)
    return exact.mean + out[rows.place]


def _prepare(
    sample: Sample, terms: Sequence[Term], smoothing: Smoothing
) -> tuple[Rows, dict[int, Scale]]:
    """Return the distinct rows, and the scales of the inputs that the terms use."""
    rows = distinct_rows(sample)
    return rows, {
        j: learn_scale(rows.columns[j], rows.weight, rows.n_levels[j], smoothing.adaptive)
        for j in set().union(*terms)
    }


def _exact_mean(rows: Rows, scales: list[Scale], term: Term, smoothing: Smoothing) -> ExactMean:
    """Choose a term's window, and return the estimate that refits from the rows."""
    columns = [rows.columns[j] for j in term]
    y, mean, spread = standardise(rows.y, rows.weight)
    window = CrossValidation(scales, columns, y, rows.weight, rows.unit).best(
        smoothing.kernel,
        _RIDGES["adaptive" if smoothing.adaptive else "binned"],
        smoothing.bandwidth_of(term),
        smoothing.degree_of(term),
        None if any(scale.categorical for scale in scales) else 0.0,
    )
    if not smoothing.adaptive:
        scales = [_widened(scale) for scale in scales]
    ridge = _RIDGES["adaptive" if smoothing.adaptive else "exact"]
    smoother = ExactSmoother(scales, columns, rows.weight, smoothing.kernel, window, ridge)
    return ExactMean(smoother, spread * y, float(mean))


def _tabulate(exact: ExactMean, smoothing: Smoothing) -> tuple[Component, Array]:
    """Return the estimate as a table on a dense grid, and its leverage at the rows."""
    scales, weight = exact.smoother.scales, exact.smoother.weight
    bandwidth, degree, shrinkage = exact.smoother.window
    axes = tuple(_dense_axis(s, len(scales), h) for s, h in zip(scales, bandwidth, strict=True))
    grid = Grid(scales, axes, exact.smoother.columns, weight)
    ridge = _RIDGES["adaptive" if smoothing.adaptive else "binned"]
    smoother = BinnedSmoother(grid, smoothing.kernel, bandwidth, [degree], ridge)
    kept, values = 1 / (1 + shrinkage * smoother.leverage[0]), np.zeros(len(grid.mass))
    # Smoothing the table plus the binned residual cancels the blur of binning and interpolating.
    for _ in range(_DEBLURRING_STEPS):
        residual = exact.y - grid.reader @ values
        values = kept * smoother(grid.mass * values + (weight * residual) @ grid.reader)[0]
    table, share = (a.reshape(grid.shape) for a in (exact.mean + values, grid.mass / weight.sum()))
    return Component(axes, table, share, exact.mean), grid.reader @ (kept * smoother.leverage[0])


def _dense_axis(scale: Scale, order: int, bandwidth: float) -> Axis:
    """Put nodes evenly along the window, so close that binning hardly changes a fit."""
    fewest, most = _NODES[order]
    if scale.categorical or len(scale.values) <= 7:
        return Axis(scale.values, scale.categorical, scale.has_missing)
    count = int(np.clip(_NODES_PER_WINDOW * np.ptp(scale.window) / bandwidth, fewest, most))
    even = np.linspace(scale.window[0], scale.window[-1], count)
    nodes = np.interp(even, scale.window, scale.values)
    observed = scale.values if len(scale.values) <= fewest // 2 else np.ravel(scale.gaps)
    return Axis(np.union1d(nodes, observed), has_missing=scale.has_missing)


def _widened(scale: Scale) -> Scale:
    """Continue a fixed window's scale for a quarter of the range beyond each end."""
    if scale.categorical or len(scale.values) < 2:
        return scale
    values, z = (
        np.r_[x[0] - np.ptp(x) / 4, x, x[-1] + np.ptp(x) / 4] for x in (scale.values, scale.linear)
    )
    rank = np.pad(scale.rank, 1, mode="edge")
    return replace(scale, values=values, linear=z, curved=z, window=z, rank=rank)
