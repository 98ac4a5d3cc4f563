"""How distance is measured along an input."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..component import Axis, Component
from ..spec import Array
from .rows import Rows, standardise

#: Share of ranks in an adaptive window; the rest is the input with its tails drawn in.
_RANK_SHARE = 0.2
#: A gap is wild when it is this many times wider than the data on its inner side, plus
#: the second number over the count of values, since few values leave wide gaps by chance.
_WILD, _WILD_BY_CHANCE = 0.5, 50.0
#: Fewer distinct values than this say nothing about tails.
_FEW_VALUES = 8
#: The outermost values of a sample that leave room for more, and how many more are taken.
_TAIL_VALUES = 100
#: The misfit to a normal law that calls for a transform, which Student's law with 5 degrees of
#: freedom has twice over. Again few rows give some by chance.
_SKEWED, _SKEWED_BY_CHANCE = 0.005, 3.0
#: Where an input is compared with a normal law, and where its ranks are tabulated.
_SCORES = np.linspace(-2.5, 2.5, 31)
_STEPS = np.linspace(0, 1, 257)


class Break(NamedTuple):
    """A stretch of an input that no window reaches across."""

    low: float
    high: float


@dataclass(frozen=True)
class Scale:
    """Coordinates of an input's distinct ``values``, each with unit variance.

    ``linear`` is the input with its wild ``gaps`` closed. ``curved`` also draws in
    heavy tails, and is ``linear`` itself where they are light. Kernels measure
    ``window``. ``rank`` runs from 0 to 1. A categorical input's values are its codes, and
    its coordinates order the levels by their mean output.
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

    def ranks(self, x: Array) -> Array:
        """Return the rank of each of many values, NaN where missing."""
        if self.categorical:
            return self.rank[x.astype(np.intp)]
        # A few hundred steps are fine enough, and far quicker to search than all values.
        steps = np.unique(np.rint(np.interp(_STEPS, self.rank, np.arange(len(self.rank)))))
        values, ranks = (part[steps.astype(np.intp)] for part in (self.values, self.rank))
        return Component((Axis(values),), ranks, ranks, fallback=np.nan)(x)


def learn_scales(rows: Rows, pilot: Rows, adaptive: bool) -> list[Scale]:
    """Learn each input's scale from the pilot rows, and its range from all rows."""
    return [
        _categorical(x, levels, pilot) if levels else _numeric(x, pilot.weight, full, adaptive)
        for x, full, levels in zip(pilot.columns, rows.columns, rows.n_levels, strict=True)
    ]


def widened(scale: Scale) -> Scale:
    """Continue a fixed window's scale for a quarter of the range beyond each end."""
    if scale.categorical or len(scale.values) < 2:
        return scale

    def beyond(coordinate: Array) -> Array:
        reach = (coordinate[-1] - coordinate[0]) / 4
        return np.concatenate([coordinate[:1] - reach, coordinate, coordinate[-1:] + reach])

    z, rank = beyond(scale.linear), np.pad(scale.rank, 1, mode="edge")
    return Scale(beyond(scale.values), z, z, z, rank, has_missing=scale.has_missing)


def _categorical(x: Array, n_levels: int, rows: Rows) -> Scale:
    codes = x.astype(np.intp)
    mass = np.bincount(codes, rows.weight, n_levels)
    means = np.bincount(codes, rows.weight * rows.y, n_levels) / (mass + 1)
    order = np.argsort(means)
    rank = np.empty(n_levels)
    rank[order] = _mid_ranks(mass[order])
    score = standardise(rank, mass + 1e-9)[0]
    return Scale(np.arange(n_levels, dtype=float), score, score, score, rank, categorical=True)


