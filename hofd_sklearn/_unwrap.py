"""Find the model within pipelines, parameter searches and frozen estimators."""

from __future__ import annotations

from typing import Any, Protocol

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from ._core.results import Model
from ._core.spec import Array, Term
from ._inputs.schema import Schema
from ._inputs.table import Table
from ._inputs.target import Loss
from ._inputs.terms import Inputs


class Decomposition(Protocol):
    """What the displays and the Shapley effects read of a regressor or a classifier."""

    terms_: list[Term]
    _model: Model
    _schema: Schema
    _loss: Loss
    _output_names: list[Any]
    _target_name: str | None

    @property
    def output_indices_(self) -> pd.DataFrame: ...
    @property
    def dependence_(self) -> pd.DataFrame: ...
    @property
    def _inputs(self) -> Inputs: ...
    @property
    def _scale_name(self) -> str: ...
    def index_intervals(self, confidence_level: float, *, output: Any) -> pd.DataFrame: ...
    def _indices(self, output: Any) -> pd.DataFrame: ...
    def _covariance(self, output: Any) -> Array: ...
    def _output_position(self, output: Any) -> int: ...
    def _encode(self, X: Any) -> tuple[Table, list[Array]]: ...


def innermost(estimator: Any) -> tuple[list[Any], Any]:
    """Return the steps that transform X, and the model that predicts from their result."""
    steps = []
    while True:
        if isinstance(estimator, FrozenEstimator):
            estimator = estimator.estimator
        elif isinstance(estimator, Pipeline):
            steps += [step for _, step in estimator.steps[:-1]]
            estimator = estimator[-1]
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            return [step for step in steps if step not in (None, "passthrough")], estimator


def unwrap(estimator: Any) -> tuple[Pipeline | None, Any]:
    """Return the steps that come before our estimator, if any, and that estimator."""
    steps, estimator = innermost(estimator)
    if not hasattr(type(estimator), "sensitivity_indices_"):
        if isinstance(estimator, BaseEstimator) and hasattr(estimator, "refit"):
            check_is_fitted(estimator)
        raise TypeError(
            "estimator must be a HOFDRegressor or HOFDClassifier, a pipeline that ends in "
            f"one, or a refitted search over either; got {type(estimator).__name__}. To "
            "explain another model, pass decompose(model, X)."
        )
    named = [(f"step{k}", step) for k, step in enumerate(steps)]
    return (Pipeline(named) if named else None), estimator


def fitted_decomposition(estimator: Any) -> Decomposition:
    """Return the regressor or classifier, which must have been fitted."""
    model: Decomposition = unwrap(estimator)[1]
    check_is_fitted(model)
    return model


def transformed(estimator: Any, X: Any) -> Any:
    """Return X as the fitted steps hand it to the model within."""
    for step in innermost(estimator)[0]:
        X = step.transform(X)
    return X
