"""How far the errors of a term's pieces cancel, as those of a season and a trend do."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..decomposition.hierarchy import Loadings
from ..grid import Axes, Points, shape_of
from ..model.basis import Basis
from ..rows import Rows
from ..spec import Array, Term
from .columns import Calendar

#: The rows over which the errors' covariances are averaged.
_ROWS = 500


class Overlaps:
    """The pieces of each term that has several, at some rows, for each function of the design."""

    def __init__(
        self,
        calendar: Calendar,
        loadings: Mapping[Term, Loadings],
        axes: Mapping[Term, Axes],
        rows: Rows,
    ) -> None:
        self._pieces: dict[Term, list[tuple[Array, Array]]] = {}
        split = {calendar.folded(u) for u in loadings if calendar.folded(u) != u}
        # Even steps through the weight make the rows count alike.
        steps = (np.arange(_ROWS) + 0.5) / _ROWS * rows.total
        chosen = np.searchsorted(np.cumsum(rows.weight), steps)
        points = Points([x[chosen] for x in rows.columns])
        for term, (places, tables) in loadings.items():
            if calendar.folded(term) in split and len(places):
                basis = Basis(term, axes[term], (tables.reshape(-1, *shape_of(axes[term])),))
                self._pieces.setdefault(calendar.folded(term), []).append(
                    (places, basis.at(points))
                )

    def excess(self, covariance: Array) -> dict[Term, float]:
        """Return by how much the mean variance of each sum exceeds that of its pieces apart."""
        found = {}
        for term, pieces in self._pieces.items():
            together = np.zeros((len(covariance), _ROWS))
            for places, values in pieces:
                np.add.at(together, places, values)
            used = np.flatnonzero(together.any(axis=1))
            apart = sum(_mean_variance(covariance, *piece) for piece in pieces)
            found[term] = _mean_variance(covariance, used, together[used]) - apart
        return found


def _mean_variance(covariance: Array, places: Array, values: Array) -> float:
    return float(np.vdot(covariance[np.ix_(places, places)] @ values, values) / _ROWS)
