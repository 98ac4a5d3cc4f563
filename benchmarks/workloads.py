"""The data on which fits are timed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import train_test_split

from hofd_sklearn._core.spec import Array, Term
from hofd_sklearn.datasets import AnalyticModel

from .laws import equicorrelated
from .real_tables import TABLES

# On these fresh rows the true function of NARROW has its population R2, 0.9439. Other seeds
# move that by up to 0.002, which is the whole margin of the target.
N_TEST_ROWS, TEST_SEED = 50_000, 2

_EFFECTS: dict[Term, Callable[..., Array]] = {
    (0,): lambda x: np.sin(2 * np.pi * x),
    (0, 1): np.multiply,
    (2, 3): np.multiply,
    (4, 5): lambda a, b: np.tanh(a) * np.cos(b),
}
NARROW = AnalyticModel(equicorrelated(10, 0.5), _EFFECTS, noise=0.5)
WIDE = AnalyticModel(
    equicorrelated(100, 0.5),
    {**_EFFECTS, (10, 50): np.multiply, (20, 99): lambda a, b: np.sin(a) * b},
    noise=0.5,
)


@dataclass(frozen=True)
class Workload:
    """Rows to fit, and fresh rows to score."""

    X: Any
    y: Any
    X_test: Any
    y_test: Any


def simulated(model: AnalyticModel, n_samples: int) -> Workload:
    """Draw both parts from a model."""
    return Workload(*model.sample(n_samples, 0), *model.sample(N_TEST_ROWS, TEST_SEED))


def mixed(n_samples: int) -> Workload:
    """Return 75 correlated columns: 35 numbers, some missing, and 40 of 2 to 21 text levels."""
    model = AnalyticModel(equicorrelated(75, 0.3), {**_EFFECTS, (40,): np.tanh, (60,): abs}, 0.5)
    latent, y = model.sample(2 * n_samples, 0)
    X = pd.DataFrame(latent).add_prefix("x")
    for j, name in enumerate(X.columns[35:]):
        X[name] = "level " + pd.cut(X[name], 2 + j // 2, labels=False).astype(str)
    gappy = X.columns[25:35]
    X[gappy] = X[gappy].mask(np.random.default_rng(1).random((len(X), len(gappy))) < 0.1)
    return Workload(X[:n_samples], y[:n_samples], X[n_samples:], y[n_samples:])


def ames() -> Workload:
    """Return the Ames house sales, 73 mixed columns, with a tenth held out."""
    X, X_test, y, y_test = train_test_split(*TABLES["ames"].load(), test_size=0.1, random_state=0)
    return Workload(X, y, X_test, y_test)
