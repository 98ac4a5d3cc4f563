"""The regressor's terms, tables and functions, against values known from outside."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hofd_sklearn import HOFDRegressor
from tests.estimators.support import gaussians, mixed_problem, rmse

pytestmark = pytest.mark.filterwarnings("error")


def with_exact_moments(n, correlation):
    """Gaussians whose sample correlation is exact, which removes the sampling error."""
    X = gaussians(n, np.eye(len(correlation)))
    X -= X.mean(axis=0)
    white = X @ np.linalg.inv(np.linalg.cholesky(X.T @ X / n)).T
    return white @ np.linalg.cholesky(correlation).T


def correlation_matrix(size, pairs):
    matrix = np.eye(size)
    for (i, j), value in pairs.items():
        matrix[i, j] = matrix[j, i] = value
    return matrix


def test_li_et_al_2010():
    pairs = {(0, 1): 0.6, (0, 2): 0.2, (1, 2): 0.2, (3, 4): 0.2}
    X = with_exact_moments(2000, correlation_matrix(5, pairs))
    table = HOFDRegressor().fit(X, X @ [5, 4, 3, 2, 1]).sensitivity_indices_
    assert_allclose(table.S_var, [0.2759, 0.1766, 0.0993, 0.0442, 0.0110, 0], atol=0.002)
    assert_allclose(table.S_cov, [0.1656, 0.1589, 0.0596, 0.0044, 0.0044, 0], atol=0.002)


def test_openturns_ancova():
    X = with_exact_moments(2000, correlation_matrix(2, {(0, 1): 0.31287}))
    table = HOFDRegressor().fit(X, X @ [4, 5]).sensitivity_indices_
    assert_allclose(table.S, [0.4159, 0.5841, 0], atol=0.002)
    assert_allclose(table.S_var, [0.2990, 0.4672, 0], atol=0.002)


def test_indices_are_not_clipped():
    X = with_exact_moments(2000, correlation_matrix(2, {(0, 1): 0.9}))
    table = HOFDRegressor().fit(X, X @ [1, -0.5]).sensitivity_indices_
    assert_allclose(table.S, [1.571, -0.571, 0], atol=0.002)


def test_benard_2025():
    rho, k = 0.5, 0.4
    X, new = (gaussians(n, rho + (1 - rho) * np.eye(6), seed=n) for n in (20_000, 5000))
    y = np.sin(2 * np.pi * X[:, 0]) + X[:, 0] * X[:, 1] + X[:, 2] * X[:, 3]
    y += np.random.default_rng(1).normal(0, 0.5, len(y))
    found = HOFDRegressor().fit(X, y).predict_components(new)
    exact = {f"x{j}": k * (new[:, j] ** 2 - 1) * (j < 4) for j in range(6)}
    exact["x0"] += np.sin(2 * np.pi * new[:, 0])
    for i, j in [(0, 1), (2, 3)]:
        a, b = new[:, i], new[:, j]
        exact[f"x{i}:x{j}"] = a * b - k * (a**2 + b**2) + k * (1 - rho**2)
    assert list(found) == list(exact)
    assert max(rmse(found[label], values) for label, values in exact.items()) < 0.06


def test_a_pure_three_way_effect_is_found():
    X = np.random.default_rng(0).uniform(-1, 1, (6000, 5))
    model = HOFDRegressor(max_order=3).fit(X, X[:, 0] / 3 + X[:, 1] * X[:, 2] * X[:, 4])
    assert_allclose(model.sensitivity_indices_.S[["x0", "x1:x2:x4"]], 0.5, atol=0.03)
    assert {(1, 2), (1, 4), (2, 4)} < set(model.terms_)


@pytest.mark.parametrize(
    ("size", "groups"),
    [(4, [[0, 1], [2, 3]]), (5, [[0, 1], [2, 3]]), (5, [[0, 1, 4], [2, 3]])],
    ids=["pairs", "odd input", "larger block"],
)
def test_independent_groups(size, groups):
    pairs = {(i, j): 0.5 for group in groups for i in group for j in group if i < j}
    correlation, slopes = correlation_matrix(size, pairs), np.array([5, 4, 3, 2, 3])[:size]
    X = with_exact_moments(3000, correlation)
    table = HOFDRegressor(independent_groups=groups).fit(X, X @ slopes).sensitivity_indices_
    variance = slopes @ correlation @ slopes
    assert_allclose(table.S[:size], slopes * (correlation @ slopes) / variance, atol=0.005)
    assert_allclose(table.S_var[:size], slopes**2 / variance, atol=0.005)


def test_independent_groups_interact_but_do_not_covary():
    X = np.random.default_rng(0).uniform(-1, 1, (4000, 2))
    y = X[:, 0] + X[:, 1] + 3**0.5 * X[:, 0] * X[:, 1]
    table = HOFDRegressor(independent_groups=[[0], [1]]).fit(X, y).sensitivity_indices_
    assert_allclose(table.S, [1 / 3, 1 / 3, 1 / 3, 0], atol=0.03)
    assert_allclose(table.S_cov[:2], 0, atol=0.005)


@pytest.fixture(scope="module")
def data():
    X = pd.DataFrame(np.random.default_rng(0).uniform(-1, 1, (4000, 3)), columns=["a", "b", "c"])
    # The variances are 3, 4 and 1 ninths, for a, a:b and b:c.
    return X, X.a + 2 * X.a * X.b + X.b * X.c


@pytest.fixture(scope="module")
def model(data):
    return HOFDRegressor().fit(*data)


@pytest.mark.parametrize(
    ("parameters", "labels"),
    [
        ({}, "a b c a:b b:c"),
        ({"max_order": 1}, "a b c"),
        ({"interactions": 0}, "a b c"),
        ({"interactions": []}, "a b c"),
        ({"interactions": 1}, "a b c a:b"),
        ({"interactions": "all"}, "a b c a:b a:c b:c"),
        ({"interactions": "all", "max_order": 3}, "a b c a:b a:c b:c a:b:c"),
        ({"interactions": [("c", 0)]}, "a b c a:c"),
        ({"exclude": [("b", "a")]}, "a b c b:c"),
        ({"exclude": ["c"]}, "a b a:b"),
    ],
)
def test_choice_of_terms(data, parameters, labels):
    table = HOFDRegressor(**parameters).fit(*data).sensitivity_indices_
    assert list(table.index) == [*labels.split(), "residual"]
    assert table["order"].tolist() == [label.count(":") + 1 for label in labels.split()] + [0]


def test_feature_tables(model):
    expected = np.array([[3, 7, 5], [0, 5, 2.5], [0, 1, 0.5]]) / 8
    assert list(model.feature_indices_) == ["main", "total", "share"]
    assert_allclose(model.feature_indices_.loc[["a", "b", "c"]], expected, atol=0.025)
    assert_allclose(model.feature_importances_, expected[:, 2], atol=0.025)
    assert model.feature_importances_.sum() == pytest.approx(1)


def test_group_indices(model):
    table = model.group_indices({"first": ["b", "a"]})
    assert list(table.index) == ["first", "c", "first:c", "residual"]
    assert_allclose(table.S, [7 / 8, 0, 1 / 8, 0], atol=0.025)
    assert table.S.sum() == pytest.approx(1)


def test_covariance_within_a_group_is_its_variance():
    X = with_exact_moments(2000, correlation_matrix(3, {(0, 1): 0.5}))
    table = HOFDRegressor().fit(X, X.sum(axis=1)).group_indices({"pair": [0, 1], "last": 2})
    assert_allclose(table[["S_var", "S_cov"]], [[0.75, 0], [0.25, 0], [0, 0]], atol=0.002)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"g": ["a", "z"]}, "unknown input 'z'"),
        ({"g": ["a"], "h": ["a", "b"]}, "overlap: 'a'"),
        ({"c": ["a", "b"]}, "Rename the group"),
        ([["a", "b"]], "must map names"),
    ],
)
def test_bad_groups(model, groups, message):
    with pytest.raises(ValueError, match=message):
        model.group_indices(groups)


def test_dependence():
    X = pd.DataFrame(gaussians(5000, correlation_matrix(3, {(0, 1): -0.7})), columns=list("abc"))
    table = HOFDRegressor().fit(X.assign(b=np.exp(X.b)), X.a).dependence_
    assert_allclose(
        table.loc[X.columns, X.columns], correlation_matrix(3, {(0, 1): 0.7}), atol=0.06
    )


def test_editing_a_table_leaves_the_model_alone(model):
    for name in ("dependence_", "sensitivity_indices_"):
        table, before = getattr(model, name), getattr(model, name).copy()
        table.iloc[:, :] = 9
        pd.testing.assert_frame_equal(getattr(model, name), before)


def test_components_take_their_own_inputs():
    X, y = mixed_problem()
    model = HOFDRegressor().fit(X, y)
    components, expected = model.components_, model.predict_components(X)["size:colour"]
    assert list(components) == model.terms_
    for key in [("size", "colour"), (0, 1), "size:colour"]:
        assert_array_equal(components[key](X["size"], X.colour), expected)
    assert_array_equal(components["colour", "size"](X.colour, X["size"]), expected)
    grid = components["size", "colour"]([[-1.0], [1.0]], ["blue", "green", "red"])
    assert_allclose(grid, [[-1, 1, 0], [1, -1, 0]], atol=0.2)
    assert components["size", "colour"](1.0, "blue") == grid[1, 0]


def test_unknown_components(model):
    assert ("b", "a") in model.components_
    assert ("a", "c") not in model.components_
    with pytest.raises(KeyError, match="'a:c' was not fitted"):
        model.components_["a", "c"]
    with pytest.raises(KeyError, match="unknown input 'z'"):
        model.components_["z"]
    with pytest.raises(TypeError, match=r"component\(a, b\) takes one argument for each"):
        model.components_["a", "b"](0.5)


def test_settings_by_term(data):
    model = HOFDRegressor(bandwidth={"a": 0.3, ("b", "a"): (0.5, 0.7)}, degree={"a": 2}).fit(*data)
    assert (model.bandwidths_["a"], model.degrees_["a"]) == (0.3, 2)
    assert (model.bandwidths_[0, 1], model.bandwidths_["b", "a"]) == ((0.7, 0.5), (0.5, 0.7))


def test_a_noiseless_curve_of_a_rounded_input_leaves_little_residual():
    # The rows merge into a few hundred, whose grid is too coarse for this curve.
    X = np.random.default_rng(0).normal(size=(20_000, 1)).round(2)
    model = HOFDRegressor().fit(X, np.sin(6 * np.tanh(X[:, 0])) ** 2)
    assert model.sensitivity_indices_.loc["residual", "S"] < 0.02
