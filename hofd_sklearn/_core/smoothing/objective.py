"""The leave-one-out error of a term's local fit, computed on its grid without the rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grids.grid import Grid
from ..spec import Array
from .binned import BinnedFit
from .polynomial import Choice

#: Plain leave-one-out undersmooths now and then, and badly; charging a little more for
#: each degree of freedom prevents that at a small cost in bias.
DF_COST = 1.3
#: A node's leverage overstates that of the rows it holds only a part of.
_MAX_SHARED_LEVERAGE = 0.7
#: Leaving a row out adds at most this many mean squared residuals, or one far row would decide.
_MAX_SURPRISE = 30.0
#: The narrowest bandwidth scanned, over half the shortest wavelength in the response.
_DETAIL = 0.3


class Score(NamedTuple):
    """A candidate's estimated squared error and its degrees of freedom beyond the trend."""

    error: float
    df: float
    choice: Choice | None


def df_penalty(df: Array | float, total: float, cost: float = DF_COST) -> Array:
    """Return the factor from squared residuals to prediction error, for ``total`` rows."""
    spent = cost * df / total
    # Past the pole of generalised cross-validation the penalty must still keep rising.
    excess = np.minimum(np.maximum(spent - 0.9, 0.0), 10.0)  # np.clip is slow on tiny arrays.
    return np.exp(20 * excess) / np.maximum(1 - spent, 0.1) ** 2


class Objective:
    """Scores fits to the response "``values`` plus ``residual``", less its part in ``basis``.

    Each row counts as split among its nodes. ``other_df`` is spent by the rest of the model.
    """

    def __init__(
        self,
        grid: Grid,
        values: Array,
        residual: Array,
        basis: Array,
        other_df: float,
        cost: float = DF_COST,
    ) -> None:
        self.grid, self._other_df, self._cost = grid, other_df, cost
        rows, on = grid.rows, grid.occupied
        weighted, self._mass = rows.weight * residual, grid.mass[on]
        #: The mean squared residual, and the residual's and the response's weighted sums.
        self.noise = float(weighted @ residual) / rows.total
        self.binned = grid.binning.spread(weighted)
        self.sums = grid.mass * values + self.binned
        self.sums -= grid.mass * (basis @ self.sums @ basis)
        # Where the noise is only matters through leverages, which many rows make tiny.
        squares = (
            self.noise * grid.mass if rows.are_many else grid.binning.spread(weighted * residual)
        )
        self.squares = squares[on]
        self._scatter = self.squares - self.binned[on] ** 2 / self._mass
        self._means = self.sums[on] / self._mass
        self._trend = (basis[:, on] ** 2).sum(axis=0)
        self._surprise = _MAX_SURPRISE * self.noise * np.maximum(self._mass, grid.unit)

    def unsmoothed(self) -> Score:
        """Score leaving the term to the trend."""
        error, _ = self._errors(np.zeros(len(self._mass)), self._trend.copy())
        return Score(float(error), 0.0, None)

    def best(
        self,
        fit: BinnedFit,
        bandwidth: tuple[float, ...],
        degrees: Sequence[int],
        shrinkages: Array,
    ) -> Score:
        """Score one window with its best degree and shrinkage."""
        on = self.grid.occupied
        leverage = fit.leverage.take(on, axis=1)
        kept = 1 / (1 + shrinkages[:, None, None] * leverage)
        total_leverage = kept * np.maximum(leverage - self._trend, 0.0)
        total_leverage += self._trend
        kept *= fit(self.sums).take(on, axis=1)
        error, df = self._errors(kept, total_leverage)
        s, d = divmod(int(error.argmin()), len(degrees))
        beyond = df[s, d] - (self._trend * self.grid.unit) @ self._mass
        choice = Choice(bandwidth, degrees[d], float(shrinkages[s]))
        return Score(float(error[s, d]), max(float(beyond), 0.0), choice)

    def _errors(self, fitted: Array, leverage: Array) -> tuple[Array, Array]:
        """Return the error and degrees of freedom of fits at the occupied nodes, in place."""
        loss, total = fitted, self.grid.rows.total
        loss -= self._means
        loss *= loss
        loss *= self._mass
        loss += self._scatter
        most = np.maximum(self._mass * leverage, _MAX_SHARED_LEVERAGE)
        leverage *= self.grid.unit
        own = np.minimum(leverage, most, out=leverage)
        df = own @ self._mass
        # Leaving out adds loss * (1 / (1 - own)**2 - 1).
        own -= 1 + 1e-6
        added = np.abs(loss, out=most)
        added *= 1 / (own * own) - 1
        np.minimum(added, self._surprise, out=added)
        # With even noise and leverage, the error would now be this many times the loss. The
        # rest of the penalty is for other terms, and for nearing as many df as rows.
        paid = 1 + self._cost * (1 / np.maximum(1 - df / total, 1e-3) ** 2 - 1)
        rest = df_penalty(df + self._other_df, total, self._cost) / paid
        return (loss.sum(axis=-1) + self._cost * added.sum(axis=-1)) * rest, df


def finest_detail(objective: Objective, margin: float) -> float:
    """Guess cheaply the narrowest bandwidth worth a scan; infinite if no local fit is.

    For one input, it comes from the length of the best cosine series, which must pay for
    its degrees of freedom with ``margin`` to spare.
    """
    grid = objective.grid
    scale, on = grid.scales[0], grid.occupied
    if len(grid.term) > 1 or scale.categorical or scale.has_missing or len(on) < 8:
        return 0.0 if len(on) > len(grid.basis) else np.inf
    waves, basis = grid.waves(np.arange(2, len(on) // 2))[:, on], grid.basis[:, on]
    waves -= (waves * grid.mass[on]) @ basis.T @ basis
    variance = waves**2 @ (grid.unit * objective.squares)
    evidence = np.cumsum((waves @ objective.sums[on]) ** 2 / (variance + 1e-300) - 2)
    if evidence.max() < margin:
        return np.inf
    return float(_DETAIL * np.ptp(scale.window) / (2 + evidence.argmax()))
