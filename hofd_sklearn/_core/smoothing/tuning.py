"""Choosing a term's bandwidth, degree and shrinkage by leave-one-out error on its grid."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..grids.grid import Grid
from ..grids.nodes import FINEST_WINDOW, n_nodes
from ..spec import Array, Term
from .binned import BinnedFit
from .polynomial import Choice

#: So wide a window that the local polynomial is a global one.
GLOBAL = 100.0
_LADDER = (GLOBAL, *(float(f"{2.0 * 2 ** (-k / 2):.3g}") for k in range(22)))
#: Plain leave-one-out undersmooths now and then, and badly; charging a little more for
#: each degree of freedom prevents that at a small cost in bias (Kim and Gu, 2004).
DF_COST = 1.3
#: A node's leverage overstates that of the rows it holds only a part of.
_MAX_SHARED_LEVERAGE = 0.7

#: Leaving a row out adds at most this many mean squared residuals, or one far row would decide.
MAX_SURPRISE = 30.0
Bandwidth = tuple[float, ...]


class Score(NamedTuple):
    """A candidate's estimated squared error and its degrees of freedom beyond the trend."""

    error: float
    df: float
    choice: Choice | None


def candidate_degrees(term: Term) -> tuple[int, ...]:
    """Return the degrees tried; a cubic in three inputs has too many coefficients."""
    return (0, 1, 2, 3) if len(term) < 3 else (0, 1, 2)


def shrinkages(total: float, near: Choice | None = None) -> Array:
    """Return the shrinkages to try: from next to none to all the rows, or those near the last."""
    if near:
        return np.clip(near.shrinkage * np.array([0.25, 1, 4]), 4.0**-4, None)
    return 4.0 ** np.array([-4, -2, *range(-1, max(1, int(np.log2(total) / 2)))])


def df_penalty(df: Array | float, total: float) -> Array:
    """Return the factor from squared residuals to prediction error, for ``total`` rows."""
    return 1 / np.maximum(1 - DF_COST * df / total, 1e-3) ** 2


@dataclass(frozen=True)
class Objective:
    """Leave-one-out error of smoothing a binned response, computed without the rows.

    ``sums`` is the response's weighted sum at each node, and ``scatter`` its weighted sum
    of squares about the node's mean, at the occupied nodes. ``trend`` is the leverage that
    the trend has there already, ``noise`` is the mean squared residual so far, and
    ``other_df`` is spent by the rest of the model.
    """

    grid: Grid
    sums: Array
    scatter: Array
    trend: Array
    noise: float
    other_df: float

    @classmethod
    def of(
        cls,
        grid: Grid,
        values: Array,
        weighted: Array,
        squares: Array,
        basis: Array,
        other_df: float,
    ) -> Objective:
        """Bin the response "``values`` plus residual", less its part in ``basis``.

        ``weighted`` and ``squares`` are the rows' weights times the residual and its square.
        """
        on, binned = grid.occupied, grid.binning.spread(weighted)
        scatter = grid.binning.spread(squares)[on] - binned[on] ** 2 / grid.mass[on]
        sums = grid.mass * values + binned
        sums -= grid.mass * (basis @ sums @ basis)
        trend, noise = (basis[:, on] ** 2).sum(axis=0), squares.sum() / grid.rows.total
        return cls(grid, sums, np.maximum(scatter, 0.0), trend, noise, other_df)

    def errors(self, fitted: Array, leverage: Array) -> tuple[Array, Array]:
        """Return the error and the degrees of freedom of fits at the occupied nodes."""
        grid = self.grid
        mass, total = grid.mass[grid.occupied], grid.rows.total
        loss = (fitted - self.sums[grid.occupied] / mass) ** 2
        loss *= mass
        loss += self.scatter
        own = np.minimum(grid.unit * leverage, np.maximum(mass * leverage, _MAX_SHARED_LEVERAGE))
        df = own @ mass
        most = loss + MAX_SURPRISE * self.noise * np.maximum(mass, grid.unit)
        loss = np.minimum(loss / np.maximum(1 - own, 1e-4) ** 2, most)
        # Leave-one-out has paid for this term's df once; the rest of the penalty is due.
        rest = df_penalty(df + self.other_df, total) * np.maximum(1 - df / total, 1e-3) ** 2
        return loss.sum(axis=-1) * rest, df

    def unsmoothed(self) -> Score:
        """Score leaving the term to the trend."""
        error, _ = self.errors(np.zeros(len(self.trend)), self.trend)
        return Score(float(error), 0.0, None)

    def best(
        self, fit: BinnedFit, bandwidth: Bandwidth, degrees: Sequence[int], shrinkages: Array
    ) -> Score:
        """Score one window with its best degree and shrinkage."""
        on = self.grid.occupied
        leverage = fit.leverage[:, on]
        kept = 1 / (1 + shrinkages[:, None, None] * leverage)
        added = kept * np.maximum(leverage - self.trend, 0.0)
        error, df = self.errors(kept * fit(self.sums)[:, on], added + self.trend)
        s, d = np.unravel_index(error.argmin(), error.shape)
        base = (self.trend * self.grid.unit) @ self.grid.mass[on]
        choice = Choice(bandwidth, degrees[d], float(shrinkages[s]))
        return Score(float(error[s, d]), max(float(df[s, d] - base), 0.0), choice)


