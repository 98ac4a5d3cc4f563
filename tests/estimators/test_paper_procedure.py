"""`HOFDRegressor(smoother=...)`: the paper's procedures, and what they refuse."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hofd_sklearn import HOFDRegressor, LocalPolynomialSmoother
from hofd_sklearn.datasets import bilinear_model, linear_model
from tests.estimators.support import numeric_problem


def by_smoother(smoothing=None, **params):
    return HOFDRegressor(smoother=LocalPolynomialSmoother(**(smoothing or {})), **params)


@pytest.mark.parametrize(
    ("problem", "params"),
    [
        (bilinear_model, {"interactions": "all"}),
        (linear_model, {"max_order": 1}),
        (linear_model, {"max_order": 1, "independent_groups": [[0, 2], [1, 3]]}),
    ],
    ids=["bilinear", "procedure_1", "procedure_2"],
)
def test_the_papers_examples_get_their_exact_indices(problem, params):
    X, y = problem().sample(10_000, 0)
    found = by_smoother(**params).fit(X, y).sensitivity_indices_["S"]
    assert found.sub(problem().exact_indices()["S"], fill_value=0).abs().max() < 0.03


def test_one_input_gets_the_smoothers_own_curve():
    X, y = numeric_problem()
    smoothing = {"bandwidth": 0.3, "degree": 1}
    model = by_smoother(smoothing).fit(X[["a"]], y)
    alone = LocalPolynomialSmoother(**smoothing).fit_transform(X[["a"]], y)[:, 0]
    assert_allclose(model.predict_components(X[["a"]])["a"], alone - alone.mean(), atol=1e-3)
    assert model.bandwidths_["a"] == 0.3


def test_the_binned_fit_is_close_to_a_local_fit_at_each_row():
    X, y = numeric_problem(200)
    binned, exact = (
        by_smoother({"bandwidth": 0.5, "degree": 1, "algorithm": algorithm}, interactions="all")
        .fit(X, y)
        .predict_components(X)
        for algorithm in ("binned", "exact")
    )
    assert (binned - exact).std().max() < 0.01 * y.std()


def test_a_pickle_predicts_the_same():
    X, y = numeric_problem(200)
    model = by_smoother(max_order=1).fit(X, y)
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))


def test_tied_inputs_keep_small_components():
    X, y = numeric_problem()
    with pytest.warns(UserWarning, match="not identified"):
        model = by_smoother(max_order=1).fit(X.assign(twin=np.exp(X["a"])), y)
    assert model.sensitivity_indices_["S_var"].sum() < 1.1


def test_fitted_noise_gets_a_warning():
    X, y = np.random.default_rng(0).normal(size=(100, 2)), np.random.default_rng(1).normal(size=100)
    with pytest.warns(UserWarning, match="count noise as signal"):
        by_smoother({"bandwidth": 0.03, "degree": 0}, max_order=1).fit(X, y)


@pytest.mark.parametrize(
    ("model", "way_out"),
    [
        (by_smoother(loss="poisson"), "smoother=None"),
        (by_smoother(monotonic_cst=[1, 0]), "smoother=None"),
        (by_smoother({"cv": 3}), "cross-validate the regressor"),
        (HOFDRegressor(smoother="loess"), "LocalPolynomialSmoother"),
    ],
)
def test_a_refusal_names_the_way_out(model, way_out):
    X, y = numeric_problem(100)
    with pytest.raises(ValueError, match=way_out):
        model.fit(X, np.exp(y))


def test_dask_is_refused():
    array = pytest.importorskip("dask.array")
    X, y = numeric_problem(100)
    with pytest.raises(ValueError, match="compute"):
        by_smoother().fit(array.from_array(X.to_numpy()), array.from_array(y))


def test_intervals_are_left_to_the_bootstrap():
    model = by_smoother(max_order=1).fit(*numeric_problem(100))
    with pytest.raises(ValueError, match="bootstrap_indices"):
        model.index_intervals()
