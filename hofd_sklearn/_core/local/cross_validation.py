"""Choosing a term's window by leave-one-out error, computed on a coarse grid."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..component import Axis
from ..kernels import GLOBAL
from ..scales import Scale
from ..spec import Array
from .binned import BinnedSmoother, Grid
from .polynomial import Ridge, Window

#: The bandwidths tried.
_LADDER = (GLOBAL, *(float(f"{2.0 * 2 ** (-k / 2):.3g}") for k in range(22)))
#: By a term's order, c, e and m in "c * n**e nodes per axis, and at most m". They grow fast
#: enough that the interpolation error stays below the statistical one.
_RESOLUTION = {1: (10.0, 1 / 4, 700), 2: (6.0, 0.19, 170), 3: (3.4, 1 / 6, 23)}
#: A bandwidth spans at least this many cells.
_FINEST = 0.6
#: Plain leave-one-out undersmooths now and then, and badly, unless the fit is shrunk. Charging
#: more for each degree of freedom (Wood's gamma) prevents that at a small cost in bias.
_GAMMA = 1.8
#: A node's leverage overstates that of the rows of which it holds only a part.
_MAX_SHARED_LEVERAGE = 0.7
#: A node with less weight than this holds only rounding error.
_EMPTY = 1e-9
_DEGREES = range(4)
#: Shrinkages are tried in this ratio, from its given power up to the weight of all the rows.
_SHRINKAGE_RATIO, _LEAST_POWER = 1.5, -14
#: In rungs of the ladder: where the scan starts after the global fit, its step, and the long
#: step with which the descent starts if there are several bandwidths.
_SCAN_START, _SCAN_STEP, _LONG_STEP = 3, 2, 3


class CrossValidation:
    """The leave-one-out error of local fits to y. Leaving a row out removes ``unit`` of it."""

    def __init__(
        self,
        scales: Sequence[Scale],
        columns: Sequence[Array],
        y: Array,
        weight: Array,
        unit: Array,
    ) -> None:
        factor, exponent, most = _RESOLUTION[len(scales)]
        self._total = weight.sum()
        self._count = int(min(factor * max(self._total, len(y)) ** exponent, most)) | 1
        self._grid = grid = Grid(scales, [_axis(s, self._count) for s in scales], columns, weight)
        self._sums = (weight * y) @ grid.reader
        self._occupied = on = np.flatnonzero(grid.mass > _EMPTY)
        self._mass = grid.mass[on]
        self._means = self._sums[on] / self._mass
        self._scatter = ((weight * y**2) @ grid.reader)[on] - self._mass * self._means**2
        self._unit = ((weight * unit) @ grid.reader)[on] / self._mass

    def errors(self, smoother: BinnedSmoother, shrinkages: Array, gamma: float) -> Array:
        """Return the sum of squared errors, by shrinkage and degree."""
        leverage = smoother.leverage[:, self._occupied]
        # A penalty on the intercept is a rank-one change of the local system.
        kept = 1 / (1 + shrinkages[:, None, None] * leverage)
        fitted, leverage = kept * smoother(self._sums)[:, self._occupied], kept * leverage
        loss = self._scatter + self._mass * (fitted - self._means) ** 2
        most = np.maximum(self._mass * leverage, _MAX_SHARED_LEVERAGE)
        own = np.minimum(self._unit * leverage, most)
        added = np.abs(loss) * (1 / (1 + 1e-6 - own) ** 2 - 1)
        # The charge grows further as the degrees of freedom near the number of rows.
        spent = own @ self._mass / self._total
        return (loss + gamma * added).sum(axis=-1) / (1.001 - spent**2) ** (2 * gamma - 2)

    def best(
        self,
        kernel: str,
        ridge: Ridge,
        bandwidth: tuple[float, ...] | None,
        degree: int | None,
        shrinkage: float | None,
    ) -> Window:
        """Return the window of least error, choosing whatever is None."""
        scales = self._grid.scales
        degrees = _DEGREES if degree is None else [degree]
        shrinkages, gamma = np.array([shrinkage]), _GAMMA
        if shrinkage is None:
            powers = np.arange(_LEAST_POWER, np.log(self._total + 4) / np.log(_SHRINKAGE_RATIO))
            shrinkages, gamma = _SHRINKAGE_RATIO**powers, 1.0

        @cache
        def score(h: tuple[float, ...]) -> tuple[float, Window]:
            smoother = BinnedSmoother(self._grid, kernel, h, degrees, ridge)
            errors = self.errors(smoother, shrinkages, gamma)
            s, d = divmod(int(errors.argmin()), len(degrees))
            return errors[s, d], Window(h, degrees[d], float(shrinkages[s]))

        if bandwidth:
            return score(bandwidth)[1]
        last = np.array([_last_rung(scale, self._count) for scale in scales])

        def at(rungs: Array) -> tuple[float, Window]:
            return score(tuple(_LADDER[k] for k in rungs))

        def best_of(places: Array) -> Array:
            return min(np.clip(places, 0, last), key=lambda rungs: at(rungs)[0])

        # The error is flat until a window resolves the signal, so a scan precedes the descent.
        best = best_of(np.r_[0, _SCAN_START : last.max() + _SCAN_STEP : _SCAN_STEP][:, None])
        steps = np.eye(len(last), dtype=int)
        for stride in (_LONG_STEP, 1) if len(last) > 1 else (1,):
            moves = stride * np.vstack([0 * last, -steps, steps])
            while ((better := best_of(best + moves)) != best).any():
                best = better
        return at(best)[1]


def _axis(scale: Scale, count: int) -> Axis:
    """Put nodes on observed values, evenly along the window, and at the ends of gaps."""
    nodes = scale.values
    if len(nodes) > count and not scale.categorical:
        targets = np.linspace(scale.window[0], scale.window[-1], count)
        nearest = np.rint(np.interp(targets, scale.window, np.arange(len(nodes))))
        nodes = np.union1d(nodes[nearest.astype(np.intp)], np.ravel(scale.gaps))
    return Axis(nodes, scale.categorical, scale.has_missing)


def _last_rung(scale: Scale, count: int) -> int:
    """Return the place on the ladder of the least bandwidth that the nodes can resolve."""
    if scale.categorical or len(scale.values) <= 1:
        return 0
    least = _FINEST * np.ptp(scale.window) / count
    return sum(h >= least for h in _LADDER[1:])