def _ladders(grid: Grid) -> list[tuple[float, ...]]:
    """Return each axis's bandwidths, down to what its nodes can resolve."""
    ladders: list[tuple[float, ...]] = []
    for scale, axis in zip(grid.scales, grid.axes, strict=True):
        if axis.categorical or len(axis.nodes) < 2:
            ladders.append((GLOBAL,))
            continue
        window = scale.at(scale.window, axis.nodes)
        spacing = (window[-1] - window[0]) / n_nodes(len(grid.term), len(grid.rows))
        smallest = max(FINEST_WINDOW * spacing, 0.2 * np.diff(window).min())
        ladders.append(tuple(h for h in _LADDER if h >= smallest))
    return ladders


def search_bandwidth(
    grid: Grid, score: Callable[[Bandwidth], Score], start: Bandwidth | None, climb: bool = True
) -> Score:
    """Scan windows that are equal along all axes, then descend one axis at a time.

    The scan comes first because the error is flat until a window resolves the signal.
    """
    ladders = _ladders(grid)
    seen: dict[tuple[int, ...], Score] = {}

    def best_of(rungs: Iterator[Sequence[int]]) -> tuple[int, ...]:
        for rung in rungs:
            key = tuple(
                min(max(k, 0), len(steps) - 1) for k, steps in zip(rung, ladders, strict=True)
            )
            if key not in seen:
                seen[key] = score(tuple(_LADDER[k] for k in key))
        return min(seen, key=lambda key: seen[key].error)

    def around(rung: tuple[int, ...], stride: int) -> Iterator[Sequence[int]]:
        for axis in range(len(rung)):
            for step in (-stride, stride):
                yield [k + step * (i == axis) for i, k in enumerate(rung)]

    if start is None:
        depth = max(map(len, ladders))
        best = best_of((k,) * len(ladders) for k in (0, *range(3, depth + 1, 2)))
    else:
        best = best_of(iter([[_LADDER.index(h) for h in start]]))
    strides = (3, 1) if start is None and len(ladders) > 1 else (1,)
    for stride in strides if climb else ():
        while (better := best_of(around(best, stride))) != best:
            best = better
    return seen[best]


def search_request(
    objective: Objective,
    fit: Callable[[Bandwidth, tuple[int, ...]], BinnedFit],
    bandwidth: Bandwidth | None,
    degrees: tuple[int, ...],
    shrinkages: Array,
) -> Score:
    """Choose what the user left open: among ``degrees``, and the bandwidth if it is None."""

    def score(h: Bandwidth) -> Score:
        return objective.best(fit(h, degrees), h, degrees, shrinkages)

    return score(bandwidth) if bandwidth else search_bandwidth(objective.grid, score, None)


def shows_structure(objective: Objective) -> bool:
    """Tell cheaply whether a one-input response has anything for a local fit to find.

    It is the order-selection test on a cosine series (Eubank and Hart, 1992).
    """
    grid = objective.grid
    scale, on = grid.scales[0], grid.occupied
    if len(grid.term) > 1 or scale.categorical or scale.has_missing or len(on) < 8:
        return True
    waves = grid.waves(np.arange(2, len(on) // 2))[:, on]
    basis = grid.basis[:, on]
    waves -= (waves * grid.mass[on]) @ basis.T @ basis
    sums = objective.sums[on]
    variance = waves**2 @ (grid.unit * (objective.scatter + sums**2 / grid.mass[on]))
    evidence = np.cumsum((waves @ sums) ** 2 / (variance + 1e-300) - 2)
    return bool(evidence.max() > 2)
