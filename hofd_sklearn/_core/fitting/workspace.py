"""What all the models tried on one set of rows share, so that it is computed once."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor

import numpy as np

from ..grids.features import Diagonal
from ..grids.grid import Breaks, Grid
from ..grids.rows import Rows
from ..grids.scales import Scale
from ..smoothing.binned import BinnedFit, fit_binned
from ..smoothing.polynomial import Ridge, Sites, make_sites
from ..spec import Array, Smoothing, Solver, Term
from .screening import Screen

#: Enough to steady a local fit that has almost no rows, and too little to bias the others.
RIDGE = Ridge(0.1, 0.3)
#: Local systems kept for reuse. Each takes under a megabyte while the rows are few.
_REMEMBERED = 400


class Workspace:
    """Rows, their scales, and caches of grids and solved local systems."""

    def __init__(
        self,
        rows: Rows,
        scales: Sequence[Scale],
        smoothing: Smoothing,
        solver: Solver,
        pool: Executor | None = None,
        strengths: dict[int, float] | None = None,
    ) -> None:
        self.rows, self.scales, self.smoothing = rows, scales, smoothing
        self.solver, self.pool = solver, pool
        self._screens: dict[int, Screen] = {}
        self._grids: dict[tuple[Term, Breaks, Diagonal | None], Grid] = {}
        self._sites: dict[Grid, list[Sites]] = {}
        self._fits: dict[tuple[Grid, tuple[float, ...], tuple[int, ...]], BinnedFit] = {}
        self.strengths = strengths or {}

    def grid(
        self, term: Term, breaks: Breaks | None = None, diagonal: Diagonal | None = None
    ) -> Grid:
        """Return a term's grid."""
        key = term, breaks or ((),) * len(term), diagonal
        if key not in self._grids:
            self._grids[key] = Grid(
                term, self.rows, self.scales, key[1], pool=self.pool, diagonal=diagonal
            )
        return self._grids[key]

    def release(self, keep: Iterable[Grid]) -> None:
        """Forget every other grid, if grids are large enough to matter."""
        if self.rows.are_many:
            self._grids = {(grid.term, grid.breaks, grid.diagonal): grid for grid in keep}
            self._sites.clear()
            self._fits.clear()

    def sites(self, grid: Grid, values: Sequence[Array]) -> list[Sites]:
        """Describe points along each of a grid's axes to a local fit."""
        return [
            make_sites(scale, x, breaks, scale.curved)
            for scale, x, breaks in zip(grid.scales, values, grid.breaks, strict=True)
        ]

    def fit(self, grid: Grid, bandwidth: tuple[float, ...], degrees: tuple[int, ...]) -> BinnedFit:
        """Return the local fits of one window on a grid."""
        key = grid, bandwidth, degrees
        fit = self._fits.pop(key, None)
        if fit is None:
            if grid not in self._sites:
                self._sites[grid] = self.sites(grid, grid.values)
            mass, kernel = grid.mass.reshape(grid.shape), self.smoothing.kernel
            fit = fit_binned(self._sites[grid], mass, kernel, bandwidth, degrees, RIDGE)
        self._fits[key] = fit
        if len(self._fits) > (2 if self.rows.are_many else _REMEMBERED):
            del self._fits[next(iter(self._fits))]
        return fit

    def screen(self, size: int) -> Screen:
        """Return the screening tests on at most ``size`` rows."""
        size = min(size, len(self.rows))
        if size not in self._screens:
            self._screens[size] = Screen(self.rows, self.scales, size)
        return self._screens[size]

    def strength(self, j: int) -> float:
        """Return about how much of y an input explains alone."""
        if j not in self.strengths:
            grid, scale = self.grid((j,)), self.scales[j]
            sums = grid.binning.spread(self.rows.weight * self.rows.y)
            waves = np.cos(
                np.arange(1, 5)[:, None] * np.pi * scale.at(scale.rank, grid.values[0], 0.5)
            )
            self.strengths[j] = float(((waves @ sums) ** 2).sum())
        return self.strengths[j]

    def in_order(self, terms: Iterable[Term]) -> list[Term]:
        """Sort terms by order and strength, so that no result depends on column order."""
        return sorted(terms, key=lambda u: (len(u), sorted(-self.strength(j) for j in u), u))

    def report(self, stage: str) -> None:
        """Tell the caller that a sweep has ended."""
        if self.solver.on_sweep:
            self.solver.on_sweep(stage)
