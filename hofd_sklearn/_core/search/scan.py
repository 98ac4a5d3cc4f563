"""The sums of the residual that show what the model lacks. Those of chunks add up."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..calendar.columns import Calendar
from ..component import Axis
from ..data.batch import Batch
from ..model.input import Input
from ..model.joint import Fit
from ..spec import Array
from .screening import Screen, pair_sums

#: The nodes on which a residual is summed along one input.
_FINE_NODES = 1024


class ResidualSums(NamedTuple):
    """By input, the sums of the working weights and residuals; and the screen's products."""

    mass: dict[int, Array]
    sums: dict[int, Array]
    products: Array


@dataclass(frozen=True, eq=False)
class Scan:
    """Sums a residual along each number, and against the products of a screen's features.

    ``shares`` are those of the rows at the nodes of the ``axes``. It also sums in the ``cells`` of
    a calendar's categories.
    """

    axes: Mapping[int, Axis]
    shares: Mapping[int, Array]
    cells: Mapping[int, Axis]
    screen: Screen | None = None

    @classmethod
    def of(cls, inputs: Mapping[int, Input], calendar: Calendar) -> Scan:
        """Return a scan along the inputs that can bend."""
        axes = {j: x.axis(_FINE_NODES) for j, x in inputs.items() if x.can_bend}
        shares = {j: inputs[j].mass_on(axis)[: len(axis.nodes)] for j, axis in axes.items()}
        cells = {j: inputs[j].axis(_FINE_NODES) for j in calendar.hidden if j not in axes}
        return cls(axes, shares, cells)

    def sums(self, fit: Fit, batch: Batch) -> list[ResidualSums]:
        """Sum each predictor's residual over some rows."""
        weights, residuals, _ = fit.likelihood.working(batch, fit.eta(batch))
        features = batch.evaluated(self.screen) if self.screen else np.zeros((0, len(batch.y)))
        masses = [self._totals(batch, weight) for weight in weights]
        found = []
        for k, residual in enumerate(residuals):
            own = k if len(weights) > 1 else 0
            score = weights[own] * residual
            products = pair_sums(features, score)
            found.append(ResidualSums(masses[own], self._totals(batch, score), products))
        return found

    def _totals(self, batch: Batch, values: Array) -> dict[int, Array]:
        axes = {**self.axes, **self.cells}
        return {j: batch.points.totals(j, axis, values) for j, axis in axes.items()}
