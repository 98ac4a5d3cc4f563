"""How distance is measured along an input."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .rows import standardise
from .spec import Array

#: Share of ranks in an adaptive window; the rest is the input with its tails drawn in.
_RANK_SHARE = 0.2
#: Fewer distinct values than this say nothing about tails.
_TAIL_VALUES = 8
#: A gap is closed when it is a + b / (number of values) times wider than the data on its inner
#: side. The second part allows for chance.
_GAP = (0.5, 50.0)
#: Likewise, the misfit to a normal law that calls for a transform.
_SKEWED = (0.005, 3.0)
#: Where an input is compared with a normal law.
_SCORES = np.linspace(-2.5, 2.5, 31)


class Break(NamedTuple):
    """A stretch of an input that no window reaches across."""

    low: float
    high: float


@dataclass(frozen=True)
class Scale:
    """Coordinates of an input's distinct ``values``, each with unit variance.

    ``linear`` is the input with its far ``gaps`` closed. ``curved`` also draws in heavy
    tails, and is ``linear`` itself where they are light. ``rank`` runs from 0 to 1, and
    ``window`` lies between those two. A categorical input has its codes for them all.
    """

    values: Array
    linear: Array
    curved: Array
    window: Array
    rank: Array
    gaps: tuple[Break, ...] = ()
    categorical: bool = False
    has_missing: bool = False

    @property
    def size(self) -> int:
        """The number of distinct values, missing included."""
        return len(self.values) + self.has_missing

    def at(self, coordinate: Array, x: Array, missing: float = 0.0) -> Array:
        """Read one of the coordinates at input values."""
        return np.where(np.isnan(x), missing, np.interp(x, self.values, coordinate))


def learn_scale(x: Array, weight: Array, n_levels: int, adaptive: bool) -> Scale:
    """Learn an input's scale."""
    if n_levels:
        codes = np.arange(n_levels, dtype=float)
        return Scale(codes, codes, codes, codes, codes / n_levels, categorical=True)
    present = ~np.isnan(x)
    has_missing = not present.all()
    x, weight = (x[present], weight[present]) if present.any() else (np.zeros(1), np.ones(1))
    values, inverse = np.unique(x, return_inverse=True)
    mass = np.bincount(inverse, weight)
    rank = _mid_ranks(mass)
    if not adaptive or len(values) <= 2:
        z = standardise(values, mass)[0]
        return Scale(values, z, z, z, rank, has_missing=has_missing)
    closed, far = _close_gaps(values)
    linear = standardise(closed, mass)[0]
    curved = _draw_in_tails(linear, mass)
    blend = (1 - _RANK_SHARE) * curved + _RANK_SHARE * standardise(rank, mass)[0]
    gaps = tuple(Break(values[i], values[i + 1]) for i in np.flatnonzero(far))
    window = standardise(blend, mass)[0]
    return Scale(values, linear, curved, window, rank, gaps, has_missing=has_missing)


def _mid_ranks(mass: Array) -> Array:
    total = np.cumsum(mass)
    return (total - mass / 2) / total[-1]


def _close_gaps(values: Array) -> tuple[Array, Array]:
    """Shorten the gaps that would let a few far values set the scale of all the rest."""
    steps = np.diff(values)
    far = np.zeros(len(steps), dtype=bool)
    if len(values) < _TAIL_VALUES:
        return values, far
    trim, upper = len(values) // 20, np.arange(len(steps)) >= len(steps) / 2
    # Closing one gap can expose another beyond it.
    for _ in range(5):
        inner = np.where(upper, values[:-1] - values[trim], values[-1 - trim] - values[1:])
        found = steps > (_GAP[0] + _GAP[1] / len(values)) * inner
        if not found.any():
            break
        far |= found
        steps[far] = 0.05 * inner[found].min()
        values = np.concatenate([[0.0], np.cumsum(steps)])
    return values, far


def _draw_in_tails(z: Array, mass: Array) -> Array:
    """Apply the arcsinh transform that makes z most nearly normal, if it clearly helps.

    The family spans the identity, the logarithm and their two-sided mixtures, and is
    smooth, unlike empirical normal scores.
    """
    if len(z) < _TAIL_VALUES:
        return z
    # An atom would otherwise fill most quantiles, and hide the shape of the rest.
    capped = np.minimum(mass, max(0.05 * mass.sum(), np.median(mass)))
    quantiles = np.interp(ndtr(_SCORES), _mid_ranks(capped), z)
    width = quantiles[-10] - quantiles[9]
    centres = np.concatenate([z[:1], quantiles[3:-1:4], z[-1:]])[:, None, None]
    widths = width * np.geomspace(0.003, 1.5, 10)[:, None]
    if width <= 0 or (plain := _misfit(quantiles)) < _SKEWED[0] + _SKEWED[1] / mass.sum():
        return z
    misfit = _misfit(np.arcsinh((quantiles - centres) / widths))
    i, k = np.unravel_index(misfit.argmin(), misfit.shape)
    if misfit[i, k] > plain / 2:
        return z
    return standardise(np.arcsinh((z - centres[i, 0, 0]) / widths[k, 0]), mass)[0]


def _misfit(quantiles: Array) -> Array:
    """One minus the squared correlation with normal quantiles, along the last axis."""
    centred = quantiles - quantiles.mean(axis=-1, keepdims=True)
    return 1 - (centred @ _SCORES) ** 2 / ((centred**2).sum(axis=-1) * (_SCORES @ _SCORES))
