"""InterpretML's explainable boosting machine, with its pairs purified."""

from __future__ import annotations

from collections import defaultdict
from importlib.util import find_spec
from typing import Any

import numpy as np

from hofd_sklearn._core.spec import Array, Term

from ..harness.scoring import Estimate, sample_indices
from ..harness.timing import timed

NEEDS = "`pip install interpret-core`"


def is_installed() -> bool:
    """Say whether the library is there."""
    return find_spec("interpret") is not None


def table_model(loss: str = "squared_error", **params: Any) -> Any:
    """Return the model with 2 bags. The default 14 are slower and may be a little better."""
    from interpret.glassbox import ExplainableBoostingClassifier, ExplainableBoostingRegressor

    if loss == "log_loss":
        return ExplainableBoostingClassifier(outer_bags=2, n_jobs=1, **params)
    objective = {"squared_error": "rmse", "poisson": "poisson_deviance"}[loss]
    return ExplainableBoostingRegressor(objective=objective, outer_bags=2, n_jobs=1, **params)


def decompose(X: Array, y: Array, categorical: tuple[int, ...], X_fresh: Array) -> Estimate:
    """Fit, and move what each pair holds of its two inputs to their main effects."""
    types = ["nominal" if j in categorical else "continuous" for j in range(X.shape[1])]
    model, seconds = timed(lambda: _purified(table_model(feature_types=types).fit(X, y)))
    return Estimate(sample_indices(_components(model, X), y), _components(model, X_fresh), seconds)


def _purified(model: Any) -> tuple[Any, list[tuple[int, Term, Array]]]:
    """Return the model, and tables that each lie on a term's bins and add to a component."""
    from interpret.utils import purify

    tables: list[tuple[int, Term, Array]] = []
    for position, features in enumerate(model.term_features_):
        scores = model.term_scores_[position]
        if len(features) == 2:
            pure, impurities, _ = purify(scores, model.bin_weights_[position])
            for (axis,), impurity in impurities:
                spread = np.zeros(scores.shape) + np.expand_dims(impurity, 1 - axis)
                tables.append((position, (features[axis],), spread))
            scores = pure
        tables.append((position, tuple(sorted(features)), scores))
    return model, tables


def _components(purified: tuple[Any, list[tuple[int, Term, Array]]], X: Array) -> dict[Term, Array]:
    model, tables = purified
    # A copy whose scores number the cells tells in which cell of each term a row falls.
    locator = model.copy()
    locator.term_scores_ = [
        np.arange(scores.size, dtype=float).reshape(scores.shape) for scores in model.term_scores_
    ]
    cells = locator.eval_terms(X).astype(int)
    components: dict[Term, Array] = defaultdict(lambda: np.zeros(len(X)))
    for position, term, table in tables:
        components[term] += table.ravel()[cells[:, position]]
    return dict(components)
