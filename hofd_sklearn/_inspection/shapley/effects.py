"""Shapley effects of a fitted estimator: checks the arguments and names the results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from ..._core.results import Output
from ..._core.spec import Array, Term
from ..._dask.load import load_together
from ..._inputs.settings import check_seed, count_threads
from ..._inputs.target import read_weights
from ..._inputs.terms import RESIDUAL, is_integer, label
from ..._outputs.tables import read_input_groups
from ..._unwrap import fitted_decomposition, transformed
from ..._warn import warn
from .rows import Rows, gather_rows
from .shares import variance_shares

MAX_INPUTS = 100
#: The share of the outputs' variance that their principal components may leave out.
_LOST_VARIANCE = 1e-3


def shapley_effects(
    estimator: Any,
    X: Any,
    *,
    groups: Mapping[Any, Any] | None = None,
    sample_weight: Any = None,
    output: Any = None,
    n_subsets: int = 512,
    max_samples: int = 10_000,
    n_jobs: int | None = None,
    random_state: Any = 0,
    verbose: int = 0,
) -> pd.DataFrame:
    """Return each input's first-order index, total index and Shapley effect.

    All three rest on how much of the fitted function f a set of inputs can predict, under the
    law of the rows X. The inputs may depend on each other in any way. Nothing is refitted, and
    f is evaluated at the rows only.

    Parameters
    ----------
    estimator : HOFDRegressor, HOFDClassifier, pipeline or search
        Fitted, with at most 100 inputs. In a pipeline, the inputs are those of the last step.
    X : array-like or DataFrame of shape (n_samples, n_features)
        Independent rows from the population, usually those given to `fit`.
    groups : mapping from name to inputs, default=None
        Inputs that count as one. Groups do not overlap, and an input in none stands alone.
    sample_weight : array-like of shape (n_samples,), default=None
        The weight of each row. Whole numbers are repeats.
    output : label, default=None
        One of several outputs or classes. None pools them, each weighing as its variance.
    n_subsets : int, default=512
        About how many sets of inputs to evaluate. The default covers all sets of 9 inputs or
        groups, not counting idle independent ones. With more, ``shapley`` rests on a sample.
    max_samples : int, default=10_000
        The most rows to use. A larger table is sampled.
    n_jobs : int, default=None
        Sets to evaluate at once. The result is the same.
    random_state : int, RandomState, Generator or None, default=0
        Draws the sets and the rows, where there are too many to use them all.
    verbose : int, default=0
        If positive, show progress on standard error.

    Returns
    -------
    DataFrame
        A row for each input or group, then the model's "residual". The columns are shares of
        V(Y), on the link's scale, and never negative. ``first_order`` is V(E(f given the
        input)), what it tells alone. ``total`` is E(V(f given all the others)), what is lost
        without it. ``shapley`` is what it adds, averaged over all orders of the inputs, and
        sums to 1.

    See Also
    --------
    SensitivityDisplay : Draws this table.

    Examples
    --------
    The target uses ``x0`` alone, but ``x1`` can stand in for most of it.

    >>> import numpy as np
    >>> from hofd_sklearn import HOFDRegressor, shapley_effects
    >>> X = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 2000)
    >>> shapley_effects(HOFDRegressor().fit(X, X[:, 0]), X).round(1)
              first_order  total  shapley
    input
    x0                1.0    0.2      0.6
    x1                0.8    0.0      0.4
    residual          0.0    0.0      0.0
    """
    model = fitted_decomposition(estimator)
    inputs = model._inputs
    if len(inputs) > MAX_INPUTS:
        raise ValueError(
            f"shapley_effects takes at most {MAX_INPUTS} inputs, and this model has {len(inputs)}. "
            "Refit it on those with the largest feature_importances_, or read feature_indices_, "
            "which has no limit."
        )
    for name, count in {"n_subsets": n_subsets, "max_samples": max_samples}.items():
        if not is_integer(count) or count < 2:
            raise ValueError(f"{name} must be an integer of at least 2; got {count!r}.")
    names, group_of = read_input_groups({} if groups is None else groups, inputs)
    players = [[j for j in group_of if group_of[j] == g] for g in range(len(names))]
    outputs = model._model.outputs
    if output is not None:
        outputs = [outputs[model._output_position(output)]]
    rng, n_threads = _generator(random_state), count_threads(n_jobs)

    X, _, sample_weight = load_together(X, None, sample_weight)
    columns = model._encode(transformed(estimator, X))[1]
    weight = read_weights(sample_weight, len(columns[0]))
    rows = gather_rows(columns, [n > 0 for n in model._schema.n_levels], weight, max_samples, rng)
    rows = replace(rows, clocks=model._schema.clocks)
    shares = variance_shares(
        rows,
        _term_values(outputs, rows),
        players,
        n_subsets=n_subsets,
        rng=rng,
        n_jobs=n_threads,
        verbose=verbose,
    )

    residual = float(np.clip(model._covariance(output)[-1].sum(), 0, 1))
    if not shares.any():
        if residual < 1 - _LOST_VARIANCE:
            warn(
                "The model predicts the same for all rows of X, so no input has a share. Pass "
                "rows that stand for the population, such as those given to fit."
            )
        residual = 1.0
    return pd.DataFrame(
        np.vstack([shares * (1 - residual), np.full(3, residual)]),
        index=pd.Index([*(label([name]) for name in names), RESIDUAL], name="input"),
        columns=["first_order", "total", "shapley"],
    )


def _generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.Generator):
        return random_state
    check_seed(random_state)
    return np.random.default_rng(check_random_state(random_state).randint(2**31 - 1))


def _term_values(outputs: Sequence[Output], rows: Rows) -> dict[Term, Array]:
    """Evaluate each term, with a line for each principal component of the outputs.

    Rotating the outputs keeps their summed variances, and hundreds of them shrink to a few.
    """

    def evaluate(term: Term) -> Array:
        return np.array([output.components[term](*rows.columns[list(term)]) for output in outputs])

    terms = list(outputs[0].components)
    if len(outputs) == 1:
        return {term: evaluate(term) for term in terms}
    f = sum(map(evaluate, terms), np.zeros((len(outputs), len(rows.weight))))
    f = (f - (f @ rows.weight)[:, None]) / (np.abs(f).max() or 1.0)
    variances, directions = np.linalg.eigh((f * rows.weight) @ f.T)
    needed = np.cumsum(variances) >= _LOST_VARIANCE * variances.sum()
    rotation = directions[:, needed].T[::-1]
    return {term: rotation @ evaluate(term) for term in terms}
