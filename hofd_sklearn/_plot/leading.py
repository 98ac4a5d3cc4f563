"""Which terms to show when there is no room for all."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._core.spec import Array


def by_size(indices: pd.DataFrame) -> Array:
    """Return the terms' positions in a table, largest first, without the residual.

    A term whose covariance cancels its variance has an index near 0, and still matters.
    """
    size = np.maximum(indices["S"].abs(), indices["S_var"]).to_numpy()
    order = np.argsort(-size, kind="stable")
    return np.asarray(order[indices["order"].to_numpy()[order] > 0])


def leading_terms(indices: pd.DataFrame, top_k: int | None) -> pd.DataFrame:
    """Return the largest terms sorted by index, the sum of the others, and the residual."""
    order = by_size(indices)
    shown = indices.iloc[order[:top_k]].sort_values("S", ascending=False, kind="stable")
    others = indices.iloc[order[len(shown) :]]
    if len(others):
        label = f"({len(others)} other term{'s' * (len(others) > 1)})"
        summed = others[["S", "S_var", "S_cov"]].sum().to_frame(label).T
        shown = pd.concat([shown, summed.assign(order=others["order"].max())])
    return pd.concat([shown, indices[indices["order"] == 0]])
