"""Sobol's formulas applied to dependent inputs, for comparison."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import LeaveOneOut

from .._core.rows import standardise
from .._core.spec import Array, Term, subsets
from .._dask.load import load_together
from .._inputs.structure import read_structure
from .._inputs.training import Training
from .._smoother import LocalPolynomialSmoother

#: Rows times terms that are smoothed at a time.
_MAX_VALUES = 10_000_000


def classical_sobol_indices(
    X: Any,
    y: Any,
    *,
    sample_weight: Any = None,
    max_order: int = 2,
    interactions: Any = "all",
    **params: Any,
) -> pd.DataFrame:
    """Estimate classical Sobol indices from local polynomial conditional expectations.

    This is the method of Da Veiga, Wahl and Gamboa that the HOFD paper compares with. Dependent
    inputs get credit for each other's effects, so these indices do not sum to 1.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n_samples, n_features)
        The inputs.
    y : array-like of shape (n_samples,)
        The target.
    sample_weight : array-like of shape (n_samples,), default=None
        The weight of each row.
    max_order : {1, 2, 3}, default=2
        The largest number of inputs in a term.
    interactions : "all" or list of terms, default="all"
        The terms of several inputs to report. The subsets of listed terms are added.
    **params : dict
        The smoothing parameters of `LocalPolynomialSmoother`.

    Returns
    -------
    DataFrame
        A row for each term, with its ``order``. ``S_closed`` is V(E(Y given X_u)) / V(Y).
        ``S`` is the same for one input. For a pair it is the variance of E(Y given both) minus
        the two single expectations, over V(Y), and likewise for three. Both are corrected for
        noise, so they can be slightly negative.

    Examples
    --------
    >>> from hofd_sklearn import classical_sobol_indices
    >>> from hofd_sklearn.datasets import bilinear_model
    >>> X, y = bilinear_model().sample(5000, random_state=0)
    >>> table = classical_sobol_indices(X, y)
    >>> list(table.index), round(float(table["S"].sum()), 1)
    (['x0', 'x1', 'x0:x1'], 1.7)
    """
    training = Training.read(*load_together(X, y, sample_weight))
    inputs = training.inputs
    chosen = read_structure(
        inputs,
        max_order=max_order,
        interactions=interactions,
        exclude=None,
        independent_groups=None,
    ).interactions
    if not isinstance(chosen, list):
        raise ValueError(f"interactions must be 'all' or a list of terms; got {interactions!r}.")
    terms: list[Term] = [*((j,) for j in range(len(inputs))), *chosen]
    weight = np.ones(len(training.y)) if training.weight is None else training.weight
    target = np.zeros(len(weight))
    target[training.used] = standardise(training.y[training.used], weight[training.used])[0]

    def variance(values: Array) -> float:
        # Residuals are too small at the fitted rows and too large left out: their product is fair.
        return float(
            np.cov(np.broadcast_to(values, (2, len(weight))), aweights=weight, ddof=0)[0, 1]
        )

    lower: dict[Term, Array] = {}
    rows = []
    step = max(_MAX_VALUES // len(target), 1)
    for start in range(0, len(terms), step):
        batch = terms[start : start + step]
        for term, mean in zip(batch, _means(X, target, sample_weight, batch, params), strict=True):
            if len(term) < len(terms[-1]):
                lower[term] = mean
            parts = ((-1) ** (len(term) - len(u)) * lower[u] for u in subsets(term)[:-1])
            noise = variance(target - mean)
            rows.append((len(term), variance(sum(parts, target)) - noise, variance(target) - noise))
    labels = pd.Index(map(inputs.label, terms), name="term")
    return pd.DataFrame(rows, index=labels, columns=["order", "S", "S_closed"])


def _means(X: Any, y: Array, weight: Any, terms: list[Term], params: dict[str, Any]) -> Array:
    """Return E(y given each term): by term, then left out and fitted, then by row."""
    smoother = LocalPolynomialSmoother(terms=terms, cv=LeaveOneOut(), **params)
    left_out = np.asarray(smoother.fit_transform(X, y, sample_weight=weight))
    return np.stack([left_out.T, np.asarray(smoother.transform(X)).T], axis=1)
