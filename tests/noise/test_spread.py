"""`spread_` names the inputs that drive the scatter, and the ranges of a new y follow it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hofd_sklearn import HOFDRegressor
from tests.noise.support import idle_share, inputs, rms

pytestmark = pytest.mark.filterwarnings("error")


def slope(spread, name):
    low, high = spread.components_[name]([-1, 1])
    return (high - low) / 2


def test_the_spread_and_the_ranges_that_follow_it(fit):
    rng = np.random.default_rng(31)
    X = inputs(rng, 3000, 3)
    deviation = 0.5 * np.exp(0.6 * X[:, 2])
    y = rng.normal(X[:, 0], deviation)
    model = fit(HOFDRegressor(), X, y)
    assert_allclose(slope(model.spread_, "x2"), 1.2, atol=0.2)
    assert idle_share(model.spread_, "x2") < 0.02
    assert rms(model.spread_.predict(X) - np.log(deviation**2)) < 0.25
    assert rms(np.log(model.predict(X, return_std=True)[1] / deviation)) < 0.12
    low, high = model.predict_quantiles(X, [0.05, 0.95]).T
    is_held = (low < y) & (y < high)
    assert_allclose([is_held[X[:, 2] < -0.7].mean(), is_held[X[:, 2] > 0.7].mean()], 0.9, atol=0.05)


def test_constant_noise_is_even_and_gaussian():
    rng = np.random.default_rng(32)
    X = inputs(rng, 1000, 2)
    y = X[:, 0] + np.exp(0.5 * X[:, 1]) * (rng.exponential(size=1000) - 1)
    model = HOFDRegressor(noise="constant").fit(X, y)
    mean, deviation = model.predict(X, return_std=True)
    assert model.spread_ is None
    assert_allclose(np.quantile(deviation, [0.01, 0.99]), np.std(y - mean), rtol=0.05)
    assert_allclose(model.predict_quantiles(X, 0.975)[:, 0], mean + 1.96 * deviation, atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_even_gaussian_noise_has_no_spread_and_the_plain_fit(seed):
    rng = np.random.default_rng([33, seed])
    X = inputs(rng, 500)
    y = rng.normal(X[:, 0] + np.abs(X[:, 1]))
    model = HOFDRegressor().fit(X, y)
    assert model.spread_ is None
    assert_allclose(model.predict(X), HOFDRegressor(noise="constant").fit(X, y).predict(X))


def test_with_groups():
    rng = np.random.default_rng(34)
    X, groups = inputs(rng, 1500, 3), rng.integers(60, size=1500)
    shared = rng.normal(size=60)[groups]
    y = rng.normal(X[:, 0] + shared, 0.4 * np.exp(0.6 * X[:, 1]))
    model = HOFDRegressor().fit(X, y, groups=groups)
    assert idle_share(model, "x0") < 0.005
    assert idle_share(model.spread_, "x1") < 0.05
    # A row of a new group has the groups' variance too, even where its own noise is small.
    deviation = np.sqrt(shared.var() + 0.16 * np.exp(1.2 * X[:, 1]))
    assert rms(np.log(model.predict(X, return_std=True)[1] / deviation)) < 0.15


def test_each_of_two_outputs_has_its_own():
    rng = np.random.default_rng(35)
    X = inputs(rng, 1200, 3)
    deviation = np.exp(0.5 * X[:, 1:] * [1, -1]) * [0.3, 5]
    model = HOFDRegressor().fit(X, rng.normal(X[:, :1] * [1, 10], deviation))
    assert_allclose(slope(model.spread_, "x1"), [1, 0], atol=0.2)
    assert_allclose(slope(model.spread_, "x2"), [0, -1], atol=0.2)
    assert rms(np.log(model.predict(X, return_std=True)[1] / deviation)) < 0.12


def test_twenty_outputs_that_share_one():
    rng = np.random.default_rng(36)
    X, along = inputs(rng, 600, 3), np.linspace(0, 1, 20)
    mean = np.outer(X[:, 0], 1 + along) + np.outer(X[:, 1], np.sin(3 * along))
    deviation = np.outer(np.exp(0.5 * X[:, 2]), 0.2 + 0.3 * along)
    model = HOFDRegressor().fit(X, rng.normal(mean, deviation))
    assert idle_share(model, "x0", "x1") < 0.005
    assert_allclose(slope(model.spread_, "x2"), 1, atol=0.25)
    assert rms(np.log(model.predict(X, return_std=True)[1] / deviation)) < 0.15


def test_amounts_whose_relative_scatter_varies():
    rng = np.random.default_rng(37)
    X = inputs(rng, 1500, 3)
    relative = 0.05 * np.exp(0.8 * X[:, 1])
    model = HOFDRegressor(loss="gamma").fit(X, rng.gamma(1 / relative, np.exp(X[:, 0]) * relative))
    assert_allclose(slope(model.spread_, "x1"), 0.8, atol=0.2)
    assert idle_share(model.spread_, "x1") < 0.02
