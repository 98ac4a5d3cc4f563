"""SALib's HDMR. Under dependence it fits another decomposition: only its indices count."""

from __future__ import annotations

from importlib.util import find_spec
from itertools import combinations

import numpy as np

from hofd_sklearn._core.spec import Array

from ..harness.scoring import Estimate
from ..harness.timing import timed

NEEDS = "`pip install SALib`"


def is_installed() -> bool:
    """Say whether the library is there."""
    return find_spec("SALib") is not None


def decompose(X: Array, y: Array, categorical: tuple[int, ...], X_fresh: Array) -> Estimate:
    """Fit order 2 with 4 spline intervals on all rows. Categories stay numbers."""
    from SALib.analyze import hdmr

    p = X.shape[1]
    problem = {
        "num_vars": p,
        "names": [f"x{j}" for j in range(p)],
        "bounds": np.column_stack([X.min(axis=0), X.max(axis=0)]).tolist(),
    }
    result, seconds = timed(
        lambda: hdmr.analyze(problem, X, y, maxorder=2, m=4, K=1, R=len(y), seed=1)
    )
    terms = [term for order in (1, 2) for term in combinations(range(p), order)]
    return Estimate(dict(zip(terms, result["S"], strict=True)), None, seconds)
