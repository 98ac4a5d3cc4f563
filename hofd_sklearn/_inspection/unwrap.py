"""Find the regressor or classifier at the end of pipelines and parameter searches."""

from __future__ import annotations

from typing import Any

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._estimator import HOFDEstimator


def unwrap(estimator: Any) -> tuple[Pipeline | None, HOFDEstimator]:
    """Return the steps that come before our estimator, if any, and that estimator."""
    steps = []
    while not isinstance(estimator, HOFDEstimator):
        if isinstance(estimator, Pipeline):
            steps += [step for _, step in estimator.steps[:-1]]
            estimator = estimator[-1]
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            if isinstance(estimator, BaseEstimator) and hasattr(estimator, "refit"):
                check_is_fitted(estimator)
            raise TypeError(
                "estimator must be a HOFDRegressor or HOFDClassifier, a pipeline that ends in "
                f"one, or a refitted search over either; got {type(estimator).__name__}. To "
                "explain another model, pass decompose(model, X)."
            )
    named = [
        (f"step{k}", step) for k, step in enumerate(steps) if step not in (None, "passthrough")
    ]
    return (Pipeline(named) if named else None), estimator


def fitted_regressor(estimator: Any) -> HOFDEstimator:
    """Return the regressor or classifier, which must have been fitted."""
    regressor = unwrap(estimator)[1]
    check_is_fitted(regressor)
    return regressor
