"""The series and the places of some rows. Rows share noise only within a series."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..model.levels import Levels
from ..rows import Rows
from ..spec import Array

if TYPE_CHECKING:
    from ..data.batch import Batch

#: Two columns are one if they differ by a constant, to within this share of their range.
_SAME = 1e-9


def series_of(batch: Batch, levels: Sequence[Levels]) -> Array:
    """Return a code for each cell of some effects of many levels, whose overlaps stay sparse."""
    series = np.zeros(len(batch.y), np.intp)
    for effect in levels:
        series = np.unique(series * effect.size + effect.cells(batch), return_inverse=True)[1]
    return series


def places_of(coordinates: Array, series: Array) -> Array:
    """Return a code from 0 for each place in each series, in the order of the series."""
    order = np.lexsort((*coordinates.T, series))
    is_new = np.diff(coordinates[order], axis=0).any(axis=1) | (np.diff(series[order]) != 0)
    places = np.empty(len(order), np.intp)
    places[order] = np.append(0, np.cumsum(is_new))
    return places


def is_constant_within(x: Array, labels: Array) -> bool:
    """Tell whether the rows of each label have the same value."""
    one = np.empty((labels.max() + 1, *x.shape[1:]))
    one[labels] = x
    return np.array_equal(one[labels], x, equal_nan=True)


def coordinate_inputs(rows: Rows) -> set[int]:
    """Return the inputs that are coordinates too."""
    return {
        j
        for axis in (() if rows.coordinates is None else rows.coordinates.T)
        for j, x in enumerate(rows.columns)
        if np.ptp(x / 2 - axis / 2) <= _SAME * np.ptp(axis)
    }
