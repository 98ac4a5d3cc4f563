"""Jumps and kinks along a slanted line."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hofd_sklearn import HOFDRegressor

FRESH = np.random.default_rng(9).uniform(-1, 1, (20_000, 2))
SCANS = [f"hofd_sklearn._core.effects.{scan}" for scan in ("pair_breaks._breaks", "spots._spots")]


def jump(X):
    return 2.0 * (X[:, 0] - 0.6 * X[:, 1] > 0.1)


def kink(X):
    return 3 * np.maximum(X[:, 0], 0.7 * X[:, 1])


def sample(function, n):
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (n, 2))
    return X, function(X) + rng.normal(0, 0.2, n)


def error(model, function):
    return np.mean((model.predict(FRESH) - function(FRESH)) ** 2)


@pytest.mark.parametrize("n", [1500, 30_000], ids=["searched", "carried to all rows"])
@pytest.mark.parametrize("function", [jump, kink])
def test_a_slanted_break_at_least_halves_the_error_of_smoothing(function, n, monkeypatch):
    X, y = sample(function, n)
    found = error(HOFDRegressor().fit(X, y), function)
    for scan in SCANS:
        monkeypatch.setattr(scan, lambda *_: [])
    assert found < error(HOFDRegressor().fit(X, y), function) / 2


@pytest.mark.parametrize("params", [{"algorithm": "exact"}, {"bandwidth": 0.5}], ids=str)
def test_a_slanted_jump_stays_sharp_under_other_settings(params):
    model = HOFDRegressor(**params).fit(*sample(jump, 800))
    assert_allclose(model.predict([[0.04, 0.0], [0.16, 0.0]]), [0, 2], atol=0.15)


def test_a_slanted_jump_does_not_depend_on_units_signs_or_column_order():
    X, y = sample(jump, 1000)

    def changed(X):
        return X[:, ::-1] * [-1e3, 1e-3] + 5

    plain, other = HOFDRegressor().fit(X, y), HOFDRegressor().fit(changed(X), y)
    assert_allclose(other.predict(changed(FRESH)), plain.predict(FRESH), atol=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_smooth_pair_gets_no_break(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(1000, 2))
    y = 3 * np.exp(-(X[:, 0] ** 2) - X[:, 1] ** 2 / 2) + rng.normal(0, 0.02, len(X))
    kept = HOFDRegressor().fit(X, y).search_results_.query("kept and term == 'x0:x1'")
    assert set(kept.kind) == {"surface"}
