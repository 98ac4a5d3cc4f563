"""Standard errors and intervals of the indices, from refits on resampled rows."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.parallel import delayed

from .._core.spec import Array
from .._dask.load import load_together
from .._estimator import HOFDEstimator
from .._inputs.terms import is_integer
from .._outputs.intervals import check_confidence_level, interval
from .._progress import progress
from .._unwrap import unwrap
from .._warn import warn
from .parallel import results_of
from .resampling import Resampler


def bootstrap_indices(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    sample_weight: Any = None,
    groups: Any = None,
    coordinates: Any = None,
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
    estimator : HOFDRegressor, HOFDClassifier, pipeline or fitted search
        It may be fitted or not, and is left as it is. The steps before the last are fitted
        once, to all rows. With metadata routing, they get the arguments that they request.
    X : array-like or DataFrame of shape (n_samples, n_features)
        The inputs. Without `groups` or coordinates, rows are taken to be independent.
    y : array-like of shape (n_samples,) or (n_samples, n_outputs)
        The target. The indices of several outputs or classes are pooled. A resample that
        misses a class gets one of its rows back.
    sample_weight : array-like of shape (n_samples,), default=None
        Each row is drawn whole, with its weight. A table of counts, where X is discrete and y
        is discrete or a function of X, is resampled as its expanded rows would be.
    groups : array-like of shape (n_samples,), default=None
        Labels of rows that share noise. Whole groups are drawn, and every fit is told them.
    coordinates : array-like of shape (n_samples,) or (n_samples, 2), default=None
        Times or places, as in ``fit``, where dates in X serve by default. Every fit is told
        them. Without `groups`, blocks of near rows are drawn if near rows are alike.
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
    check_confidence_level(confidence_level)
    seeds = _seeds(random_state, n_resamples)
    X, y, weight, groups, coordinates = load_together(X, y, sample_weight, groups, coordinates)
    final, X, metadata = _through_steps(
        estimator, X, y, sample_weight=weight, groups=groups, coordinates=coordinates
    )
    full = clone(final).fit(X, y, **metadata)
    resampler = Resampler.of(full, X, y, **metadata)
    resampled = _resample_all(resampler, seeds, n_jobs, verbose)

    table = full.sensitivity_indices_
    index = table["S"].to_numpy()
    # Measured about the estimate, the spread includes the refits' bias.
    spread = np.sqrt(((resampled - index) ** 2).sum(axis=0) / (n_resamples - 1))
    df = min(n_resamples, resampler.n_units) - 1
    low, high = interval(index, spread, confidence_level, df)
    return table.assign(S_se=resampled.std(axis=0, ddof=1), S_low=low, S_high=high)


def _through_steps(
    estimator: Any, X: Any, y: Any, **metadata: Any
) -> tuple[HOFDEstimator, Any, dict[str, Any]]:
    """Return the last step, and the X and metadata that a pipeline's own fit would give it."""
    steps, final = unwrap(estimator)
    given = {name: value for name, value in metadata.items() if value is not None}
    if steps is None:
        return final, X, given
    if not get_config()["enable_metadata_routing"]:
        return final, clone(steps).fit_transform(X, y), given
    wanted = get_routing_for_object(steps).consumes("fit_transform", given)
    X = clone(steps).fit_transform(X, y, **{name: given[name] for name in wanted})
    requests = get_routing_for_object(final).fit.requests
    return final, X, {name: given[name] for name in given if requests.get(name) is not False}


def _seeds(random_state: Any, count: int) -> Array:
    """Draw a seed for each resample, so that it does not matter which worker runs it."""
    if not isinstance(random_state, np.random.Generator):
        random_state = np.random.default_rng(check_random_state(random_state).randint(2**31 - 1))
    return np.asarray(random_state.integers(2**62, size=count))


def _resample_all(resampler: Resampler, seeds: Array, n_jobs: int | None, verbose: int) -> Array:
    """Return the indices of each resample, one in each row."""
    tasks = (delayed(resampler.refit)(int(seed)) for seed in seeds)
    indices, unsettled = [], 0
    with progress("bootstrap", unit="fit", verbose=verbose, total=len(seeds)) as advance:
        for values, converged in results_of(tasks, n_jobs):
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
