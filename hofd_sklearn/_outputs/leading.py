"""Which terms to show when there is no room for all."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._core.spec import Array
from .._inputs.terms import is_integer


def by_size(indices: pd.DataFrame, threshold: float = 0.0) -> Array:
    """Return the positions of a table's terms that reach `threshold`, largest first.

    A term whose covariance cancels its variance has an index near 0, and still matters.
    """
    size = np.maximum(indices["S"].abs(), indices["S_var"]).to_numpy()
    order = np.argsort(-size, kind="stable")
    return np.asarray(order[((indices["order"].to_numpy() > 0) & (size >= threshold))[order]])


def leading_terms(indices: pd.DataFrame, top_k: int | None, threshold: float = 0.0) -> pd.DataFrame:
    """Return the largest terms sorted by index, the sum of the others, and the residual.

    Intervals do not add up, so the sum has none.
    """
    _check_limits(top_k, threshold)
    leading = by_size(indices, threshold)[:top_k]
    parts = [indices.iloc[leading].sort_values("S", ascending=False, kind="stable")]
    others = indices.iloc[by_size(indices)[len(leading) :]]
    if len(others):
        label = f"({len(others)} other term{'s' * (len(others) > 1)})"
        summed = others[["S", "S_var", "S_cov"]].sum().to_frame(label).T
        parts.append(summed.assign(order=others["order"].max()))
    return pd.concat([*parts, indices[indices["order"] == 0]]).rename_axis(indices.index.name)


def _check_limits(top_k: Any, threshold: Any) -> None:
    if top_k is not None and not (is_integer(top_k) and top_k >= 1):
        raise ValueError(f"top_k must be None or an integer, 1 or more; got {top_k!r}.")
    if not isinstance(threshold, Real) or not float(threshold) >= 0:
        raise ValueError(f"threshold must be a share of variance, 0 or more; got {threshold!r}.")
