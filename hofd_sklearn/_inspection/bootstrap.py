"""Standard errors and intervals of the indices, from refits on resampled rows."""

from __future__ import annotations

import warnings
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.parallel import Parallel, delayed

from .._core.spec import Array
from .._inputs.target import read_weights
from .._inputs.terms import is_integer
from .._progress import progress
from .._regressor import HOFDRegressor
from .._warn import warn
from .unwrap import unwrap

#: Near 0 and 1 the stretch of an interval would be unbounded.
_MAX_GROWTH = 0.4


def bootstrap_indices(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    sample_weight: Any = None,
    n_resamples: int = 200,
    confidence_level: float = 0.95,
    n_jobs: int | None = None,
    random_state: Any = None,
    verbose: int = 0,
) -> pd.DataFrame:
    """Return the sensitivity indices with standard errors and confidence intervals.

    A copy of the estimator is fitted to all rows. Its terms are then refitted, bandwidths
    included, to rows drawn with replacement. A row drawn twice gets twice the weight, so
    repeats do not shrink the bandwidths.

    Parameters
    ----------
    estimator : HOFDRegressor, pipeline or fitted search
        It may be fitted or not, and is left as it is. The steps before the regressor are
        fitted once, to all rows.
    X : array-like or DataFrame of shape (n_samples, n_features)
        The inputs. Rows are taken to be independent of each other.
    y : array-like of shape (n_samples,)
        The target.
    sample_weight : array-like of shape (n_samples,), default=None
        Weights for the regressor. Each row is drawn whole, with its weight.
    n_resamples : int, default=200
        The number of refits.
    confidence_level : float, default=0.95
        How often an interval should hold the true index.
    n_jobs : int, default=None
        Refits to run at once, on the active joblib backend. The result is the same.
    random_state : int, RandomState, Generator or None, default=None
        An integer gives the same table every time.
    verbose : int, default=0
        If positive, show progress on standard error.

    Returns
    -------
    DataFrame
        ``sensitivity_indices_`` of the fit to all rows, with the standard error ``S_se`` and
        the interval from ``S_low`` to ``S_high``.

    See Also
    --------
    SensitivityDisplay : Draws this table.

    Examples
    --------
    >>> from hofd_sklearn import HOFDRegressor, bootstrap_indices
    >>> from hofd_sklearn.datasets import bilinear_model
    >>> X, y = bilinear_model().sample(1000, random_state=0)
    >>> table = bootstrap_indices(HOFDRegressor(), X, y, n_resamples=20, random_state=0)
    >>> list(table.columns)
    ['order', 'S', 'S_var', 'S_cov', 'S_se', 'S_low', 'S_high']
    """
    if not is_integer(n_resamples) or n_resamples < 2:
        raise ValueError(f"n_resamples must be an integer of at least 2; got {n_resamples!r}.")
    if not isinstance(confidence_level, Real) or not 0 < float(confidence_level) < 1:
        raise ValueError(
            f"confidence_level must be between 0 and 1, such as 0.95; got {confidence_level!r}."
        )
    seeds = _seeds(random_state, n_resamples)
    steps, regressor = unwrap(estimator)
    if steps is not None:
        X = clone(steps).fit_transform(X, y)
    full = clone(regressor).fit(X, y, sample_weight=sample_weight)
    refit = clone(regressor).set_params(
        interactions=[term for term in full.terms_ if len(term) > 1], n_jobs=None, verbose=0
    )
    n_rows = len(np.asarray(y))
    weight = read_weights(sample_weight, n_rows)
    weight = np.ones(n_rows) if weight is None else weight
    resampled = _resample_all(refit, X, y, weight, seeds, n_jobs, verbose)

    table = full.sensitivity_indices_
    low, high = _interval(table["S"].to_numpy(), resampled, confidence_level)
    return table.assign(S_se=resampled.std(axis=0, ddof=1), S_low=low, S_high=high)


def _interval(index: Array, resampled: Array, level: float) -> tuple[Array, Array]:
    """Return Student's interval, stretched on the side where the error would be larger.

    A sample that understates a small share also understates its error, which goes roughly
    as S (1 - S). Percentiles do not see that, and need far more resamples besides.
    """
    df = len(resampled) - 1
    # Measured about the estimate, the spread includes the refits' bias.
    margin = np.sqrt(((resampled - index) ** 2).sum(axis=0) / df) * stats.t.ppf((1 + level) / 2, df)
    share = np.where((index > 0) & (index < 1), index, 0.5)
    growth = np.clip(margin * (1 - 2 * share) / (share * (1 - share)), -_MAX_GROWTH, _MAX_GROWTH)
    return index - margin / (1 + np.minimum(growth, 0)), index + margin / (
        1 - np.maximum(growth, 0)
    )


def _seeds(random_state: Any, count: int) -> Array:
    """Draw a seed for each resample, so that it does not matter which worker runs it."""
    if not isinstance(random_state, np.random.Generator):
        random_state = np.random.default_rng(check_random_state(random_state).randint(2**31 - 1))
    return np.asarray(random_state.integers(2**62, size=count))


def _resample_all(
    refit: HOFDRegressor,
    X: Any,
    y: Any,
    weight: Array,
    seeds: Array,
    n_jobs: int | None,
    verbose: int,
) -> Array:
    """Return the indices of each resample, one in each row."""
    tasks = (delayed(_resample)(refit, X, y, weight, int(seed)) for seed in seeds)
    indices, unsettled = [], 0
    # Threads that set warning filters can restore each other's; this restores the caller's.
    with (
        warnings.catch_warnings(),
        progress("bootstrap", unit="fit", verbose=verbose, total=len(seeds)) as advance,
    ):
        for values, converged in Parallel(n_jobs, return_as="generator")(tasks):
            indices.append(values)
            unsettled += not converged
            advance()
    if unsettled:
        warn(
            f"{unsettled} of {len(seeds)} refits did not converge, so the intervals may be off. "
            "Raise the estimator's max_iter or tol.",
            ConvergenceWarning,
        )
    return np.array(indices)


def _resample(refit: HOFDRegressor, X: Any, y: Any, weight: Array, seed: int) -> tuple[Array, bool]:
    """Return the indices of one resample, and whether its fit converged."""
    rows = np.flatnonzero(weight)
    drawn = np.random.default_rng(seed).choice(rows, len(rows))
    with warnings.catch_warnings():
        # The fit to all rows has already said what there is to say about the data.
        warnings.simplefilter("ignore")
        model = clone(refit).fit(X, y, weight * np.bincount(drawn, minlength=len(weight)))
    return model.sensitivity_indices_["S"].to_numpy(), model._model.converged
