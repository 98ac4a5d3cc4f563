"""Finding jumps and kinks, which no single bandwidth can follow."""

from __future__ import annotations

import numpy as np

from ..component import Component
from ..grids.grid import Grid
from ..grids.margins import Margins
from ..grids.rows import Rows
from ..grids.scales import Break
from ..spec import Array, Term
from .break_search import suspects
from .model import Model
from .term import TermFit

#: What new breaks must save in the real fit, in noise variances.
_WORTHWHILE = 4.0
#: Many rows show the slight bias of a smooth fit in the tails, which false breaks can patch.
_WORTHWHILE_OF_MANY = 100.0
#: They must also save this share of V(y), or V(y) for one row if that is less.
_NEGLIGIBLE = 1e-4
#: By order, the local degrees of freedom from which a term may be hiding a break.
_SUSPICIOUS_DF = {1: 1.5, 2: 10.0, 3: np.inf}
#: A bandwidth of fewer cells than this is narrow.
_NARROW = 1.5
#: By a term's order, the most breaks along one axis.
_MAX_BREAKS = {1: 12, 2: 3}


def add_breaks(model: Model, term: Term) -> Model:
    """Return the model with the breaks that clearly help a term, or the model itself."""
    for j in [u[0] for u in model.space.in_order((j,) for j in term)]:
        fit, k = model.fits[term], term.index(j)
        if fit.local_df < _SUSPICIOUS_DF[len(term)] or fit.grid.scales[k].categorical:
            continue
        found = _propose(model, term, k)
        if len(found) == len(fit.grid.breaks[k]):
            continue
        breaks = (*fit.grid.breaks[:k], found, *fit.grid.breaks[k + 1 :])
        # Among many rows, a trial that refits every term's trend would double the memory.
        before = model.alone(term) if model.space.rows.are_many else model.copy()
        after = before.copy()
        after.put(fit.moved(model.space.grid(term, breaks, fit.grid.diagonal)))
        # Both get the same further tuning, so that the break gets no credit for it.
        for trial in (before, after):
            for _ in range(2):
                trial.tune_trend()
                trial.tune_term(term)
        noise = after.error / model.space.rows.total
        needed = max(_WORTHWHILE * noise, _least(model.space.rows, noise))
        winner = after if before.error - after.error > needed else before
        if model.space.rows.are_many:
            model.put(winner.fits[term])
            model.space.release(fit.grid for fit in model.fits.values())
        else:
            model = winner
    return model


def is_rough(fit: TermFit) -> bool:
    """Tell whether a term has breaks, or a window so narrow that it may hide some."""
    if any(fit.grid.breaks) or not fit.choice:
        return any(fit.grid.breaks)
    along = zip(fit.choice.bandwidth, fit.grid.scales, fit.grid.shape, strict=True)
    return any(h * size < _NARROW * np.ptp(scale.window) for h, scale, size in along)


def _least(rows: Rows, noise: float) -> float:
    """Return the saving below which a break is not worth its trial."""
    return max(min(_NEGLIGIBLE * rows.total, 1.0), rows.are_many * _WORTHWHILE_OF_MANY * noise)


def _propose(model: Model, term: Term, k: int) -> tuple[Break, ...]:
    """Return an axis's breaks, with those added that a series in that input calls for.

    In a pair the series multiplies the function of the other input that matters most.
    """
    fit, rows = model.fits[term], model.space.rows
    table, partner = fit.table, np.ones(len(rows))
    if len(term) == 2:
        table, function = _varying_slope(fit.grid, table, k)
        partner = fit.grid.binning.read(function)
    sums = rows.weight * partner * (model.residual + fit.grid.binning.read(table))
    weight = rows.weight * partner**2
    breaks, noise = fit.grid.breaks[k], model.error / rows.total
    line = model.space.grid((term[k],), (breaks,))
    found = suspects(
        line,
        line.binning.spread(weight),
        line.binning.spread(sums),
        noise,
        _least(rows, noise),
        _MAX_BREAKS[len(term)] - len(breaks),
        in_pair=len(term) == 2,
    )
    x, nodes = rows.columns[term[k]], line.axes[0].nodes
    for low, high, kink, jump, left in found:
        if kink is None:
            near = np.flatnonzero((x >= low) & (x <= high))
            excess = sums[near] - weight[near] * np.interp(x[near], nodes, left)
            where = _split(x[near], 2 * jump * excess - weight[near] * jump**2, noise)
        else:
            side = 0.05 * min(kink - low, high - kink)
            where = Break(kink - side, kink + side) if kink - side < kink + side else None
        if where and _is_clear(where, (*breaks, *line.scales[0].gaps)):
            breaks = tuple(sorted((*breaks, where)))
    return breaks


