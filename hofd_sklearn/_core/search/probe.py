"""The sums of the residual that show what the model lacks. Those of chunks add up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid import Points
from ..model.input import Input
from ..spec import Array
from .screening import Screen, pair_sums

#: The nodes on which a residual is summed along one input.
_FINE_NODES = 1024


class ResidualSums(NamedTuple):
    """By input, the sums of the working weights and residuals; and the screen's products."""

    mass: dict[int, Array]
    sums: dict[int, Array]
    products: Array


class Probe:
    """Sums a residual along each number, and against the products of a screen's features."""

    def __init__(self, inputs: Sequence[Input], screen: Screen | None) -> None:
        numbers = (x for x in inputs if not x.scale.categorical and x.n_values > 3)
        self.axes = {x.position: x.axis(_FINE_NODES) for x in numbers}
        self.screen = screen

    def sums(self, points: Points, weight: Array, residual: Array, features: Array) -> ResidualSums:
        """Sum over some rows. ``features`` are the screen's at those rows."""
        weighted, mass, sums = weight * residual, {}, {}
        for j, axis in self.axes.items():
            cell, share = points.locate(j, axis)
            nearest, count = cell + (share > 0.5), len(axis.nodes)
            mass[j] = np.bincount(nearest, weight, count)[:count]
            sums[j] = np.bincount(nearest, weighted, count)[:count]
        return ResidualSums(mass, sums, pair_sums(features, weighted))

    def features(self, points: Points) -> Array:
        """Return the screen's features at some rows."""
        return self.screen.features(points) if self.screen else np.zeros((0, len(points)))
