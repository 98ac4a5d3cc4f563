"""The classifier: two classes or more, with the logit link."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Self

from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from ._core.spec import Solver, Target
from ._core_fits import CoreFit, WithClassWeight
from ._dask.load import load_together
from ._dask.partitions import is_dask
from ._dask.score import accuracy
from ._estimator import HOFDEstimator
from ._inputs.class_weight import check_class_weight
from ._inputs.settings import read_classification
from ._inputs.target import label_list
from ._inputs.terms import Inputs
from ._outputs.accuracy import share_right
from ._outputs.predictor import Predictor
from ._outputs.state import classifier_from_format_2


class HOFDClassifier(ClassifierMixin, HOFDEstimator):
    """Decompose the logits of classes into hierarchically orthogonal effects of the inputs.

    For two classes the components add up to the log-odds of ``classes_[1]``. For more, each
    class has its own, which add up to its centred logit. The indices share out the variance
    on that scale, where the residual is the logistic noise.

    Parameters
    ----------
    class_weight : "balanced" or mapping from class to float, default=None
        Multiplies the weight of each class's rows. "balanced" gives all classes the same total.
        The probabilities and the indices then describe the population so weighted.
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

    def __init__(
        self,
        *,
        class_weight: str | Mapping[Any, float] | None = None,
        max_order: int = 2,
        interactions: str | int | Sequence[Any] = "auto",
        exclude: Sequence[Any] | None = None,
        independent_groups: Sequence[Any] | None = None,
        bandwidth: str | float | Mapping[Any, Any] = "auto",
        degree: str | int | Mapping[Any, Any] = "auto",
        kernel: str = "gaussian",
        adaptive: bool = True,
        algorithm: str = "binned",
        categorical_features: str | Sequence[Any] = "auto",
        monotonic_cst: Sequence[int] | Mapping[Any, int] | None = None,
        cyclic_features: Mapping[Any, float] | None = None,
        weight_type: str = "auto",
        tol: float = Solver.tol,
        max_iter: int = Solver.max_iter,
        n_jobs: int | None = None,
        random_state: Any = 0,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            max_order=max_order,
            interactions=interactions,
            exclude=exclude,
            independent_groups=independent_groups,
            bandwidth=bandwidth,
            degree=degree,
            kernel=kernel,
            adaptive=adaptive,
            algorithm=algorithm,
            categorical_features=categorical_features,
            monotonic_cst=monotonic_cst,
            cyclic_features=cyclic_features,
            weight_type=weight_type,
            tol=tol,
            max_iter=max_iter,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.class_weight = class_weight

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, coordinates: Any = None
    ) -> Self:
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
        coordinates : array-like of shape (n_samples,) or (n_samples, 2), default=None
            When or where each row was measured, as in `HOFDRegressor`.

        Returns
        -------
        HOFDClassifier
            The fitted estimator.
        """
        self.classes_ = self._fit(X, y, sample_weight, groups, coordinates)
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
        X, y, sample_weight = load_together(X, y, sample_weight)
        return share_right(y, self.predict(X), sample_weight)

    def _read_target(self) -> Target:
        check_class_weight(self.class_weight)
        return read_classification(weight_type=self.weight_type)

    def _core_fit(self, inputs: Inputs, labels: Any) -> CoreFit:
        fit = super()._core_fit(inputs, labels)
        return WithClassWeight(fit, self.class_weight, label_list(labels))

    def _likeliest(self) -> Callable[[Predictor], Any]:
        check_is_fitted(self)
        return partial(Predictor.likeliest, classes=self.classes_)