def _numeric(x: Array, weight: Array, full: Array, adaptive: bool) -> Scale:
    full, is_sample = np.ascontiguousarray(full), len(x) < len(full)
    ends = np.array([full.min(), full.max()])
    has_missing = bool(np.isnan(ends[0]))
    if has_missing:
        ends = np.array([np.fmin.reduce(full), np.fmax.reduce(full)])
        ends = np.nan_to_num(ends)
        present = ~np.isnan(x)
        x, weight = x[present], weight[present]
    values, inverse = np.unique(np.concatenate([x, ends]), return_inverse=True)
    mass = np.bincount(inverse, np.concatenate([weight, [1e-12, 1e-12]]))
    rank = _mid_ranks(mass)
    if not adaptive or len(values) < 3:
        z = standardise(values, mass)[0]
        return Scale(values, z, z, z, rank, has_missing=has_missing)
    closed, wild = _close_gaps(values)
    linear = standardise(closed, mass)[0]
    curved = _draw_in_tails(linear, mass)
    blend = (1 - _RANK_SHARE) * curved + _RANK_SHARE * standardise(rank, mass)[0]
    gaps = tuple(Break(values[i], values[i + 1]) for i in np.flatnonzero(wild))
    window = standardise(blend, mass)[0]
    scale = Scale(values, linear, curved, window, rank, gaps, has_missing=has_missing)
    return _with_tails(scale, full) if is_sample and len(values) > 2 * _TAIL_VALUES else scale


def _with_tails(scale: Scale, full: Array) -> Scale:
    """Add values from all rows where a sample of them has too few to place nodes on."""
    low, high = scale.values[[_TAIL_VALUES, -1 - _TAIL_VALUES]]
    tails = np.sort(full[full < low]), np.sort(full[full > high])[::-1]
    # Ranks in equal ratios are about evenly spaced along a light tail.
    extra = np.ravel([t[np.geomspace(1, len(t), _TAIL_VALUES).astype(np.intp) - 1] for t in tails])
    for gap in scale.gaps:
        extra = extra[(extra < gap.low) | (extra > gap.high)]
    values = np.union1d(scale.values, extra)
    linear, window, rank = (scale.at(c, values) for c in (scale.linear, scale.window, scale.rank))
    curved = linear if scale.curved is scale.linear else scale.at(scale.curved, values)
    return replace(scale, values=values, linear=linear, curved=curved, window=window, rank=rank)


def _mid_ranks(mass: Array) -> Array:
    total = np.cumsum(mass)
    return (total - mass / 2) / total[-1]


def _close_gaps(values: Array) -> tuple[Array, Array]:
    """Shorten the gaps that would let a few far values set the scale of all the rest."""
    steps = np.diff(values)
    wild = np.zeros(len(steps), dtype=bool)
    if len(values) < _FEW_VALUES:
        return values, wild
    trim, upper = len(values) // 20, np.arange(len(steps)) >= len(steps) / 2
    # Closing one gap can expose another beyond it.
    for _ in range(5):
        inner = np.where(upper, values[:-1] - values[trim], values[-1 - trim] - values[1:])
        found = steps > (_WILD + _WILD_BY_CHANCE / len(values)) * inner
        if not found.any():
            break
        wild |= found
        steps[wild] = 0.05 * inner[found].min()
        values = np.concatenate([[0.0], np.cumsum(steps)])
    return values, wild


def _draw_in_tails(z: Array, mass: Array) -> Array:
    """Apply the arcsinh transform that makes z most nearly normal, if it clearly helps.

    The family spans the identity, the logarithm and their two-sided mixtures, and is
    smooth, unlike empirical normal scores.
    """
    if len(z) < _FEW_VALUES:
        return z
    # An atom would otherwise fill most quantiles, and hide the shape of the rest.
    capped = np.minimum(mass, max(0.05 * mass.sum(), np.median(mass)))
    quantiles = np.interp(ndtr(_SCORES), _mid_ranks(capped), z)
    width = quantiles[-10] - quantiles[9]
    centres = np.concatenate([z[:1], quantiles[3:-1:4], z[-1:]])[:, None, None]
    widths = width * np.geomspace(0.003, 1.5, 10)[:, None]
    if width <= 0 or (plain := _misfit(quantiles)) < _SKEWED + _SKEWED_BY_CHANCE / mass.sum():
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
