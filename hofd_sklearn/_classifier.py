"""The classifier: two classes or more, with the logit link."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Self

from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from ._core.spec import Target
from ._dask.partitions import is_dask
from ._dask.score import accuracy
from ._estimator import HOFDEstimator
from ._inputs.settings import read_classification
from ._outputs.predictor import Predictor
from ._outputs.state import classifier_from_format_2


class HOFDClassifier(ClassifierMixin, HOFDEstimator):
    """Decompose the logits of classes into hierarchically orthogonal effects of the inputs.

    For two classes the components add up to the log-odds of ``classes_[1]``. For more, each
    class has its own, which add up to its centred logit. The indices share out the variance
    on that scale, where the residual is the logistic noise.

    Parameters
    ----------
    max_order, interactions, exclude, independent_groups
        Which terms to fit, as in `HOFDRegressor`.
    bandwidth, degree, kernel, adaptive, algorithm, categorical_features
        How to smooth them, as in `HOFDRegressor`.
    monotonic_cst, cyclic_features, weight_type
        What is known of the inputs and the weights, as in `HOFDRegressor`. A constraint binds
        the probability of ``classes_[1]``, and needs two classes.
    tol, max_iter, n_jobs, random_state, verbose
        How to run the fit, as in `HOFDRegressor`.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted labels. A class whose rows all have weight 0 is left out.
    intercept_ : float or ndarray of shape (n_classes,)
        The constant of the log-odds, or of each class's centred logit.
    terms_, n_iter_, n_features_in_, feature_names_in_
        As in `HOFDRegressor`.

    See Also
    --------
    HOFDRegressor : The same decomposition for numbers and counts.

    Examples
    --------
    >>> import numpy as np
    >>> from hofd_sklearn import HOFDClassifier
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(5000, 2))
    >>> y = np.where(1.5 * X[:, 0] + rng.logistic(size=5000) > 0, "yes", "no")
    >>> model = HOFDClassifier().fit(X, y)
    >>> model.sensitivity_indices_["S"].round(1).abs().to_dict()
    {'x0': 0.4, 'x1': 0.0, 'residual': 0.6}
    >>> model.predict([[-1, 0], [1, 0]]).tolist()
    ['no', 'yes']
    """

    _from_format_2 = staticmethod(classifier_from_format_2)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit the decomposition.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The inputs, of any kind that `HOFDRegressor` takes.
        y : array-like of shape (n_samples,)
            Labels of two or more classes.
        sample_weight : array-like of shape (n_samples,), default=None
            A weight of 2 repeats a row and 0 drops it.
        groups : array-like of shape (n_samples,), default=None
            Labels of rows that share noise, as in `HOFDRegressor`.

        Returns
        -------
        HOFDClassifier
            The fitted estimator.
        """
        self.classes_ = self._fit(X, y, sample_weight, groups)
        return self

    def decision_function(self, X: Any) -> Any:
        """Return the intercept plus all components.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The same columns as in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_classes)
            The log-odds of ``classes_[1]``, or for more classes logits that sum to 0.
        """
        return self._apply(Predictor.link, X)

    def predict_proba(self, X: Any) -> Any:
        """Return the probability of each class.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The same columns as in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The columns follow ``classes_``.
        """
        return self._apply(Predictor.probabilities, X)

    def predict(self, X: Any) -> Any:
        """Return the most probable class.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The same columns as in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            Labels from ``classes_``.
        """
        return self._apply(self._likeliest(), X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the accuracy.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The same columns as in `fit`. A Dask table takes one pass.
        y : array-like of shape (n_samples,)
            The true labels.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row.

        Returns
        -------
        float
            The score, which is 1 at best.
        """
        if is_dask(X):
            return accuracy(self._prediction(self._likeliest(), X), X, y, sample_weight)
        return float(super().score(X, y, sample_weight))

    def _read_target(self) -> Target:
        return read_classification(weight_type=self.weight_type)

    def _likeliest(self) -> Callable[[Predictor], Any]:
        check_is_fitted(self)
        return partial(Predictor.likeliest, classes=self.classes_)
