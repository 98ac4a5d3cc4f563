"""Categories with many levels, and more interactions than the model has room for."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array, vstack

from hofd_sklearn import HOFDRegressor
from hofd_sklearn._core.component import Axis
from hofd_sklearn._core.decomposition.projection import Projection
from hofd_sklearn._core.decomposition.wide_projection import WideProjection
from hofd_sklearn._core.model import levels
from hofd_sklearn._core.model.levels import level_variances, regress


def categories(codes):
    return pd.DataFrame(codes).add_prefix("x").astype("category")


def nested_effects():
    """Return the flags of 30 levels, of their thirds and of single rows, and their overlaps."""
    rows = np.arange(180)
    flags = [csr_array((np.ones(180), (rows // size, rows))) for size in (6, 2, 1)]
    return flags, [[csr_array(a @ b.T) for b in flags] for a in flags]


@pytest.mark.parametrize("few_linked", [0, 500], ids=["iterative", "factorised"])
def test_the_regression_on_nested_effects_is_the_dense_one(few_linked, monkeypatch):
    monkeypatch.setattr(levels, "_FEW_LINKED", few_linked)
    (flags, overlaps), sizes = nested_effects(), np.array([50.0, 20.0, 10.0])
    y, design = np.random.default_rng(0).normal(size=(180, 3)), vstack(flags).toarray()
    penalty = np.diag(np.repeat(1 / sizes, [30, 90, 180]))
    fits = regress(overlaps, [own @ y for own in flags], sizes)
    dense = np.linalg.solve(design @ design.T + penalty, design @ y)
    assert_allclose(np.vstack(fits), dense, atol=1e-6)


def test_a_level_counts_the_effects_within_it_as_noise():
    (flags, overlaps), sizes = nested_effects(), np.array([2.0, 0.5, 1.0])
    design = vstack(flags).toarray()
    dense = np.linalg.inv(design @ design.T + np.diag(np.repeat(1 / sizes, [30, 90, 180])))
    assert_allclose(level_variances(overlaps, sizes)[0], dense.diagonal()[:30])


@pytest.mark.parametrize("cyclic", [False, True])
def test_the_wide_projection_is_the_dense_one_under_a_known_law(cyclic):
    rng, shape = np.random.default_rng(0), (7, 5, 6)
    axes = tuple(Axis(np.arange(float(n)), k < 2, False) for k, n in enumerate(shape))
    mass, table = rng.poisson(3.0, shape).astype(float), rng.normal(size=shape).ravel()
    dense, wide = (
        kind(axes, mass, [0, 1, 2], [False, False, cyclic]) for kind in (Projection, WideProjection)
    )
    assert_allclose(wide.faces.read(wide(table)), dense.faces.read(dense(table)), atol=1e-5)


def test_a_wide_category_that_decides_another_leaves_their_pair_nothing():
    rng, city = np.random.default_rng(0), np.arange(20_000) % 1000
    y = rng.normal(size=1000)[city] + rng.normal(size=len(city))
    with pytest.warns(UserWarning, match="not identified"):
        model = HOFDRegressor(interactions="all").fit(categories(np.c_[city, city % 5]), y)
    assert_allclose(model.sensitivity_indices_.S[["x0", "x0:x1"]], [0.49, 0], atol=0.03)
    assert model.n_iter_ < 10


def test_pairs_with_more_cells_than_rows_leave_the_main_terms_their_share():
    rng = np.random.default_rng(0)
    codes = np.transpose([rng.permutation(5000) % 450 for _ in range(3)])
    a, b = (rng.normal(size=450)[own] for own in codes.T[:2])
    y = a + b + a * b + rng.normal(size=5000)
    S = HOFDRegressor(interactions="all").fit(categories(codes), y).sensitivity_indices_.S
    assert_allclose(S[["x0", "x1"]], np.var([a, b], axis=1) / y.var(), atol=0.04)
    assert S["x0:x2"] == S["x1:x2"] == 0


@pytest.mark.parametrize("n_rows", [1200, 4000])
def test_a_wide_pair_gets_its_share_however_far_it_is_shrunk(n_rows):
    rng = np.random.default_rng(0)
    codes, table = rng.integers(40, size=(n_rows, 2)), rng.normal(size=(40, 40))
    y = table[tuple(codes.T)] + rng.normal(size=n_rows)
    model = HOFDRegressor(interactions="all").fit(categories(codes), y)
    assert model.sensitivity_indices_.S["x0:x1"] == pytest.approx(0.475, abs=3 / n_rows**0.5)


def test_idle_slopes_for_many_levels_take_no_share():
    rng = np.random.default_rng(0)
    X = categories(np.arange(3000) % 600).assign(x1=rng.normal(size=3000))
    model = HOFDRegressor(interactions="all").fit(X, X.x1 + rng.normal(size=3000))
    assert model.sensitivity_indices_.S["x0:x1"] < 0.01


def test_of_many_wide_categories_those_that_act_are_fitted():
    rng = np.random.default_rng(0)
    codes = np.transpose([rng.permutation(2000) % 260 for _ in range(14)])
    y = rng.normal(size=260)[codes[:, 13]] + rng.normal(size=2000)
    S = HOFDRegressor(interactions=0).fit(categories(codes), y).sensitivity_indices_.S
    assert list(S.index[S > 0]) == ["x13", "residual"]
    assert S["x13"] == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("interactions", ["all", 190])
def test_of_too_many_pairs_all_are_reported_and_those_that_act_are_fitted(interactions):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(1000, 20))).add_prefix("x")
    X["x19"] = pd.Categorical(rng.integers(3, size=1000))
    y = X.x1 * X.x2 + (X.x19.cat.codes - 1) * X.x3 + 0.5 * rng.normal(size=1000)
    model = HOFDRegressor(interactions=interactions).fit(X, y)
    assert len(model.terms_) == 20 + 190
    assert_allclose(model.sensitivity_indices_.S[["x1:x2", "x3:x19"]], [0.52, 0.35], atol=0.07)


def test_the_search_keeps_to_a_long_list():
    rng = np.random.default_rng(0)
    X, pairs = rng.normal(size=(1000, 20)), list(combinations(range(20), 2))[1:]
    y = X[:, 0] * X[:, 1] + X[:, 2] * X[:, 3] + 0.5 * rng.normal(size=1000)
    model = HOFDRegressor(interactions=pairs).fit(X, y)
    assert model.terms_[20:] == pairs
    assert model.sensitivity_indices_.S["x2:x3"] > 0.3
