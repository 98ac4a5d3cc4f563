"""How far a fitted decomposition is from the exact one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from hofd_sklearn._core.spec import Array, Term

from ..problems.simulated import KnownModel, Problem

N_FRESH_ROWS, FRESH_SEED = 20_000, 987_654


@dataclass(frozen=True)
class Estimate:
    """A method's indices, its components at the fresh rows if it has any, and its fit time."""

    indices: dict[Term, float]
    components: dict[Term, Array] | None
    seconds: float


#: Takes X, y, the categorical inputs and the fresh rows.
Method = Callable[[Array, Array, tuple[int, ...], Array], Estimate]


def sample_indices(components: Mapping[Term, Array], y: Array) -> dict[Term, float]:
    """Return the sample's Cov(component, y) / V(y)."""
    centred = y - y.mean()
    return {u: float(values @ centred / (centred @ centred)) for u, values in components.items()}


def score(method: Method, problem: Problem, seed: int) -> dict[str, float]:
    """Fit one sample, and return its errors and the time of the fit.

    ``index`` is the Euclidean distance from the exact indices. ``floor`` is the same for
    the exact components on this sample: sampling error alone. ``component`` is the sum of
    the components' mean squared errors on fresh rows, over V(Y).
    """
    X_fresh, variance, components, indices = _truth(problem.model)
    X, y = problem.model.sample(problem.n_samples, seed)
    estimate = method(X, y, problem.categorical, X_fresh)
    oracle = sample_indices(problem.model.exact_components(X), y)
    component = np.nan
    if estimate.components is not None:
        component = _squared_distance(estimate.components, components) / variance
    return {
        "index": np.sqrt(_squared_distance(estimate.indices, indices)),
        "floor": np.sqrt(_squared_distance(oracle, indices)),
        "component": component,
        "seconds": estimate.seconds,
    }


def pool_seeds(scores: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Take the root mean square of distances, the mean squared error and the median time."""
    # Through numpy, since pandas would pass over a seed that gave NaN.
    return scores.groupby(by, sort=False).agg(
        index=("index", _root_mean_square),
        floor=("floor", _root_mean_square),
        component=("component", lambda errors: errors.to_numpy().mean()),
        seconds=("seconds", "median"),
    )


def _root_mean_square(values: pd.Series) -> float:
    return float(np.hypot.reduce(values.to_numpy()) / np.sqrt(len(values)))


def _squared_distance(first: Mapping[Term, Any], second: Mapping[Term, Any]) -> float:
    """Sum the mean squared differences. A term that one side lacks is zero there."""
    gaps = (first.get(term, 0.0) - second.get(term, 0.0) for term in {**first, **second})
    return float(sum(np.mean(np.square(gap)) for gap in gaps))


@cache
def _truth(model: KnownModel) -> tuple[Array, float, dict[Term, Array], dict[Term, float]]:
    X, y = model.sample(N_FRESH_ROWS, FRESH_SEED)
    indices = dict(zip(model.terms, model.exact_indices()["S"].drop("residual"), strict=True))
    return X, float(y.var()), model.exact_components(X), indices
