"""Finding a jump or kink along a slanted line in a pair, as in ``a > b`` or ``max(a, b)``.

As for breaks along an axis, a cosine series stands in for the local fit.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from ..grids.features import Diagonal
from ..grids.grid import Grid
from ..grids.scales import Scale
from ..smoothing.objective import DF_COST
from ..spec import Array, Term
from .model import Model

#: What a diagonal must save, in noise variances: it is the best of very many lines.
_COST = 25.0
#: A true one does most of the local fit's work, and leaves at most this share of the pair's
#: degrees of freedom. A false one can gain from its finer grid and fresh tuning alone.
_DF_LEFT = 2 / 3
#: The local degrees of freedom from which a pair may be hiding one.
_SUSPICIOUS_DF = 4.0
#: With fewer values, an input's grid is already about as fine as its data.
_FEW_VALUES = 24
#: The scan's steps: in angle, and in standard deviations across the line.
_TURN, _SHIFT = np.pi / 16, 0.25
#: It leaves out the axes, and lines further than this from the centre.
_ANGLES, _REACH = _TURN * np.r_[1:8, 9:16], 1.75
#: Each round of locating a line on the rows makes those steps smaller by this factor.
_ROUNDS, _ZOOM = 10, 0.7
#: The highest frequency of the series; in a product, of the two frequencies together.
_WAVES = 8


def find_diagonal(model: Model, term: Term) -> Diagonal | None:
    """Return a line with which a pair promises a smaller error, if there is one."""
    fit, rows = model.fits[term], model.space.rows
    if len(term) != 2 or fit.local_df < _SUSPICIOUS_DF or model.is_exact:
        return None
    if any(s.categorical or s.has_missing or s.size < _FEW_VALUES for s in fit.grid.scales):
        return None
    grid, noise = model.space.grid(term), model.error / rows.total
    response = model.residual + fit.grid.binning.read(fit.table)
    (series, ends), price = _series(grid), 2 * DF_COST * noise

    on = grid.occupied
    nodes = [x.ravel()[on] for x in np.meshgrid(*grid.values, indexing="ij")]
    means = grid.binning.spread(rows.weight * response)[on] / grid.mass[on]
    coarse = _Regression(grid.scales, nodes, grid.mass[on], means, series[:, on], ends, price)
    lines = coarse.parallels(_ANGLES, _SHIFT)
    errors = [coarse.errors(lines, is_kink, _SHIFT) for is_kink in (False, True)]
    # The grid blurs a break, so it shows only part of the saving, and only the angle for sure.
    if np.min(errors) > coarse.smooth_errors.min() - _COST * noise / 2:
        return None

    points, at_rows = [rows.columns[j] for j in term], [grid.binning.read(f) for f in series]
    fine = _Regression(grid.scales, points, rows.weight, response, np.array(at_rows), ends, price)
    error, line = min(
        _locate(fine, lines[errors[is_kink].argmin(), 0], is_kink) for is_kink in (False, True)
    )
    # The series pays for additive waves that the real fit leaves to the main terms.
    return line if error < model.squares + price * (fit.df + ends[0]) else None


def diagonal_pays(before: Model, after: Model, term: Term) -> bool:
    """Tell whether a pair's diagonal has made the real fit both better and simpler."""
    is_better = before.error - after.error > _COST * after.error / after.space.rows.total
    return is_better and after.fits[term].df < _DF_LEFT * before.fits[term].df


def _series(grid: Grid) -> tuple[Array, Array]:
    """Return the trend, waves in each input, then their products; and where it may be cut."""
    first, second = (grid.waves(np.arange(_WAVES + 1), axis) for axis in range(2))
    pairs = [pair for pair in product(range(_WAVES + 1), repeat=2) if 0 < sum(pair) <= _WAVES]
    level = np.array([sum(pair) * all(pair) for pair in pairs])
    tables = np.array([np.outer(first[i], second[j]).ravel() for i, j in pairs])
    ends = len(grid.basis) + np.cumsum(np.unique(level, return_counts=True)[1])
    return np.vstack([grid.basis, tables[np.argsort(level, kind="stable")]]), ends


class _Regression:
    """A response at weighted points, fitted by a series cut at the best of its ``ends``.

    An error is the sum of squared residuals, plus ``price`` for each function of the series.
    """

    def __init__(
        self,
        scales: list[Scale],
        points: list[Array],
        weight: Array,
        response: Array,
        series: Array,
        ends: Array,
        price: float,
    ) -> None:
        linear = [s.at(s.linear, x) for s, x in zip(scales, points, strict=True)]
        self._points = np.array([*linear, np.ones(len(weight))])
        self._root = np.sqrt(weight)
        self._basis = np.linalg.qr((series * self._root).T)[0]
        self._last = np.minimum(ends, self._basis.shape[1]) - 1
        self._target = self._root * response
        self._fitted = self._target @ self._basis
        explained = np.cumsum(self._fitted**2)[self._last]
        self.smooth_errors = self._target @ self._target - explained + price * ends

    def _across(self, lines: Array) -> Array:
        angle, offset = lines.T
        return np.column_stack([np.cos(angle), np.sin(angle), -offset]) @ self._points

    def parallels(self, angles: Array, step: float) -> Array:
        """Return lines through all the points, as rows of an angle and an offset."""
        across = self._across(np.column_stack([angles, np.zeros(len(angles))]))
        spreads = np.sqrt(np.average(across**2, axis=1, weights=self._root**2))
        offsets = np.outer(spreads, np.arange(-_REACH, _REACH + step / 2, step))
        return np.column_stack([np.repeat(angles, offsets.shape[1]), offsets.ravel()])

    def errors(self, lines: Array, is_kink: bool, blur: float) -> Array:
        """Return the error with a kink at each line, or a jump that rises ``blur`` each side."""
        shapes = self._across(lines)
        shapes = np.abs(shapes, out=shapes) if is_kink else shapes.clip(-blur, blur, out=shapes)
        shapes *= self._root
        along, lengths = shapes @ self._basis, np.einsum("ij,ij->i", shapes, shapes)[:, None]
        overlap = (shapes @ self._target)[:, None] - np.cumsum(along * self._fitted, axis=1)
        left = np.maximum(lengths - np.cumsum(along**2, axis=1), 1e-7 * lengths + 1e-300)
        return (self.smooth_errors - (overlap**2 / left)[:, self._last]).min(axis=1)


def _locate(regression: _Regression, angle: float, is_kink: bool) -> tuple[float, Diagonal]:
    """Scan lines of about one angle, and move the best in ever smaller steps."""
    lines = regression.parallels(angle + _TURN * np.array([-0.5, 0, 0.5]), _SHIFT / 2)
    moves = np.array(list(product((0, -1, 1), repeat=2))) * [_TURN, _SHIFT]
    for size in _ZOOM ** np.arange(_ROUNDS + 1) / 3:
        errors = regression.errors(lines, is_kink, size * _SHIFT)
        best = lines[errors.argmin()]
        lines = best + size * moves
    return float(errors.min()), Diagonal(*best.tolist())
