"""Rows that share noise with the next ones are pointed out, and sorted tables are not."""

import warnings
from itertools import product

import numpy as np
import pytest

from hofd_sklearn import HOFDClassifier, HOFDRegressor
from tests.near.support import drifting, persistent


def is_pointed_out(model, X, y, **given):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.set_params(max_order=1).fit(X, y, **given)
    return any("coordinates" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("n", [300, 12_000])
def test_a_series_without_its_times(n):
    X, y = drifting(n=n, rho=0.8)
    assert is_pointed_out(HOFDRegressor(), X, y)
    assert is_pointed_out(HOFDClassifier(), X, y > 0)
    assert not is_pointed_out(HOFDRegressor(), X, y, coordinates=np.arange(n))


def test_times_that_do_not_explain_it():
    series = persistent(np.random.default_rng(0), (50, 30, 3)).swapaxes(0, 1).reshape(-1, 3)
    site, time = np.divmod(np.arange(1500), 50)
    X, y = series[:, :2], series[:, ::2].sum(axis=1)
    assert is_pointed_out(HOFDRegressor(), X, y, coordinates=time)
    assert not is_pointed_out(HOFDRegressor(), X, y, coordinates=time, groups=site)


@pytest.mark.parametrize(
    "order",
    [
        lambda X, y: np.argsort(y),
        lambda X, y: np.argsort(X[:, 0]),
        lambda X, y: np.append(np.argsort(y[:300]), np.arange(300, 600)),
        lambda X, y: np.repeat(np.arange(600), 3),
    ],
    ids=["by y", "by an input", "half by y", "copies"],
)
def test_a_table_that_is_merely_sorted(order):
    X, y = drifting(n=600, rho=0.0)
    rows = order(X, y)
    assert not is_pointed_out(HOFDRegressor(), X[rows], y[rows])
    assert not is_pointed_out(HOFDClassifier(), X[rows], y[rows] > 0)


def test_a_table_sorted_by_y_in_runs():
    X, y = drifting(n=600, rho=0.0)
    rows = np.lexsort((-y, X[:, 1].round(1)))
    assert not is_pointed_out(HOFDRegressor(), X[rows], y[rows])


def test_a_grid_with_an_interaction_left_out():
    X = np.array(list(product(np.linspace(-1, 1, 9), repeat=3)))
    assert not is_pointed_out(HOFDRegressor(), X, X[:, 0] * X[:, 1] + X[:, 2] ** 2)
