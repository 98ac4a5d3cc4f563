"""Decompose what another model predicts."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._core.spec import Array
from .._regressor import HOFDRegressor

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
        A regressor, a binary classifier, a pipeline, or a function that maps X to one number
        for each row.
    X : array-like or DataFrame of shape (n_samples, n_features)
        The rows to explain the model on. They need no target, and more rows give more detail.
    response_method : {"auto", "decision_function", "predict_proba", "predict"}, default="auto"
        For a classifier, "auto" is the first of these that it has, and the response is that
        of the class ``classes_[1]``. For any other model it is "predict".
    sample_weight : array-like of shape (n_samples,), default=None
        The weight of each row.
    **params : dict
        Parameters of `HOFDRegressor`.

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
    regressor = HOFDRegressor(**params)
    return regressor.fit(X, _response(model, X, response_method), sample_weight=sample_weight)


def _response(model: Any, X: Any, requested: str) -> Array:
    """Return the model's one number for each row."""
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
        return _one_number_per_row(model(X))
    classes = getattr(model, "classes_", None)
    if classes is None:
        default = available[-1]
        return _one_number_per_row(getattr(model, default if requested == "auto" else requested)(X))
    method = available[0] if requested == "auto" else requested
    return _one_number_per_row(_class_response(model, classes, method, X))


def _class_response(model: Any, classes: Any, method: str, X: Any) -> Any:
    """Return a binary classifier's response for its second class."""
    if len(classes) != 2 or np.ndim(classes[0]) > 0:
        kind = "several outputs" if np.ndim(classes[0]) else f"{len(classes)} classes"
        raise ValueError(
            f"decompose explains binary classifiers, not multiclass ones, and this has {kind}. "
            "Explain one class at a time, as in "
            "decompose(lambda X: model.predict_proba(X)[:, k], X)."
        )
    response = np.asarray(getattr(model, method)(X))
    if method == "predict":
        return response == classes[1]
    return response[:, 1] if method == "predict_proba" else response


def _one_number_per_row(response: Any) -> Array:
    try:
        values = np.asarray(response, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "The model must return numbers. For labels, pass a function that returns a score."
        ) from error
    if values.ndim == 0 or values.size != len(values):
        raise ValueError(
            f"The model must return one number for each row of X, but gave shape {values.shape}. "
            "Explain one output at a time, as in decompose(lambda X: model.predict(X)[:, k], X)."
        )
    if bad := np.count_nonzero(~np.isfinite(values)):
        raise ValueError(f"The model gave NaN or infinity for {bad} rows of X. Drop those rows.")
    return values.ravel()
