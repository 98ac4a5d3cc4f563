"""Find the `HOFDRegressor` at the end of pipelines and parameter searches."""

from __future__ import annotations

from typing import Any

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._regressor import HOFDRegressor


def unwrap(estimator: Any) -> tuple[Pipeline | None, HOFDRegressor]:
    """Return the steps that come before the regressor, if any, and the regressor."""
    steps = []
    while not isinstance(estimator, HOFDRegressor):
        if isinstance(estimator, Pipeline):
            steps += [step for _, step in estimator.steps[:-1]]
            estimator = estimator[-1]
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            if isinstance(estimator, BaseEstimator) and hasattr(estimator, "refit"):
                check_is_fitted(estimator)
            raise TypeError(
                "estimator must be a HOFDRegressor, a pipeline that ends in one, or a refitted "
                f"search over either; got {type(estimator).__name__}. To explain another model, "
                "pass decompose(model, X)."
            )
    named = [
        (f"step{k}", step) for k, step in enumerate(steps) if step not in (None, "passthrough")
    ]
    return (Pipeline(named) if named else None), estimator


def fitted_regressor(estimator: Any) -> HOFDRegressor:
    """Return the regressor, which must have been fitted."""
    regressor = unwrap(estimator)[1]
    check_is_fitted(regressor)
    return regressor
