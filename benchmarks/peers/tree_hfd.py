"""TreeHFD (Benard, 2025), the same decomposition of an XGBoost model."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

from hofd_sklearn._core.spec import Array, Term

from ..harness.scoring import Estimate, sample_indices
from ..harness.timing import timed

NEEDS = "`pip install treehfd`"


def is_installed() -> bool:
    """Say whether the library is there."""
    return find_spec("treehfd") is not None


def decompose(X: Array, y: Array, categorical: tuple[int, ...], X_fresh: Array) -> Estimate:
    """Decompose 100 trees of depth 6. TreeHFD refuses categories, so they stay numbers."""
    from treehfd import XGBTreeHFD
    from xgboost import XGBRegressor

    def fit() -> Any:
        trees = XGBRegressor(n_estimators=100, max_depth=6, learning_rate=0.1).fit(X, y)
        model = XGBTreeHFD(trees)
        model.fit(X, interaction_order=2, verbose=False)
        return model

    model, seconds = timed(fit)
    return Estimate(sample_indices(_components(model, X), y), _components(model, X_fresh), seconds)


def _components(model: Any, X: Array) -> dict[Term, Array]:
    mains, pairs = model.predict(X, verbose=False)
    terms = [(j,) for j in range(X.shape[1])] + list(map(tuple, model.interaction_list.tolist()))
    return dict(zip(terms, [*mains.T, *pairs.T], strict=True))
