"""Moving main effects along exact relations."""

import numpy as np
import pytest
from sklearn.datasets import load_diabetes

from hofd_sklearn._core.component import Axis, Component
from hofd_sklearn._core.dependence import analyse_dependence


def tabulate(function, x, categorical=False):
    """Return a centred component, with an empty node beyond each end of a numeric axis."""
    if categorical:
        axis = Axis(np.arange(x.max() + 1), categorical=True)
    else:
        nodes = np.unique(np.quantile(x, np.linspace(0, 1, 80)))
        axis = Axis(np.r_[nodes[0] - x.std(), nodes, nodes[-1] + x.std()])
    cell, share = axis.locate(x)
    mass = np.bincount(np.r_[cell, cell + 1], np.r_[1 - share, share], axis.size + 1)[:-1] / len(x)
    values = function(axis.nodes)
    return Component((axis,), values - mass @ values, mass)


def total(mains, columns):
    return sum(component(columns[j]) for j, component in mains.items())


@pytest.mark.parametrize("n", [100, 5000])
def test_mirrored_inputs_split_equally(n):
    a = np.random.default_rng(0).uniform(-2, 2, n)
    mains = {0: tabulate(lambda x: np.sin(x) + 5 * x, a), 1: tabulate(lambda x: 5 * x, -a)}
    moved = analyse_dependence([a, -a], [0, 0]).smallest(mains)
    np.testing.assert_allclose(moved[0](a), moved[1](-a), atol=0.01)
    beyond = [np.linspace(-3, 3, 50), np.linspace(3, -3, 50)]
    np.testing.assert_allclose(total(moved, beyond), total(mains, beyond), atol=1e-6)
    assert moved[0].mass @ moved[0].values == pytest.approx(0, abs=1e-12)


def test_shares_get_the_least_squares_slopes():
    X = np.random.default_rng(0).dirichlet([1, 2, 4], 2000).T
    slopes = np.array([101.0, 100.0, 98.0])
    mains = {j: tabulate(lambda x, j=j: slopes[j] * x, X[j]) for j in range(3)}
    moved = analyse_dependence(list(X), [0] * 3).smallest(mains)
    expected = slopes - np.average(slopes, weights=X.var(axis=1))
    for j in range(3):
        np.testing.assert_allclose(moved[j](X[j]), expected[j] * (X[j] - X[j].mean()), atol=1e-4)


@pytest.mark.parametrize("n_cities", [12, 2000])
def test_nested_categories_share_the_coarse_effect(n_cities):
    city = np.arange(8000.0) % n_cities
    columns = [city, city % 4]
    mains = {0: tabulate(lambda x: x % 4, city, True), 1: tabulate(np.zeros_like, city % 4, True)}
    moved = analyse_dependence(columns, [n_cities, 4]).smallest(mains)
    np.testing.assert_allclose(moved[1].values, (np.arange(4) - 1.5) / 2, atol=1e-8)
    np.testing.assert_allclose(total(moved, columns), total(mains, columns), atol=1e-8)


def test_diabetes_loses_the_parts_that_cancel():
    X = load_diabetes(scaled=False).data.T
    functions = {2: lambda x: 8 * x, 4: np.negative, 5: np.positive, 6: np.positive}
    functions[8] = lambda x: np.exp(x) / 5
    mains = {j: tabulate(function, X[j]) for j, function in functions.items()}
    moved = analyse_dependence(list(X), [0] * 10).smallest(mains)
    assert moved[2] is mains[2]
    for j in (4, 5, 6, 8):
        assert moved[j](X[j]).std() < 0.05 * mains[j](X[j]).std()


def test_a_step_that_the_grid_cannot_hold_leaves_the_sum_alone():
    a = np.random.default_rng(0).normal(size=3000)
    columns = [a, (a > 0.3).astype(float)]
    mains = {0: tabulate(np.sin, a), 1: tabulate(lambda x: 4 * x, columns[1], True)}
    dependence = analyse_dependence(columns, [0, 2])
    assert dependence.unidentified == [(0, 1)]
    before = total(mains, columns)
    assert np.std(total(dependence.smallest(mains), columns) - before) <= 0.01 * before.std()


def test_nothing_moves_without_a_relation_or_a_partner():
    a, b = np.random.default_rng(0).normal(size=(2, 500))
    mains = {0: tabulate(np.sin, a), 1: tabulate(np.cos, b)}
    assert analyse_dependence([a, b], [0, 0]).smallest(mains) is mains
    moved = analyse_dependence([a, b, -a], [0, 0, 0]).smallest(mains)
    assert all(moved[j] is mains[j] for j in mains)


@pytest.mark.parametrize("k", [3, 10])
def test_rounded_shares_get_the_least_squares_slopes(k):
    X = np.random.default_rng(0).dirichlet(np.full(k, 2), 2000).T.round(2)
    slopes = np.eye(k)[0]
    mains = {j: tabulate(lambda x, j=j: slopes[j] * x, X[j]) for j in range(k)}
    moved = analyse_dependence(list(X), [0] * k).smallest(mains)
    found = [np.polyfit(X[j], moved[j](X[j]), 1)[0] for j in range(k)]
    np.testing.assert_allclose(found, slopes - 1 / k, atol=0.03)


def test_outputs_share_the_work_on_the_inputs():
    a = np.random.default_rng(0).uniform(-2, 2, 500)
    shared = analyse_dependence([a, -a], [0, 0])
    for function, x in ((np.sin, a), (np.square, a), (np.sin, a[:250])):
        mains = {0: tabulate(function, x), 1: tabulate(np.zeros_like, -x)}
        alone = analyse_dependence([a, -a], [0, 0]).smallest(mains)
        np.testing.assert_allclose(shared.smallest(mains)[1].values, alone[1].values)
    # The first two have the same nodes.
    assert len(shared._spaces) == 2