def _varying_slope(grid: Grid, table: Array, k: int) -> tuple[Array, Array]:
    """Write a pair as about c(a) f(b), where a is axis k; return that product and f.

    Both are flat tables, centred given a.
    """
    margins = Margins(grid.shape)
    pure = table - margins.read(margins.project(table, grid.mass))
    mass, pure = (np.moveaxis(a.reshape(grid.shape), k, 0) for a in (grid.mass, pure))

    def centred(function: Array, mass: Array) -> Array:
        return function - (mass @ function / (mass.sum(axis=1) + 1e-9))[:, None]

    def slopes(function: Array, mass: Array, table: Array) -> Array:
        weighted = mass * centred(function, mass)
        lengths = weighted @ function
        return (weighted * table).sum(axis=1) / (lengths + 0.01 * lengths.mean() + 1e-300)

    # Alternating least squares, from the line of the table that varies most.
    function = pure[(mass * pure**2).sum(axis=1).argmax()]
    for _ in range(3):
        function = slopes(slopes(function, mass, pure), mass.T, pure.T)
    function /= np.abs(function).max() + 1e-300
    partner = centred(function, mass)
    product = slopes(function, mass, pure)[:, None] * partner
    return np.moveaxis(product, 0, k).ravel(), np.moveaxis(partner, 0, k).ravel()


def _split(x: Array, saving: Array, noise: float) -> Break | None:
    """Locate a jump among rows that each gain ``saving`` from being on its right.

    The break spans the likely places, so that the ramp across it hedges between them.
    """
    values, group = np.unique(x, return_inverse=True)
    if len(values) < 2:
        return None
    gain = -np.cumsum(np.bincount(group, saving))[:-1]
    chance = np.cumsum(np.exp((gain - gain.max()) / (2 * noise)) * np.diff(values))
    first, last = np.searchsorted(chance, chance[-1] * np.array([0.2, 0.8]))
    return Break(values[first], values[last + 1])


def sharpen_breaks(model: Model, term: Term) -> None:
    """Narrow a term's jumps, found on fewer rows, to what the model's rows can tell."""
    fit, rows = model.fits[term], model.space.rows
    function = Component(fit.grid.axes, fit.table.reshape(fit.grid.shape), fit.grid.mass)
    noise, breaks = model.error / rows.total, [list(along) for along in fit.grid.breaks]
    for k, along in enumerate(breaks):
        for index, (low, high) in enumerate(along):
            x, slack = rows.columns[term[k]], 3 * (high - low)
            near = np.flatnonzero((x >= low - slack) & (x <= high + slack))
            at = [rows.columns[j][near] for j in term]
            response = model.residual[near] + function(*at)
            left, right = (
                response - function(*at[:k], np.full(len(near), side), *at[k + 1 :])
                for side in (low, high)
            )
            where = _split(at[k], rows.weight[near] * (left**2 - right**2), noise)
            others = (*along[:index], *along[index + 1 :], *fit.grid.scales[k].gaps)
            if where and where.high - where.low < (high - low) / 2 and _is_clear(where, others):
                along[index] = where
    sharper = tuple(tuple(along) for along in breaks)
    if sharper != fit.grid.breaks:
        model.put(fit.moved(model.space.grid(term, sharper, fit.grid.diagonal)))


def _is_clear(where: Break, others: tuple[Break, ...]) -> bool:
    return not any(where.low < other.high and other.low < where.high for other in others)
