"""The groups of a Dask table, each of which must lie within one partition."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._core.spec import Array
from .._inputs.table import as_values
from .._inputs.target import read_groups
from .partitions import is_dask


def read_lazy_groups(groups: Any) -> Any:
    """Return the groups as a vector. Those in memory are checked whole, and become codes."""
    if not is_dask(groups):
        return read_groups(groups, len(groups) if hasattr(groups, "__len__") else 0)
    if getattr(groups, "ndim", 1) == 2 and groups.shape[1] == 1:
        return groups[:, 0] if hasattr(groups, "numblocks") else groups[groups.columns[0]]
    return groups


def groups_in(groups: Any, n_rows: int) -> tuple[Array, Array]:
    """Return a code for each row of one partition, and the label of each code."""
    codes = np.asarray(read_groups(groups, n_rows))
    first_rows = np.unique(codes, return_index=True)[1]
    return codes, np.asarray(as_values(groups))[first_rows]


def join_groups(ours: Array, theirs: Array) -> Array:
    """Return the labels of two sets of partitions, which must share none."""
    if pd.Series(ours).isin(theirs).any():
        raise ValueError(
            "A group has rows in several partitions, and each must lie within one. Bring its "
            "rows together with table = table.shuffle('group'), then take X, y and groups from "
            "that table."
        )
    return np.concatenate([ours, theirs])


def in_order(labels: Array) -> Array:
    """Put each label at the position of the code that it would have in memory."""
    return labels[np.argsort(np.asarray(read_groups(labels, len(labels))))]
