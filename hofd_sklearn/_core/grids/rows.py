"""The rows that are fitted: standardised, with repeats merged, in a canonical order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..component import CHUNK
from ..spec import Array, Sample

#: Beyond the first number of rows, the search for a model runs on the second.
_ALL_ROWS, _PILOT_ROWS = 20_000, 12_000
_MANY_ROWS = 50_000
#: A variable with at most this many values counts as discrete.
_FEW_VALUES = 32
#: Odd multiplier of the row hash (2**64 over the golden ratio).
_HASH = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Rows:
    """Distinct rows, with y centred and scaled to unit variance.

    ``weight`` sums to the effective number of rows. ``unit`` is how much of a row's
    weight leave-one-out removes. ``order`` sorts the rows in a way that does not depend
    on their order, on the columns' order or on units. ``group`` gives each sample row's
    place, if some were merged.
    """

    columns: Sequence[Array]
    n_levels: Sequence[int]
    y: Array
    weight: Array
    unit: Array
    order: Array
    centre: float
    spread: float
    group: Array | None = None

    def __len__(self) -> int:
        return len(self.y)

    @property
    def are_many(self) -> bool:
        """Whether a pass over the rows, and memory for each, are the main costs."""
        return len(self) > _MANY_ROWS

    @property
    def storage(self) -> type:
        """The type in which to keep several functions at the rows."""
        return np.float32 if self.are_many else np.float64

    @cached_property
    def total(self) -> float:
        """The effective number of rows."""
        return float(self.weight.sum())

    @cached_property
    def peak(self) -> float:
        """The largest size of y."""
        return float(max(self.y.max(), -self.y.min()))

    @cached_property
    def has_equal_units(self) -> bool:
        """Whether leaving out any row removes the same weight."""
        return bool(self.unit.min() == self.unit.max())

    def evenly(self, size: int) -> Array | slice:
        """Index at most ``size`` rows, evenly spaced in the canonical order."""
        if len(self) <= size:
            return slice(None)
        return np.sort(self.order[self._places(size)])

    def _places(self, size: int) -> Array:
        return ((np.arange(size) + 0.5) * (len(self) / size)).astype(np.intp)

    def pilot(self) -> Rows:
        """Return the rows on which to search for a model: all, or an even sample of many."""
        if len(self) <= _ALL_ROWS:
            return self
        chosen = self.order[self._places(_PILOT_ROWS)]
        keep = np.sort(chosen)
        return Rows(
            [x[keep] for x in self.columns],
            self.n_levels,
            self.y[keep],
            self.weight[keep],
            self.unit[keep],
            np.searchsorted(keep, chosen),
            self.centre,
            self.spread,
        )


def prepare(sample: Sample) -> Rows:
    """Merge identical rows, so that a weight equals a repeat and copies leave together."""
    columns, y, weight = sample.columns, sample.y, sample.weight
    order = np.argsort(y)
    merged = None
    tied = bool((np.diff(y[order]) == 0).any())
    if tied:
        _, first, group = np.unique(_hash([y, *columns]), return_index=True, return_inverse=True)
        if len(first) < len(y):
            weight = np.bincount(group, weight).astype(float)
            columns, y = [x[first] for x in columns], y[first]
            merged = group
    if weight is None:
        weight = unit = np.ones(len(y))
    elif _repeats_are_evidence(columns, y):
        weight, unit = weight / min(weight.min(), 1.0), np.ones(len(y))
    else:
        weight = weight / weight.max()
        weight = unit = weight * (weight.sum() / (weight @ weight))
    if tied:
        order = np.lexsort((_oddness(columns, sample.n_levels, weight), y))
    y, centre, spread = standardise(y, weight)
    return Rows(columns, sample.n_levels, y, weight, unit, order, centre, spread, merged)


def standardise(x: Array, weight: Array) -> tuple[Array, float, float]:
    """Return x with mean 0 and variance 1, its mean and its spread; zeros if constant."""
    low, high = float(x.min()), float(x.max())
    if low == high:
        return np.zeros(len(x)), low, 0.0
    # Going through [0, 1] keeps the squares clear of overflow and underflow.
    z = (x - low) / (high - low)
    total = weight.sum()
    mean = weight @ z / total
    z -= mean
    deviation = np.sqrt(weight @ z**2 / total)
    z /= deviation
    return z, low + mean * (high - low), deviation * (high - low)


def weighted_gram(functions: Array, weight: Array) -> Array:
    """Return the weighted inner products of functions, given one per line at the rows."""
    gram = np.zeros((len(functions), len(functions)))
    for first in range(0, len(weight), CHUNK):
        part = functions[:, first : first + CHUNK] * np.sqrt(weight[first : first + CHUNK])
        gram += part @ part.T
    return gram


def _hash(columns: Sequence[Array]) -> Array:
    """Give each row 64 bits; two of ten million rows collide once in 400,000 fits."""
    key = np.zeros(len(columns[0]), dtype=np.uint64)
    for x in columns:
        # Equal values must have equal bits, which NaNs and signed zeros do not.
        key ^= np.where(np.isnan(x), np.inf, x + 0.0).view(np.uint64)
        for _ in range(2):
            key ^= key >> np.uint64(32)
            key *= _HASH
    return key


def _repeats_are_evidence(columns: Sequence[Array], y: Array) -> bool:
    """Tell whether rows repeat because few different ones are possible, not as copies."""
    n_outputs, cells = len(np.unique(y)), 1.0
    for x in columns:
        n_values = len(np.unique(x))
        cells *= n_values
        if n_values > _FEW_VALUES or cells > 4 * len(y):
            return False
    return n_outputs <= _FEW_VALUES or len(np.unique(_hash(columns))) == len(y)


def _oddness(columns: Sequence[Array], n_levels: Sequence[int], weight: Array) -> Array:
    """Score rows by how unusual they are, whatever the units, codes and column order."""
    total = np.zeros(len(weight))
    for x, levels in zip(columns, n_levels, strict=True):
        if levels:
            codes = x.astype(np.intp)
            total -= np.bincount(codes, weight)[codes] / weight.sum()
        elif (present := ~np.isnan(x)).any():
            total[present] += np.abs(standardise(x[present], weight[present])[0])
    return total
