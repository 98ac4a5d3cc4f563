"""The sums of the residual that show what the model lacks. Those of chunks add up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid import Points
from ..model.basis import evaluate
from ..model.input import Input
from ..spec import Array
from .screening import Screen, pair_sums

#: The nodes on which a residual is summed along one input.
_FINE_NODES = 1024
#: The screen sees no residual beyond this many standard deviations.
_OUTLIER = 3.0


class ResidualSums(NamedTuple):
    """By input, the sums of the working weights and residuals; and the screen's products."""

    mass: dict[int, Array]
    sums: dict[int, Array]
    products: Array


class Probe:
    """Sums a residual along each number, and against the products of a screen's features."""

    def __init__(self, inputs: Sequence[Input]) -> None:
        numbers = (x for x in inputs if not x.scale.categorical and x.n_values > 2)
        self.axes = {x.position: x.axis(_FINE_NODES) for x in numbers}
        self.shares = {
            x.position: x.mass_on(axis)[: len(axis.nodes)]
            for x in inputs
            if (axis := self.axes.get(x.position))
        }
        self.screen: Screen | None = None

    def sums(self, points: Points, weight: Array, residual: Array, features: Array) -> ResidualSums:
        """Sum over some rows. ``features`` are the screen's at those rows."""
        weighted = weight * residual
        mass = {j: points.totals(j, axis, weight) for j, axis in self.axes.items()}
        sums = {j: points.totals(j, axis, weighted) for j, axis in self.axes.items()}
        # An outlier alone in a rare cell must not bring in a pair.
        limit = _OUTLIER * np.sqrt(weight * np.mean(weighted * residual))
        return ResidualSums(mass, sums, pair_sums(features, np.clip(weighted, -limit, limit)))

    def features(self, points: Points) -> Array:
        """Return the screen's features at some rows."""
        return evaluate(self.screen.bases if self.screen else [], points, np.float32)
