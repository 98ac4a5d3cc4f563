"""Decompose what another model predicts."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._core.spec import Array
from .._dask.load import load_together
from .._regressor import HOFDRegressor
from .._unwrap import innermost

_METHODS = ("decision_function", "predict_proba", "predict")


def decompose(
    model: Any, X: Any, *, response_method: str = "auto", sample_weight: Any = None, **params: Any
) -> HOFDRegressor:
    """Decompose a model's predictions under the distribution of X.

    The model is called once, on X as it is. It never sees a combination of inputs that the
    data do not hold.

    Parameters
    ----------
    model : fitted estimator or callable
        A regressor, a classifier, a pipeline, or a function that maps X to one number for
        each row, or to a column for each of several outputs.
    X : array-like or DataFrame of shape (n_samples, n_features)
        The rows to explain the model on. They need no target, and more rows give more detail.
    response_method : {"auto", "decision_function", "predict_proba", "predict"}, default="auto"
        For a classifier, "auto" is the first of these that it has, and for any other model
        it is "predict". Of two classes, the response is that of ``classes_[1]``. More classes
        are an output each, named by ``str(label)``, and their decision function is centred.
    sample_weight : array-like of shape (n_samples,), default=None
        The weight of each row.
    **params : dict
        Parameters of `HOFDRegressor`. Here ``noise`` defaults to ``"constant"``: a model's output
        has none, and no row of it is an outlier.

    Returns
    -------
    HOFDRegressor
        Fitted to the model's response. Its "residual" index is the share of the response's
        variance that the terms miss.

    Examples
    --------
    >>> import numpy as np
    >>> from hofd_sklearn import decompose
    >>> X = np.random.default_rng(0).uniform(-1, 1, size=(5000, 2))
    >>> explained = decompose(lambda X: X[:, 0] + 2 * X[:, 1], X)
    >>> explained.feature_indices_["total"].round(1).tolist()
    [0.2, 0.8]
    """
    X, _, sample_weight = load_together(X, None, sample_weight)
    regressor = HOFDRegressor(**{"noise": "constant", **params})
    return regressor.fit(X, _response(model, X, response_method), sample_weight=sample_weight)


def _response(model: Any, X: Any, requested: str) -> Array | pd.DataFrame:
    """Return what the model gives for each row."""
    if not isinstance(requested, str) or requested not in ("auto", *_METHODS):
        raise ValueError(f"response_method must be 'auto' or one of {_METHODS}; got {requested!r}.")
    if isinstance(model, type):
        raise TypeError(f"model is the class {model.__name__}. Pass a fitted instance of it.")
    if isinstance(model, BaseEstimator):
        check_is_fitted(model)
    available = [name for name in _METHODS if hasattr(model, name)]
    if not available and not callable(model):
        raise TypeError(
            f"model must have a predict method or be a function of X; got {type(model).__name__}."
        )
    if requested not in ("auto", *available):
        raise ValueError(
            f"This {type(model).__name__} has no {requested}. Set response_method to one of "
            f"{['auto', *available]}."
        )
    if not available:
        return _as_numbers(model(X))
    classes = getattr(model, "classes_", None)
    if classes is None:
        default = available[-1]
        return _as_numbers(getattr(model, default if requested == "auto" else requested)(X))
    method = available[0] if requested == "auto" else requested
    return _as_numbers(_class_response(model, classes, method, X))


def _class_response(model: Any, classes: Any, method: str, X: Any) -> Any:
    """Return a classifier's response for its second class of two, or for each of more."""
    if np.ndim(classes[0]) > 0:
        raise ValueError(
            "This classifier has several outputs, each with classes of its own. Explain one at a "
            "time, as in decompose(lambda X: model.predict_proba(X)[k][:, 1], X)."
        )
    response = np.asarray(getattr(model, method)(X))
    if method == "predict" and response.ndim == 2 and response.shape[1] > 1:
        return response
    if method == "predict":
        response = response.reshape(-1, 1) == np.asarray(classes)
    if len(classes) <= 2:
        return response[:, -1] if response.ndim == 2 else response
    by_pair = method == "decision_function" and _is_one_versus_one(model)
    if by_pair or response.shape[1:] != (len(classes),):
        raise ValueError(
            f"The model's {method} does not give one column for each of its {len(classes)} "
            "classes. Choose another response_method, or set decision_function_shape='ovr'."
        )
    if method == "decision_function":
        # What all classes share changes no decision.
        response = response - response.mean(axis=1, keepdims=True)
    return pd.DataFrame(response, columns=[str(label) for label in classes])


def _is_one_versus_one(model: Any) -> bool:
    """Three classes make three pairs, so the shape alone does not tell."""
    model = innermost(model)[1]
    # A stack, a selector or a bag hands on the decision function of the model that it holds.
    for name in ("final_estimator_", "estimator_"):
        if hasattr(model, name):
            return _is_one_versus_one(getattr(model, name))
    return getattr(model, "decision_function_shape", None) == "ovo"


def _as_numbers(response: Any) -> Array | pd.DataFrame:
    """Return a vector, or a table with a column for each output."""
    try:
        values = np.asarray(response, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "The model must return numbers. For labels, pass a function that returns a score."
        ) from error
    if values.size == 0 or values.ndim == 0 or (values.ndim > 2 and values.size != len(values)):
        raise ValueError(
            "The model must return a number, or a row of numbers, for each row of X, but gave "
            f"shape {values.shape}. Pass a function that reshapes its result."
        )
    values = values.reshape(len(values), -1)
    if bad := np.count_nonzero(~np.isfinite(values).all(axis=1)):
        raise ValueError(f"The model gave NaN or infinity for {bad} rows of X. Drop those rows.")
    if values.shape[1] == 1:
        return values.ravel()
    return pd.DataFrame(values, columns=getattr(response, "columns", None))
