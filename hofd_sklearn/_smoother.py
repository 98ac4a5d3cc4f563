"""The transformer that estimates conditional expectations of y."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from ._base import TableEstimator
from ._core.local import ConditionalMean, fit_conditional_means
from ._core.spec import Array, Term
from ._cross_fit import cross_fit, read_splitter
from ._dask.load import load_together
from ._inputs import limits
from ._inputs.structure import read_terms
from ._inputs.terms import Inputs
from ._inputs.training import Training
from ._outputs.by_term import TermDict, bandwidth_dict
from ._outputs.evaluate import evaluate_each


class LocalPolynomialSmoother(TransformerMixin, TableEstimator):
    """Replace inputs by local polynomial estimates of the expectation of y given them.

    A string names a column and an integer is a position.

    Parameters
    ----------
    terms : list of terms, default=None
        What to condition on in each output column: one input, or a tuple of up to three.
        None gives a column for each input.
    bandwidth : "auto", float or mapping, default="auto"
        The kernel's standard deviation over the input's, on the scale where the window
        is measured. "auto" chooses by leave-one-out error. A mapping sets the terms it
        names, to either of these or to one number for each input of the term.
    degree : "auto", {0, 1, 2, 3} or mapping, default="auto"
        The degree of the local polynomials, for all terms or by term.
    kernel : {"gaussian", "epanechnikov", "tricube"}, default="gaussian"
        Each has unit variance, so a bandwidth means the same for all.
    adaptive : bool, default=True
        Whether the window widens where data are sparse.
    algorithm : {"binned", "exact"}, default="binned"
        Local fits on a grid, or one for each observation (20,000 rows at most).
    categorical_features : "auto", list of inputs or mask, default="auto"
        Inputs to read as categories, besides the categorical, text and boolean columns.
    cv : int, splitter or list of splits, default=None
        If set, `fit_transform` estimates each row from the other folds, for use before
        another model. An integer gives shuffled folds, which keep any `groups` whole.
        ``LeaveOneOut()`` is computed in closed form; on tied inputs its values leak y,
        because within a tie a higher y means a lower estimate, so prefer a few folds
        before another model.
    random_state : int, RandomState or None, default=0
        Shuffles the rows when `cv` is an integer.

    Attributes
    ----------
    terms_ : list of tuple of int
        The column positions behind each output column.
    n_features_in_ : int
        The number of inputs.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        The inputs' names, if X had string names.

    See Also
    --------
    HOFDRegressor : Fits all terms jointly, and splits the variance of y among them.

    Examples
    --------
    >>> import numpy as np
    >>> from hofd_sklearn import LocalPolynomialSmoother
    >>> X = np.random.default_rng(0).uniform(0, 1, size=(5000, 2))
    >>> smoother = LocalPolynomialSmoother(terms=[0, (0, 1)]).fit(X, X[:, 0] + 2 * X[:, 1])
    >>> print(smoother.get_feature_names_out())
    ['x0' 'x0:x1']
    >>> print(smoother.transform([[0.5, 0.9]]).round(1))
    [[1.5 2.3]]
    """

    _model: dict[Term, ConditionalMean]

    # The groups are for cv, and splitters get them unasked.
    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(
        self,
        *,
        terms: Sequence[Any] | None = None,
        bandwidth: str | float | Mapping[Any, Any] = "auto",
        degree: str | int | Mapping[Any, Any] = "auto",
        kernel: str = "gaussian",
        adaptive: bool = True,
        algorithm: str = "binned",
        categorical_features: str | Sequence[Any] = "auto",
        cv: Any = None,
        random_state: Any = 0,
    ) -> None:
        self.terms = terms
        self.bandwidth = bandwidth
        self.degree = degree
        self.kernel = kernel
        self.adaptive = adaptive
        self.algorithm = algorithm
        self.categorical_features = categorical_features
        self.cv = cv
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Estimate the conditional expectations from all rows.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Numbers, categories, text, booleans, dates or durations. Values may be missing.
        y : array-like of shape (n_samples,)
            The target.
        sample_weight : array-like of shape (n_samples,), default=None
            A weight of 2 repeats a row and 0 drops it.
        groups : array-like of shape (n_samples,), default=None
            Only `fit_transform` uses them. They are accepted here for metadata routing.

        Returns
        -------
        LocalPolynomialSmoother
            The fitted estimator.
        """
        self._fit(Training.read(*load_together(X, y, sample_weight, groups)), transform=False)
        return self

    def fit_transform(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Array:
        """Fit, and return the estimates at the training rows, cross-fitted if `cv` is set.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            As in `fit`.
        y : array-like of shape (n_samples,)
            The target.
        sample_weight : array-like of shape (n_samples,), default=None
            As in `fit`. A row of weight 0 gets the estimate from all the others.
        groups : array-like of shape (n_samples,), default=None
            Labels of rows that belong together, for `cv`. The splitter gets them as integers
            from 0, in the labels' sorted order.

        Returns
        -------
        ndarray of shape (n_samples, n_terms)
            With `cv`, this differs from ``fit(X, y).transform(X)``.
        """
        return self._fit(Training.read(*load_together(X, y, sample_weight, groups)), transform=True)

    def transform(self, X: Any) -> Array:
        """Return the estimates at new rows.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The same columns as in `fit`. An unseen level gives the mean of y.

        Returns
        -------
        ndarray of shape (n_samples, n_terms)
            A column for each term.
        """
        _, columns = self._encode(X)
        return evaluate_each(self._model, columns)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the labels of the output columns.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The inputs' names, which must match those seen in `fit` if there were any.

        Returns
        -------
        ndarray of str objects
            Labels such as "a" and "a:b".
        """
        inputs = Inputs(OneToOneFeatureMixin.get_feature_names_out(self, input_features))
        return np.array([inputs.label(term) for term in self.terms_], dtype=object)

    @property
    def bandwidths_(self) -> TermDict[Any]:
        """Each term's bandwidth, in a form that ``bandwidth=`` takes back."""
        return bandwidth_dict(self._inputs, {u: mean.bandwidth for u, mean in self._model.items()})

    @property
    def degrees_(self) -> TermDict[int]:
        """Each term's degree, in a form that ``degree=`` takes back."""
        return TermDict(self._inputs, {u: mean.degree for u, mean in self._model.items()})

    def _fit(self, training: Training, *, transform: bool) -> Array:
        """Fit, and return the training rows' estimates if `transform`, else no rows."""
        smoothing = self._read_smoothing(training)
        terms = read_terms(training.inputs, self.terms)
        splitter = read_splitter(self.cv, self.random_state, training.groups)
        schema, sample = training.encode(self.categorical_features)
        # The groups shape the folds only.
        sample = replace(sample, groups=None)
        limits.check_tables(terms, schema.n_levels, training.inputs)
        means = dict(zip(terms, fit_conditional_means(sample, terms, smoothing), strict=True))

        values = np.empty((len(training.y) if transform else 0, len(terms)))
        if transform:
            used = training.used
            if splitter is None:
                values[used] = evaluate_each(means, sample.columns)
            else:
                values[used] = cross_fit(splitter, training, sample, terms, smoothing)
            if not used.all():
                unweighted = training.table.take(np.flatnonzero(~used))
                values[~used] = evaluate_each(means, schema.encode(unweighted, quiet=True))

        self._keep(training.table, schema, means)
        self.terms_ = terms
        return values

    @staticmethod
    def _model_to_state(model: dict[Term, ConditionalMean]) -> dict[Term, Any]:
        return {term: mean.to_state() for term, mean in model.items()}

    @staticmethod
    def _model_from_state(state: dict[Term, Any]) -> dict[Term, ConditionalMean]:
        return {term: ConditionalMean.from_state(mean) for term, mean in state.items()}
