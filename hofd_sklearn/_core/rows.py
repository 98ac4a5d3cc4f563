"""Distinct rows, and what their weights are worth as evidence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .chunks import take
from .spec import Array, Sample

#: A variable with at most this many values counts as discrete.
FEW_VALUES = 32
#: Rows repeat by chance if there are at most this many possible ones for each that was seen.
_CELLS_PER_ROW = 4


@dataclass(frozen=True)
class Rows:
    """Distinct rows in order of y, with y as it was given.

    ``weight`` gives the rows' law, and sums to their effective number. ``unit`` is the weight of
    one observation at each row: copies go together, unless they are ``counted`` as independent.
    A given weight of 1 is worth ``factor``. ``place`` is where each given row went.
    """

    columns: Sequence[Array]
    n_levels: Sequence[int]
    y: Array
    weight: Array
    unit: Array
    groups: Array | None
    coordinates: Array | None
    factor: float
    counted: bool
    place: Array

    def __len__(self) -> int:
        return len(self.y)

    @cached_property
    def total(self) -> float:
        """The effective number of rows."""
        return float(self.weight.sum())


def distinct_rows(
    sample: Sample, share: float = 1.0, weight_type: str = "auto", one_row: float = 1.0
) -> Rows:
    """Merge identical rows, so that a weight equals a repeat.

    The sample holds this ``share`` of the table's distinct rows. Where repeats are independent
    rows, the weight ``one_row`` stands for one.
    """
    _, first, merged = np.unique(row_keys(sample), return_index=True, return_inverse=True)
    order = np.argsort(sample.y[first].reshape(len(first), -1)[:, 0], kind="stable")
    place, kept = np.argsort(order)[merged], take(sample, first[order])
    given = np.ones(len(place)) if sample.weight is None else sample.weight
    largest = float(given.max())
    weight: Array = np.bincount(place, given / largest)
    # Kish's effective number of rows: copies say no more than one row does.
    factor = float(weight.sum() / (weight @ weight))
    counted = weight_type == "counts" or _fills_its_cells(kept, share)
    if weight_type == "auto" and not counted:
        counted = _are_trials(kept, given, share)
    if counted:
        as_counts = min(largest / one_row, 2.0**53)
        factor = as_counts if weight_type == "counts" else max(factor, as_counts)
    weight = weight * factor
    return Rows(
        kept.columns,
        kept.n_levels,
        kept.y,
        weight,
        np.minimum(weight, 1.0) if counted else weight,
        kept.groups,
        kept.coordinates,
        factor / largest,
        counted,
        place,
    )


def standardise(x: Array, weight: Array) -> tuple[Array, float, float]:
    """Return x with mean 0 and variance 1, its mean and its spread; zeros if constant."""
    low, high = float(x.min()), float(x.max())
    if low == high:
        return np.zeros(len(x)), low, 0.0
    # Going through [0, 1] keeps the squares clear of overflow and underflow.
    half = high / 2 - low / 2
    z = (x / 2 - low / 2) / half
    total = weight.sum()
    mean = weight @ z / total
    z -= mean
    deviation = np.sqrt(weight @ z**2 / total)
    z /= deviation
    return z, 2 * (low / 2 + mean * half), 2 * deviation * half


def row_keys(sample: Sample) -> Array:
    """Give each row 64 bits that look random, and that only its copies share."""
    labels = [] if sample.groups is None else [sample.groups]
    labels += [] if sample.coordinates is None else list(sample.coordinates.T)
    return _hash([*sample.y.reshape(len(sample.y), -1).T, *labels, *sample.columns])


def _hash(columns: Sequence[Array]) -> Array:
    key = np.zeros(len(columns[0]), dtype=np.uint64)
    for x in [*columns, np.zeros(1)]:
        # Equal values must have equal bits, which signed zeros and NaNs do not.
        key ^= np.fmin(x + 0.0, np.inf).view(np.uint64)
        key ^= key >> np.uint64(32)
        key *= np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    return key


def _fills_its_cells(distinct: Sample, share: float) -> bool:
    """Tell whether rows repeat because few different ones are possible, not as copies."""
    n_rows, cells = len(distinct.y), 1.0
    for x, levels in zip(distinct.columns, distinct.n_levels, strict=True):
        n_values = levels or len(np.unique(x))
        cells *= n_values
        if (n_values > FEW_VALUES and not levels) or cells > _CELLS_PER_ROW * n_rows / share:
            return False
    is_function = len(np.unique(_hash(distinct.columns))) == n_rows
    return is_function or len(np.unique(distinct.y)) <= FEW_VALUES


def _are_trials(distinct: Sample, weight: Array, share: float) -> bool:
    """Tell whether whole weights count the successes and the failures at each X."""
    if distinct.y.ndim > 1 or (weight != np.rint(weight)).any() or weight.max() == 1:
        return False
    _, outcome, sizes = np.unique(distinct.y, return_inverse=True, return_counts=True)
    if not 1 < len(sizes) <= FEW_VALUES:
        return False
    _, cell, outcomes = np.unique(_hash(distinct.columns), return_inverse=True, return_counts=True)
    # Where successes are rare, many X have failures alone, but each success has its failures.
    has_other_outcome = outcomes[cell[outcome != sizes.argmax()]] > 1
    return bool(has_other_outcome.mean() > share / 2)
