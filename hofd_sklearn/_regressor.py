"""The regressor: it validates, calls the core and names the results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import pandas as pd
from sklearn.base import RegressorMixin

from ._base import TableEstimator
from ._core.pipeline import fit_decomposition
from ._core.results import Decomposition
from ._core.spec import Array, Solver
from ._inputs import limits
from ._inputs.settings import count_threads, read_solver
from ._inputs.structure import read_structure
from ._inputs.training import Training
from ._outputs import tables
from ._outputs.by_term import ComponentFunction, TermDict, bandwidth_dict, component_functions
from ._outputs.diagnostics import warn_of_doubts
from ._outputs.evaluate import evaluate_each, evaluate_sum
from ._outputs.state import decomposition_from_state, decomposition_to_state
from ._plot.notebook import ShowsIndices
from ._progress import progress


class HOFDRegressor(ShowsIndices, RegressorMixin, TableEstimator):
    """Decompose y into hierarchically orthogonal effects of inputs that may be dependent.

    The model is a constant plus a function of each input and of some pairs or triples.
    Each function is uncorrelated with any function of fewer of its inputs, which makes
    the split unique and gives each term a share of the variance of y.

    A string names a column and an integer is a position. A term is one input or a
    tuple of inputs, in any order.

    Parameters
    ----------
    max_order : {1, 2, 3}, default=2
        The largest number of inputs in a term.
    interactions : {"auto", "all"}, int or list of terms, default="auto"
        "auto" keeps those that the data support, and an integer that many of the
        strongest. The subsets of listed terms are added.
    exclude : list of terms, default=None
        Terms never to fit, nor any term that contains one of them.
    independent_groups : list of lists of inputs, default=None
        Blocks known to be independent of each other. An input in none is its own block.
        Covariances between terms on disjoint blocks stay out of the indices.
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
    tol : float, default=1e-3
        Gauss-Seidel stops when a sweep moves the fit by less than this times sd(y).
    max_iter : int, default=200
        The most sweeps. Reaching it gives a ``ConvergenceWarning``.
    n_jobs : int, default=None
        Threads for fitting and predicting; -1 uses all processors. The result is the same.
    random_state : int, RandomState or None, default=0
        Accepted as in scikit-learn. The fit draws no random numbers, so it has no effect.
    verbose : int, default=0
        If positive, show the progress of the fit on standard error.

    Attributes
    ----------
    terms_ : list of tuple of int
        The fitted terms as column positions, by order and then by position.
    intercept_ : float
        The constant of the decomposition.
    n_iter_ : int
        The sweeps used.
    n_features_in_ : int
        The number of inputs.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        The inputs' names, if X had string names.

    See Also
    --------
    LocalPolynomialSmoother : The conditional expectations on their own.

    Examples
    --------
    >>> import numpy as np
    >>> from hofd_sklearn import HOFDRegressor
    >>> X = np.random.default_rng(0).uniform(-1, 1, size=(5000, 2))
    >>> model = HOFDRegressor().fit(X, X[:, 0] + 2 * X[:, 1] + 3 * X[:, 0] * X[:, 1])
    >>> model.sensitivity_indices_["S"].round(1).abs().to_dict()
    {'x0': 0.1, 'x1': 0.5, 'x0:x1': 0.4, 'residual': 0.0}
    >>> print(model.components_["x1"]([-0.5, 0.5]).round(1))
    [-1.  1.]
    """

    _model: Decomposition
    _model_to_state = staticmethod(decomposition_to_state)
    _model_from_state = staticmethod(decomposition_from_state)

    def __init__(
        self,
        *,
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
        tol: float = Solver.tol,
        max_iter: int = Solver.max_iter,
        n_jobs: int | None = None,
        random_state: Any = 0,
        verbose: int = 0,
    ) -> None:
        self.max_order = max_order
        self.interactions = interactions
        self.exclude = exclude
        self.independent_groups = independent_groups
        self.bandwidth = bandwidth
        self.degree = degree
        self.kernel = kernel
        self.adaptive = adaptive
        self.algorithm = algorithm
        self.categorical_features = categorical_features
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the decomposition.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Numbers, categories, text, booleans, dates or durations. Values may be missing.
        y : array-like of shape (n_samples,)
            The target.
        sample_weight : array-like of shape (n_samples,), default=None
            A weight of 2 repeats a row and 0 drops it. Their scale does not matter.

        Returns
        -------
        HOFDRegressor
            The fitted estimator.
        """
        training = Training.read(X, y, sample_weight)
        inputs = training.inputs
        smoothing = self._read_smoothing(training)
        solver = read_solver(
            tol=self.tol, max_iter=self.max_iter, n_jobs=self.n_jobs, verbose=self.verbose
        )
        structure = read_structure(
            inputs,
            max_order=self.max_order,
            interactions=self.interactions,
            exclude=self.exclude,
            independent_groups=self.independent_groups,
        )
        schema, sample = training.encode(self.categorical_features)
        if isinstance(structure.interactions, list):
            limits.check_cells(structure.interactions, schema.n_levels, inputs)

        with progress(type(self).__name__, unit="sweep", verbose=self.verbose) as advance:
            model = fit_decomposition(
                sample, structure, smoothing, replace(solver, on_sweep=advance)
            )
        warn_of_doubts(model, inputs, solver)

        self._keep(training.table, schema, model)
        self.terms_ = list(model.components)
        self.intercept_ = float(model.intercept)
        self.n_iter_ = int(model.n_iter)
        return self

    def predict(self, X: Any) -> Array:
        """Predict y: the intercept plus all components.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The same columns as in `fit`. The terms of an unseen level give 0.

        Returns
        -------
        ndarray of shape (n_samples,)
            The predictions.
        """
        _, columns = self._encode(X)
        active = {term: f for term, f in self._model.components.items() if f.values.any()}
        total = evaluate_sum(active, columns, count_threads(self.n_jobs))
        total += self.intercept_
        return total

    def predict_components(self, X: Any) -> pd.DataFrame:
        """Evaluate each component.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The same columns as in `fit`.

        Returns
        -------
        DataFrame of shape (n_samples, n_terms)
            A column for each term, with the index of X. ``intercept_`` plus the row sums
            is ``predict(X)``.
        """
        table, columns = self._encode(X)
        values = evaluate_each(self._model.components, columns, count_threads(self.n_jobs))
        labels = list(map(self._inputs.label, self._model.components))
        return pd.DataFrame(values, index=table.index, columns=labels, copy=False)

    def group_indices(self, groups: Mapping[Any, Any]) -> pd.DataFrame:
        """Return the indices of groups of inputs.

        Parameters
        ----------
        groups : mapping from name to inputs
            Groups that do not overlap. An input in none is a group of its own.

        Returns
        -------
        DataFrame
            The columns of ``sensitivity_indices_``, with a row for each group, each
            interaction between groups, and the residual.
        """
        return tables.group_table(self._inputs, self.terms_, self._model.covariance, groups)

    @property
    def sensitivity_indices_(self) -> pd.DataFrame:
        """Each term's ``order`` and share of the variance, ``S = S_var + S_cov``.

        The last row, "residual", is noise and the terms left out. ``S`` sums to 1.
        """
        return tables.sensitivity_table(self._inputs, self.terms_, self._model.covariance)

    @property
    def feature_indices_(self) -> pd.DataFrame:
        """Each input's ``main`` index, the ``total`` of its terms, and its equal ``share``."""
        return tables.feature_table(self._inputs, self.terms_, self._model.covariance)

    @property
    def feature_importances_(self) -> Array:
        """Each term's ``S_var`` split equally among its inputs, scaled to sum to 1."""
        return tables.importances(len(self._inputs), self.terms_, self._model.covariance)

    @property
    def dependence_(self) -> pd.DataFrame:
        """The estimated maximal correlation of each pair of inputs."""
        return tables.dependence_table(self._inputs, self._model.dependence)

    @property
    def components_(self) -> TermDict[ComponentFunction]:
        """Each term's function of its inputs, as in ``components_["a", "b"](a, b)``."""
        inputs = self._inputs
        return component_functions(self._model.components, self._schema.columns, inputs)

    @property
    def bandwidths_(self) -> TermDict[Any]:
        """Each term's bandwidth, in a form that ``bandwidth=`` takes back."""
        return bandwidth_dict(self._inputs, self._model.bandwidths)

    @property
    def degrees_(self) -> TermDict[int]:
        """Each term's degree, in a form that ``degree=`` takes back."""
        return TermDict(self._inputs, self._model.degrees)
