"""The projection of a term with many levels, in time and memory proportional to its table.

Its faces are too large for dense matrices, so conjugate gradients solve the regression. The law
lies between the smooth guess and the sample's own, as far as they differ beyond the counts' noise.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array

from ..conjugate import solve_columns
from ..grid import Axes
from ..spec import Array
from .law import normal_scores, smooth_law
from .margins import Margins
from .projection import distinct_points


class WideProjection:
    """Stands in for `Projection`. The errors of its coefficients are taken as independent."""

    def __init__(
        self, axes: Axes, mass: Array, blocks: Sequence[int] | None, cyclic: Sequence[bool]
    ) -> None:
        self.faces, total = Margins(mass.shape), mass.sum()
        share = mass / total
        guess = total * smooth_law(axes, share, normal_scores(axes, share), total, blocks)
        is_known = blocks is not None and len(set(blocks)) == len(blocks)
        # James and Stein's factor: the variances of the counts add up to their total.
        trust = 0.0 if is_known else 1 - total / max(np.sum((mass - guess) ** 2), total)
        self._law = (trust * mass + (1 - trust) * guess).ravel()
        free = self.faces.numbered(list(map(distinct_points, axes, cyclic)))
        #: Adds up the coefficients that are tied.
        self._pool = csr_array((np.ones(len(free)), (free, np.arange(len(free)))))
        self._counts = self.faces.sums(self._law)
        self.response = diags_array(np.sqrt(trust / (self._counts + 1)), format="csr")

    def under_law(self, tables: Array) -> Array:
        """Return the coefficients on the faces of each line of flat tables."""
        diagonal = self._pool @ self._counts + 1e-14 * self._counts.max()
        sums, sizes = self._sums(tables), self._sums(np.abs(tables))
        return np.asarray(solve_columns(self._times, diagonal, sums, sizes).T @ self._pool)

    def __call__(self, table: Array) -> Array:
        """Return the coefficients on the faces of one flat table."""
        return np.asarray(self.under_law(table[None])[0])

    def error_covariance(self, pure: Array) -> Array:
        """Return the covariance that the sampling of the rows gives the coefficients."""
        variances = self.response.diagonal() ** 4 * self.faces.sums(self._law * pure**2)
        return diags_array(variances, format="csr")  # type: ignore[no-any-return]

    def _sums(self, tables: Array) -> Array:
        return np.asarray(self._pool @ self.faces.sums(self._law * tables).T)

    def _times(self, coefficients: Array) -> Array:
        return self._sums(self.faces.read(coefficients.T @ self._pool))
