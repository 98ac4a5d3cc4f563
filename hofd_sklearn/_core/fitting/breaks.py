"""Finding jumps and kinks, which no single bandwidth can follow."""

from __future__ import annotations

import numpy as np

from ..component import Component
from ..grids.grid import Grid
from ..grids.scales import Break
from ..smoothing.tuning import DF_COST
from ..spec import Array, Term
from .model import Model

#: A break must save this many noise variances: a search over places finds about half by chance.
PROPOSE, ACCEPT = 14.0, 6.0
#: Nor is it worth its time if it saves less than this share of V(y).
_NEGLIGIBLE = 2e-5
_MAX_BREAKS = {1: 12, 2: 2}
#: Rows on each side of a break, at the least.
_MIN_ROWS = 8


def add_breaks(model: Model, term: Term) -> Model:
    """Return the model with the breaks that clearly help a term, or the model itself."""
    for j in [u[0] for u in model.space.in_order((j,) for j in term)]:
        fit, k = model.fits[term], term.index(j)
        # A jump or a kink first shows as a local part with several degrees of freedom.
        if len(term) > 2 or fit.local_df < 1.5 * len(term) ** 2 or fit.grid.scales[k].categorical:
            continue
        found = _propose(model, term, k)
        if len(found) == len(fit.grid.breaks[k]):
            continue
        breaks = (*fit.grid.breaks[:k], found, *fit.grid.breaks[k + 1 :])
        before, after = model.copy(), model.copy()
        after.add(model.space.grid(term, breaks), like=fit)
        # Both get the same further tuning, so that the break gets no credit for it.
        for trial in (before, after):
            for scan in (trial is after, False):
                trial.tune_trend()
                trial.tune_term(term, scan)
        noise = after.error / model.space.rows.total
        model = after if before.error - after.error > ACCEPT * noise else before
    return model


def _propose(model: Model, term: Term, k: int) -> tuple[Break, ...]:
    """Return an axis's breaks, with those added that a series in that input calls for.

    In a pair the series multiplies the function of the other input that matters most.
    """
    fit, rows = model.fits[term], model.space.rows
    response, weight = model.residual + fit.grid.binning.read(fit.table), rows.weight
    sums = weight * response
    if len(term) == 2:
        partner = fit.grid.binning.read(_partner(fit.grid, fit.table, k))
        sums, weight = sums * partner, weight * partner**2
    breaks, noise = fit.grid.breaks[k], model.error / rows.total
    line = model.space.grid((term[k],), (breaks,))
    series = _Series(line, line.binning.spread(weight), line.binning.spread(sums), noise)
    while len(breaks) < _MAX_BREAKS[len(term)]:
        gain, cell, jump, fitted = series.add_best()
        if gain < max(PROPOSE * noise, _NEGLIGIBLE * rows.total):
            break
        nodes = line.axes[0].nodes
        x = rows.columns[term[k]]
        if jump:
            near = np.flatnonzero(
                (x >= nodes[max(cell - 1, 0)]) & (x <= nodes[min(cell + 2, len(nodes) - 1)])
            )
            left = np.interp(x[near], nodes, fitted[: len(nodes)])
            saving = 2 * jump * (sums[near] - weight[near] * left) - weight[near] * jump**2
            where = _split(x[near], saving, noise) or Break(nodes[cell], nodes[cell + 1])
        else:
            side = 0.1 * min(np.diff(nodes[cell - 1 : cell + 2]))
            where = Break(nodes[cell] - side, nodes[cell] + side)
        if not _is_clear(where, (*breaks, *line.scales[0].gaps)):
            break
        breaks = tuple(sorted((*breaks, where)))
        line = model.space.grid((term[k],), (breaks,))
        series = _Series(line, line.binning.spread(weight), line.binning.spread(sums), noise)
    return breaks


def _partner(grid: Grid, table: Array, k: int) -> Array:
    """Return the leading singular function of a pair along its other axis, as a flat table."""
    mass, table = (np.moveaxis(a.reshape(grid.shape), k, 0) for a in (grid.mass, table))
    own, other = mass.sum(axis=1) + 1e-9, mass.sum(axis=0) + 1e-9
    centred = table - ((mass * table).sum(axis=1) / own)[:, None]
    weighted = np.sqrt(mass) * centred
    function = np.linalg.svd(weighted, full_matrices=False)[2][0] / np.sqrt(other)
    spread = function - (mass @ function / own)[:, None]
    return np.moveaxis(spread, 0, k).ravel() * np.sqrt(other.sum())


class _Series:
    """Nested cosine series on one input's grid, standing in for every bandwidth at once."""

    def __init__(self, line: Grid, mass: Array, sums: Array, noise: float) -> None:
        self._line, self._noise = line, noise
        self._root = np.sqrt(np.maximum(mass, 0.0) + 1e-9)
        self._target = sums / self._root

    def add_best(self) -> tuple[float, int, float, Array]:
        """Return the best break's saving, its node, its jump (0 for a kink) and the rest of the fit."""
        line, root = self._line, self._root
        scale, x, nodes = line.scales[0], line.values[0], line.axes[0].nodes
        below = np.cumsum(line.mass[: len(nodes)])
        cells = np.flatnonzero((below >= _MIN_ROWS) & (below[-1] - below >= _MIN_ROWS))
        if len(nodes) < 8 or not len(cells):
            return 0.0, 0, 0.0, root
        window = scale.at(scale.window, x)
        angle = np.pi * (window - scale.window[0]) / (scale.window[-1] - scale.window[0])
        waves = np.cos(np.arange(1, min(len(nodes) // 2, 48))[:, None] * angle)
        basis = np.linalg.qr((np.concatenate([line.basis, waves]) * root).T)[0]
        linear = scale.at(scale.linear, x)
        steps = x[:, None] > nodes[cells]
        kinks = np.abs(linear[:, None] - linear[cells]) * (cells > 0)
        features = np.concatenate([steps, kinks], axis=1) * root[:, None]
        along, target = basis.T @ features, basis.T @ self._target
        first = len(line.basis) - 1
        length = (features**2).sum(axis=0)
        left = length - np.cumsum(along**2, axis=0)[first:]
        overlap = self._target @ features - np.cumsum(along * target[:, None], axis=0)[first:]
        size = overlap / (np.maximum(left, 0.0) + 1e-9 * length + 1e-300)
        smooth = np.cumsum(target**2 - 2 * DF_COST * self._noise)[first:]
        saving = smooth[:, None] + size * overlap - smooth.max()
        n_waves, best = np.unravel_index(saving.argmax(), saving.shape)
        used, amount = slice(first + n_waves + 1), size[n_waves, best]
        fitted = basis[:, used] @ (target[used] - amount * along[used, best]) / root
        jump = amount if best < len(cells) else 0.0
        return float(saving[n_waves, best]), int(cells[best % len(cells)]), float(jump), fitted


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
        model.add(model.space.grid(term, sharper), like=fit)


def _is_clear(where: Break, others: tuple[Break, ...]) -> bool:
    return not any(where.low < other.high and other.low < where.high for other in others)
