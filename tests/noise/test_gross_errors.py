"""Gross errors in y are named and kept out of the components. Real large values are signal."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hofd_sklearn import HOFDRegressor
from tests.noise.support import idle_share, inputs, rms

pytestmark = pytest.mark.filterwarnings("error")
N = 3000


@pytest.fixture
def rows():
    rng = np.random.default_rng(11)
    X = 5 + inputs(rng, N, 3)
    mean = 20 + 2 * X[:, 0] + np.sin(2 * X[:, 1])
    return X, mean + rng.normal(0, 0.7, N), mean


def slipped_point(X, y):
    y[[17, 2400]] *= 100
    return [17, 2400]


def placeholders(X, y):
    y[[0, 999, 1000, 2222]] = -999
    return [0, 999, 1000, 2222]


def totals(X, y):
    X[-1], y[-1] = X[:-1].sum(axis=0), y[:-1].sum()
    return [N - 1]


def positions_in(caught):
    (warning,) = caught
    listed = re.search(r"positions? ([\d, ]+)", str(warning.message))[1]
    return [int(position) for position in listed.split(",")]


@pytest.mark.parametrize("spoil", [slipped_point, placeholders, totals])
def test_errors_are_named_and_leave_the_components(rows, fit, spoil):
    X, y, mean = rows
    positions = spoil(X, y)
    with pytest.warns(UserWarning, match="outlier") as caught:
        model = fit(HOFDRegressor(), X, y)
    assert positions_in(caught) == positions
    assert model.terms_ == [(0,), (1,), (2,)]
    sound = np.delete(np.arange(N), positions)
    assert rms(model.predict(X[sound]) - mean[sound]) < 0.1
    share = 1 - len(sound) * y[sound].var() / (N * y.var())
    assert f"{share:.1%} of its variance" in str(caught[0].message)
    assert model.sensitivity_indices_.S["residual"] >= share - 0.01


def test_an_error_that_only_the_fit_shows(fit):
    rng = np.random.default_rng(15)
    X = rng.uniform(-1, 1, (N, 2))
    y = 10 * X[:, 0] + rng.normal(0, 0.1, N)
    wrong = np.arange(5, N, 75)
    y[wrong] += 12
    with pytest.warns(UserWarning, match=f"{len(wrong)} gross outliers") as caught:
        model = fit(HOFDRegressor(), X, y)
    assert positions_in(caught) == wrong[:10].tolist()
    assert rms(model.predict(X) - 10 * X[:, 0]) < 0.03


def test_positions_count_copies_and_rows_without_weight(rows):
    X, y, _ = (np.tile(own[:200].T, 2).T for own in rows)
    y[[50, 250]] = -999
    with pytest.warns(UserWarning, match="outlier") as caught:
        HOFDRegressor().fit(X, y, sample_weight=np.arange(400) >= 20)
    assert positions_in(caught) == [50, 250]


def test_an_error_in_one_of_two_outputs(rows):
    X, y, mean = (own[:500] for own in rows)
    Y = np.c_[y, X[:, 2] + y[::-1] - mean[::-1]]
    Y[321, 1] = 9999
    with pytest.warns(UserWarning, match="outlier") as caught:
        model = HOFDRegressor().fit(X, Y)
    assert positions_in(caught) == [321]
    assert rms(model.predict(X) - np.c_[mean, X[:, 2]]) < 0.15


@pytest.mark.parametrize("loss", ["poisson", "gamma", "tweedie"])
def test_a_placeholder_under_a_log_link(loss):
    rng = np.random.default_rng(13)
    X = inputs(rng, 600, 3)
    eta = 3 + 0.4 * X[:, 0]
    y = rng.poisson(np.exp(eta))
    y[77] = 99999
    with pytest.warns(UserWarning, match="outlier") as caught:
        model = HOFDRegressor(loss=loss).fit(X, y)
    assert positions_in(caught) == [77]
    assert rms(np.log(model.predict(X)) - eta) < 0.05


def test_constant_noise_lets_every_value_weigh(rows):
    X, y, _ = rows
    placeholders(X, y)
    model = HOFDRegressor(noise="constant").fit(X, y)
    assert_allclose(model.predict(X).mean(), y.mean(), rtol=1e-4)


@pytest.mark.parametrize("chance", [0.1, 0.02])
def test_large_values_that_an_input_makes_frequent_are_signal(fit, chance):
    rng = np.random.default_rng(14)
    X = rng.uniform(size=(6000, 3))
    is_exposed = X[:, 1] > 0.8
    y = X[:, 0] + rng.normal(0, 0.5, 6000) + 60 * is_exposed * (rng.random(6000) < chance)
    model = fit(HOFDRegressor(), X, y)
    predicted = model.predict(X)
    rise = y[is_exposed].mean() - y[~is_exposed].mean()
    assert_allclose(predicted[is_exposed].mean() - predicted[~is_exposed].mean(), rise, rtol=0.3)
    assert idle_share(model, "x0", "x1") < 0.02
