"""The coordinates of a Dask table, whose partitions must each hold a stretch of their own."""

from __future__ import annotations

import numpy as np

from .._core.spec import Array

WAY_OUT = (
    "Bring near rows together with table = table.sort_values('time') or table.set_index('time'), "
    "then take X, y and coordinates from that table. If the partitions hold separate series, pass "
    "their labels as groups."
)


def extent(coordinates: Array) -> Array:
    """Return a list of one box: the least and the greatest value along each axis."""
    return np.array([[coordinates.min(axis=0), coordinates.max(axis=0)]])


def overlap(extents: Array) -> bool:
    """Tell whether some boxes reach into each other. They may touch, as a date may be cut."""
    low, high = np.swapaxes(extents, 0, 1)
    is_flat = low.min(axis=0) == high.max(axis=0)
    return not is_flat.all() and any(
        (((low[:k] < high[k]) & (low[k] < high[:k])) | is_flat).all(axis=1).any()
        for k in range(len(extents))
    )


def check_apart(extents: Array) -> None:
    """Refuse partitions that interleave."""
    if overlap(extents):
        raise ValueError(
            "The coordinates of several partitions overlap, and each stretch of time, or tile of "
            f"the map, must lie within one. {WAY_OUT}"
        )
