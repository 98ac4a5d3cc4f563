"""The regressor: one output or several, with the identity or the log link."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ._by_smoother import check_smoother
from ._core.spec import Solver, Target
from ._core_fits import CoreFit, WithSmoother
from ._dask.load import load_together
from ._dask.partitions import is_dask
from ._dask.score import r2
from ._estimator import HOFDEstimator
from ._inputs.settings import read_regression
from ._inputs.target import read_outputs
from ._inputs.terms import Inputs
from ._outputs.predictor import Predictor
from ._outputs.quantiles import read_levels
from ._outputs.state import regressor_from_format_1, regressor_from_format_2
from ._smoother import LocalPolynomialSmoother


class HOFDRegressor(RegressorMixin, HOFDEstimator):
    """Decompose y into hierarchically orthogonal effects of inputs that may be dependent.

    The model is a constant plus a function of each input and of some pairs or triples.
    Each function is uncorrelated with any function of fewer of its inputs, which makes
    the split unique and gives each term a share of the variance of y.

    A string names a column and an integer is a position. A term is one input or a
    tuple of inputs, in any order.

    Parameters
    ----------
    loss : {"squared_error", "poisson", "gamma", "tweedie"}, default="squared_error"
        "poisson" is for counts and rates (y >= 0), "gamma" for amounts (y > 0) and "tweedie"
        for amounts with zeros. With these, the components add up to the logarithm of the
        prediction.
    power : float, default=1.5
        With ``loss="tweedie"``, the variance grows as the mean to this power. It runs from 1,
        which is "poisson", to 2, which is "gamma".
    noise : {"auto", "constant"}, default="auto"
        "auto" learns the noise's spread and tails. "constant" takes it as even and Gaussian.
    smoother : LocalPolynomialSmoother, default=None
        If given, the fit is the paper's own procedure, and this gives every conditional mean.
        It needs the squared error and rows in memory. Intervals then come from the bootstrap.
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
        is measured. "auto" lets the data choose. A mapping sets the terms it
        names, to either of these or to one number for each input of the term.
    degree : "auto", {0, 1, 2, 3} or mapping, default="auto"
        The degree of the local polynomials, for all terms or by term.
    kernel : {"gaussian", "epanechnikov", "tricube"}, default="gaussian"
        Each has unit variance, so a bandwidth means the same for all.
    adaptive : bool, default=True
        Whether the window widens where data are sparse.
    algorithm : {"binned", "exact"}, default="binned"
        "binned" fits all terms as one model on grids. "exact" then refits the curves by the
        paper's procedure, with a local fit for each observation (20,000 rows at most).
    categorical_features : "auto", list of inputs or mask, default="auto"
        Inputs to read as categories, besides the categorical, text and boolean columns.
    monotonic_cst : list or mapping of {-1, 0, 1}, default=None
        For each input, or those named, whether the prediction must fall (-1) or rise (1) along
        it while the others stay fixed. A category must be ordered or boolean.
    cyclic_features : mapping from input to float, default=None
        The period of each number that goes round, as in ``{"wind": 360, "hour": 24}``.
    weight_type : {"auto", "counts", "relative"}, default="auto"
        With "counts", a weight is that many independent rows. With "relative", only the
        weights' ratios matter. "auto" tells from the table.
    tol : float, default=1e-3
        Gauss-Seidel stops when a sweep moves the fit by less than this times sd(y).
    max_iter : int, default=200
        The most sweeps. Reaching it gives a ``ConvergenceWarning``.
    n_jobs : int, default=None
        Threads for fitting and predicting; -1 uses all processors. The result is the same.
        In a fit, the threads of BLAS count among them, so a large table gains only if BLAS has
        fewer, as under `OMP_NUM_THREADS=1`. They are counted by threadpoolctl, which
        scikit-learn installs.
    random_state : int, RandomState or None, default=0
        Accepted as in scikit-learn. The fit draws no random numbers, so it has no effect.
    verbose : int, default=0
        If positive, show the progress of the fit on standard error.

    Attributes
    ----------
    terms_ : list of tuple of int
        The fitted terms as column positions, by order and then by position.
    intercept_ : float or ndarray of shape (n_outputs,)
        The constant of the decomposition, on the link's scale.
    n_iter_ : int
        The sweeps used.
    n_features_in_ : int
        The number of inputs.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        The inputs' names, if X had string names.

    See Also
    --------
    HOFDClassifier : The same decomposition for classes.
    shapley_effects : One share for each input, with first-order and total indices.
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

    _from_format_1 = staticmethod(regressor_from_format_1)
    _from_format_2 = staticmethod(regressor_from_format_2)

    def __init__(
        self,
        *,
        loss: str = "squared_error",
        power: float = Target.power,
        noise: str = "auto",
        smoother: LocalPolynomialSmoother | None = None,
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
        self.loss = loss
        self.power = power
        self.noise = noise
        self.smoother = smoother

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, coordinates: Any = None
    ) -> Self:
        """Fit the decomposition.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Numbers, categories, text, booleans, dates or durations. Values may be missing.
            A Dask table is read a partition at a time.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs)
            The target. Several outputs are fitted together, and get the same terms.
        sample_weight : array-like of shape (n_samples,), default=None
            A weight of 2 repeats a row and 0 drops it. For a rate, pass its exposure.
        groups : array-like of shape (n_samples,), default=None
            Labels of any kind. Rows with one label, such as a patient, share noise. What
            they share counts as residual, and `predict` does not use it.
        coordinates : array-like of shape (n_samples,) or (n_samples, 2), default=None
            When or where each row was measured: numbers or dates, or two numbers for a place.
            Near rows may share noise, within their group if there are `groups`. That too counts
            as residual. By default, a ``DatetimeIndex`` or a lone date column of X serves.

        Returns
        -------
        HOFDRegressor
            The fitted estimator.
        """
        check_smoother(self.smoother, loss=self._read_target().loss, is_dask=is_dask(X))
        self._fit(X, y, sample_weight, groups, coordinates)
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """Predict y: the intercept plus all components, or for a log link its exponential.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The same columns as in `fit`. The terms of an unseen level give 0, but an
            interaction with a monotone input gives its mean over the levels.
        return_std : bool, default=False
            Whether to return ``y_std`` too. Only the squared error has one.

        Returns
        -------
        y_mean : ndarray of shape (n_samples,) or (n_samples, n_outputs)
            The predictions.
        y_std : ndarray of the same shape
            The standard deviation of a new y about its prediction, noise included. It follows
            ``spread_``.
        """
        check_is_fitted(self)
        if not return_std:
            return self._apply(Predictor.mean, X)
        if self._loss != "squared_error":
            raise ValueError(
                f"return_std needs loss='squared_error', and this model has loss={self._loss!r}. "
                "Use predict_quantiles for the range of a new y, or predict_components(X, "
                "return_std=True) for errors on the log scale."
            )
        return self._apply(Predictor.mean, X), self._apply(Predictor.deviation, X)

    def predict_quantiles(self, X: Any, quantiles: Any) -> Any:
        """Predict quantiles of a new y, allowing for the noise and for the fit's own error.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The same columns as in `fit`.
        quantiles : float or array-like of shape (n_quantiles,)
            Probabilities strictly between 0 and 1.

        Returns
        -------
        ndarray of shape (n_samples, n_quantiles) or (n_samples, n_outputs, n_quantiles)
            With a log link they are never negative, and for counts they are whole.

        Examples
        --------
        >>> import numpy as np
        >>> from hofd_sklearn import HOFDRegressor
        >>> rng = np.random.default_rng(0)
        >>> X = rng.uniform(0, 10, size=(5000, 1))
        >>> model = HOFDRegressor().fit(X, X[:, 0] + rng.normal(size=5000))
        >>> print(model.predict_quantiles([[5]], [0.025, 0.975]).round())
        [[3. 7.]]
        """
        check_is_fitted(self)
        levels = read_levels(quantiles)
        return self._apply(partial(Predictor.quantiles, levels=levels, whole=self._whole_y), X)

    @property
    def spread_(self) -> HOFDRegressor | None:
        """A fitted decomposition of the logarithm of the noise's variance, or None if it is even.

        Its tables and displays show which inputs drive the scatter. With a log link it holds only
        what the loss's own law of the variance leaves out.
        """
        check_is_fitted(self)
        model = self._model.spread
        if model is None:
            return None
        title = f"log variance of {self._target_name or 'y'}"
        spread = HOFDRegressor(noise="constant", n_jobs=self.n_jobs)
        spread._adopt(self, model, self._output_names if len(model.outputs) > 1 else [title], title)
        return spread

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return R2, or the mean R2 of several outputs.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The same columns as in `fit`. A Dask table takes one pass.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs)
            The true values.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row.

        Returns
        -------
        float
            The score, which is 1 at best.
        """
        if is_dask(X):
            return r2(self._prediction(Predictor.mean, X), X, y, sample_weight)
        X, y, sample_weight = load_together(X, y, sample_weight)
        if np.asarray(y).dtype.kind in "OUS":
            # As in fit, numbers may be spelled as text.
            y = read_outputs(y, len(y))[0]
        return float(super().score(X, y, sample_weight))

    def _read_target(self) -> Target:
        return read_regression(
            loss=self.loss, power=self.power, noise=self.noise, weight_type=self.weight_type
        )

    def _core_fit(self, inputs: Inputs, labels: Any) -> CoreFit:
        fit = super()._core_fit(inputs, labels)
        return fit if self.smoother is None else WithSmoother(fit, self.smoother, inputs)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.loss in ("poisson", "gamma", "tweedie")
        # Every loss fits several outputs, but to scikit-learn the tag promises negative ones too.
        tags.target_tags.multi_output = not tags.target_tags.positive_only
        return tags
