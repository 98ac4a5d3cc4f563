"""Some rows of an encoded sample, as a sample of their own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._core.chunks import take
from .._core.spec import Array, Sample


def subsample(sample: Sample, rows: Array) -> tuple[Sample, dict[int, Array]]:
    """Return the rows with their levels and groups coded anew, as the core wants no empty one.

    Also return, for each category's position, the former codes of the levels that are left.
    """
    part = take(sample, rows)
    columns, n_levels, kept = list(part.columns), list(part.n_levels), {}
    for j in np.flatnonzero(n_levels).tolist():
        kept[j], codes = np.unique(columns[j], return_inverse=True)
        columns[j], n_levels[j] = codes.astype(np.float64), len(kept[j])
    groups = None if part.groups is None else np.unique(part.groups, return_inverse=True)[1]
    return replace(part, columns=columns, n_levels=n_levels, groups=groups), kept
