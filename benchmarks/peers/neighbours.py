"""The nearest-neighbour estimator of Broto, Bachoc and Depecker (2020), from X and y alone.

This is their double Monte Carlo estimator: E(V(Y given X_u)) is the mean, over all rows, of the
variance of y among a row and its nearest neighbours along the inputs u.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

from hofd_sklearn._core.spec import Array, Term

#: The row itself and two others, the default of `shapleySubsetMc` in R's sensitivity package.
N_NEIGHBOURS = 3


def explained_share(X: Array, y: Array, categories: Sequence[int]) -> Callable[[Term], float]:
    """Return the estimate of V(E(Y given X_u)) / V(Y), as a function of the inputs u."""
    rng = np.random.default_rng(0)
    coordinates = [_coordinates(x, j in categories) for j, x in enumerate(X.T)]
    # Ties are broken at random.
    coordinates = [c + rng.normal(0, 1e-9, c.shape) for c in coordinates]

    def share(known: Term) -> float:
        points = np.hstack([coordinates[j] for j in known])
        nearest = KDTree(points).query(points, N_NEIGHBOURS)[1]
        return float(1 - y[nearest].var(axis=1, ddof=1).mean() / y.var(ddof=1))

    return share


def _coordinates(x: Array, categorical: bool) -> Array:
    """Standardise, and set levels and missing values far apart."""
    if categorical:
        return 1e3 * x[:, None]
    return np.nan_to_num((x - np.nanmean(x)) / np.nanstd(x), nan=1e3)[:, None]
