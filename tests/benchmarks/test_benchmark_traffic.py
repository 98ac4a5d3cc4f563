"""The bytes of each pass are found by the names of Dask's tasks, which the product chooses."""

import numpy as np
import pytest

from benchmarks.commands.past_memory import Traffic
from hofd_sklearn import HOFDRegressor

dask, da = pytest.importorskip("dask"), pytest.importorskip("dask.array")


def test_every_pass_sends_and_returns_some_bytes():
    X = np.random.default_rng(0).normal(size=(400, 2))
    rows, traffic = da.from_array(X, (200, 2)), Traffic()
    with dask.config.set(scheduler="synchronous"), traffic.listening():
        HOFDRegressor().fit(rows, rows[:, 0])
    assert len(traffic.passes) > 1
    assert (traffic.table() > 0).all(axis=None)
