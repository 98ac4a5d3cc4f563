"""The data on which fits are timed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from sklearn.metrics import d2_log_loss_score
from sklearn.model_selection import train_test_split

from hofd_sklearn._core.spec import Array, Term
from hofd_sklearn.datasets import AnalyticModel

from .laws import equicorrelated
from .real_tables import RealTable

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
    loss: str = "squared_error"

    @property
    def n_bytes(self) -> int:
        """The size of X."""
        is_table = isinstance(self.X, pd.DataFrame)
        return self.X.memory_usage(deep=True, index=False).sum() if is_table else self.X.nbytes

    def score(self, model: Any) -> float:
        """Return R2 on the fresh rows, or for classes the share of log loss explained."""
        if self.loss == "log_loss":
            return d2_log_loss_score(self.y_test, model.predict_proba(self.X_test))
        return model.score(self.X_test, self.y_test)

    def as_classes(self) -> Workload:
        """Split y at its median."""
        median = np.median(self.y)
        return replace(self, y=self.y > median, y_test=self.y_test > median, loss="log_loss")

    def output(self, position: int) -> Workload:
        """Keep one column of y."""
        return replace(self, y=self.y.iloc[:, position], y_test=self.y_test.iloc[:, position])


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


def real(table: RealTable) -> Workload:
    """Return a raw table, with a fifth held out."""
    X, X_test, y, y_test = train_test_split(*table.load(), test_size=0.2, random_state=0)
    return Workload(X, y, X_test, y_test)


def curves(n_samples: int, n_outputs: int) -> Workload:
    """Return a damped oscillation with a drift, read at many times. The sixth input is idle."""
    generator = np.random.default_rng(0)
    X = equicorrelated(6, 0.3).sample(2 * n_samples, generator)
    amplitude, damping, frequency, drift, offset, _ = ndtr(X).T[:, :, None]
    time = np.linspace(0, 3, n_outputs)
    wave = (1 + amplitude) * np.exp(-damping * time) * np.cos((2 + frequency) * time)
    values = wave + 0.3 * drift * time + 0.5 * offset
    y = pd.DataFrame(generator.normal(values, 0.05)).add_prefix("t")
    return Workload(X[:n_samples], y[:n_samples], X[n_samples:], y[n_samples:])


def lazy(model: AnalyticModel, n_samples: int, partition_rows: int) -> Workload:
    """Return Dask arrays whose partitions are drawn anew whenever they are read."""
    import dask.array as da
    from dask import delayed

    def draw(seed: int) -> Array:
        return np.column_stack(model.sample(partition_rows, seed))

    shape = (partition_rows, model.law.n_features + 1)
    seeds = TEST_SEED + 1 + np.arange(n_samples // partition_rows)
    rows = da.concatenate([da.from_delayed(delayed(draw)(int(k)), shape, float) for k in seeds])
    return Workload(rows[:, :-1], rows[:, -1], *model.sample(N_TEST_ROWS, TEST_SEED))
