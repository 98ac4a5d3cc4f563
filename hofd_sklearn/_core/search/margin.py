"""The residual along one direction, from which curves, breaks and cycles are proposed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..model.factor import inverse_factor
from ..model.input import Input
from ..spec import Array

if TYPE_CHECKING:
    from .view import View

#: The most cycles sought along an input, and the frequencies tried for each.
_MOST_CYCLES, _PADDING = 256, 4
#: A standard deviation so large that the constant is as good as free.
_FLAT = 1e3
#: Neighbouring places give much the same evidence, so an input counts as at most so many.
_PLACES = 20
#: Outliers and ties imitate a break or a cycle far more often than a curve, so those cost more.
_LOCAL_COST = 5.0


@dataclass(frozen=True, eq=False)
class Margin:
    """The working weights, the residuals and the rows, summed at fine nodes.

    ``shared`` has the weighted sums of the model's functions, turned to a unit posterior.
    """

    nodes: Array
    mass: Array
    sums: Array
    shared: Array
    dispersion: float
    rows: Array

    def at(self, x: Input, coordinate: Array) -> Array:
        """Return one of an input's coordinates at the nodes."""
        return np.interp(self.nodes, x.scale.values, coordinate)

    def periodogram(self, t: Array) -> tuple[Array, Array]:
        """Return numbers of cycles along the coordinate t, and each one's log likelihood ratio."""
        most = min(_MOST_CYCLES, len(t) // 4)
        bins = 8 * 2 ** int(np.ceil(np.log2(max(most, 1))))
        cell = np.rint((t - t[0]) / (t[-1] - t[0]) * bins).astype(np.intp)
        waves = np.fft.rfft(np.bincount(cell, self.sums), _PADDING * bins)[: _PADDING * most]
        gains = np.abs(waves) ** 2 / (self.dispersion * self.mass.sum())
        return np.arange(len(waves)) / _PADDING, gains


def whitened(
    functions: Sequence[Array], fits: Sequence[Array], weight: Array, sums: Array
) -> tuple[Array, Array]:
    """Weigh the constant and functions of unit prior, and give them a unit posterior.

    Return first the residual's ``sums``, less what the ``fits`` of those functions have yet to
    take. After a step that fell short, that would pass for a kink at every place.
    """
    stacked = np.concatenate([np.full((1, len(weight)), _FLAT), *functions])
    weighted = stacked * weight
    whitener = inverse_factor(weighted @ stacked.T + np.eye(len(stacked)))
    shared, gradient = whitener @ weighted, stacked @ sums - np.concatenate([[0.0], *fits])
    return sums - whitener @ gradient @ shared, shared


def search_cost(view: View, x: Input) -> float:
    """Return the log of the number of rivals that one place along one input has."""
    return float(np.log(len(view.inputs) * min(x.n_values, _PLACES)))


def local_cost(view: View, x: Input) -> float:
    """Return the log odds against something at one place or frequency along an input."""
    return search_cost(view, x) + _LOCAL_COST
