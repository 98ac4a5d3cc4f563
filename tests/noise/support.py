"""Plain problems whose truth is known, and how far a fit is from it."""

import numpy as np
import pytest

#: The sample of a large table, as the fixture `small_sample` sets it.
SAMPLE_ROWS = 1000


def inputs(rng, n, p=4, correlation=0.5):
    """Return standard normal inputs, all equally correlated."""
    shared = np.sqrt(correlation) * rng.normal(size=(n, 1))
    return shared + np.sqrt(1 - correlation) * rng.normal(size=(n, p))


def link_of(model, X):
    return model.intercept_ + model.predict_components(X).sum(axis=1).to_numpy()


def idle_share(model, *active):
    return model.sensitivity_indices_["S_var"].drop([*active, "residual"]).sum()


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def fit_on_dask(model, X, y, n_partitions=3):
    dask, da = pytest.importorskip("dask"), pytest.importorskip("dask.array")
    rows = -(-len(y) // n_partitions)
    with dask.config.set(scheduler="synchronous"):
        return model.fit(*(da.from_array(own, (rows, *own.shape[1:])) for own in (X, y)))


def fit_in_memory(model, X, y):
    return model.fit(X, y)
