"""One term of a model being fitted: its share of the trend, and its local part."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..grids.grid import Grid
from ..grids.nodes import transfer
from ..smoothing.polynomial import Choice
from ..spec import Array
from .local import LocalBlock


@dataclass(frozen=True)
class TermFit:
    """A term's trend coefficients and local values. Without a ``choice`` it has no local part."""

    grid: Grid
    trend: Array
    values: Array
    choice: Choice | None = None
    block: LocalBlock | None = None
    local_df: float = 0.0
    trend_df: float = 0.0
    #: The mean squared residual when all its bandwidths were last scanned, and when its
    #: choice was last refined.
    scanned_at: float = np.inf
    tuned_at: float = np.inf
    #: Each feature's inner product with the residual, when the term was last tuned.
    gradient: Array | None = None

    @classmethod
    def zero(cls, grid: Grid) -> TermFit:
        """Return the term before any fitting."""
        return cls(grid, np.zeros(len(grid.features)), np.zeros(len(grid.mass)))

    @property
    def table(self) -> Array:
        """The whole term on its grid."""
        return self.trend @ self.grid.features + self.values

    @property
    def df(self) -> float:
        """The term's degrees of freedom."""
        return self.local_df + self.trend_df

    def moved(self, grid: Grid) -> TermFit:
        """Return nearly the same function on another grid. It must be tuned before a solve."""
        whole, values = (
            transfer(table.reshape(self.grid.shape), self.grid.axes, grid.axes).ravel()
            for table in (self.table, self.values)
        )
        values = values - grid.basis @ (grid.mass * values) @ grid.basis
        same = (self.grid.breaks, self.grid.diagonal) == (grid.breaks, grid.diagonal)
        used, root = np.flatnonzero(self.trend) if same else slice(None), np.sqrt(grid.mass)
        trend = np.zeros(len(grid.features))
        design = (grid.features[used] * root).T
        trend[used] = np.linalg.lstsq(design, (whole - values) * root, rcond=None)[0]
        gradient = np.zeros(len(trend)) if same else None
        scanned_at = self.scanned_at if same and self.choice else np.inf
        return replace(
            self,
            grid=grid,
            trend=trend,
            values=values,
            block=None,
            scanned_at=scanned_at,
            gradient=gradient,
        )
