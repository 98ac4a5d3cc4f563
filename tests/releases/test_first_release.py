"""Calls that release 63e48c0 took. Add to the list; never change or remove a call."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.ensemble import StackingRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from hofd_sklearn import (
    ComponentDisplay,
    DependenceDisplay,
    HOFDRegressor,
    LocalPolynomialSmoother,
    SensitivityDisplay,
    bootstrap_indices,
    classical_sobol_indices,
    decompose,
)

NUMBERS = ["a", "b"]


class OwnFit(HOFDRegressor):
    def fit(self, X, y, sample_weight=None):
        return super().fit(X, y, sample_weight)


@pytest.fixture(scope="module")
def model(X, y):
    return HOFDRegressor(interactions=[("a", "b")]).fit(X, y)


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"max_order": 1},
        {"interactions": "all"},
        {"interactions": 1},
        {"max_order": 3, "interactions": [("a", "b", "kind")]},
        {"exclude": [("a", "b")]},
        {"independent_groups": [["a"], ["b", "kind"]]},
        {"bandwidth": 0.3, "degree": 1, "kernel": "epanechnikov", "adaptive": False},
        {"bandwidth": {"a": 0.5}, "degree": {"b": 2}},
        {"algorithm": "exact", "max_order": 1},
        {"categorical_features": ["kind"]},
        {"tol": 1e-4, "max_iter": 50, "n_jobs": 2, "random_state": None},
    ],
    ids=str,
)
def test_parameters(X, y, params):
    assert HOFDRegressor(**params).fit(X, y).score(X, y) > 0.9


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: X[NUMBERS].to_numpy(),
        lambda X: X[NUMBERS].to_numpy().tolist(),
        lambda X: X.astype({"a": "Float32", "kind": "category"}),
        lambda X: X.assign(kind=X.kind.where(X.kind != "mid"), b=X.b.where(X.index > 2)),
        lambda X: X.assign(a=pd.Timestamp("2020-01-01") + pd.to_timedelta(X.a * 100, "D")),
    ],
)
def test_tables(X, y, convert):
    assert HOFDRegressor().fit(convert(X), y, np.full(len(y), 0.5)).score(convert(X), y) > 0.9


def test_results(model, X):
    terms = ["a", "b", "kind", "a:b"]
    assert list(model.sensitivity_indices_.index) == [*terms, "residual"]
    assert model.sensitivity_indices_[["S_var", "S_cov"]].sum().sum() == pytest.approx(1)
    assert model.feature_indices_["total"].idxmax() == "a"
    assert model.group_indices({"both": NUMBERS}).S["both"] > 0.9
    assert model.dependence_.shape == (3, 3)
    components = model.predict_components(X)
    assert_allclose(components[terms].sum(axis=1) + model.intercept_, model.predict(X))
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))


def test_functions(model, X, y):
    found = bootstrap_indices(model, X, y, n_resamples=3, random_state=0).loc["a"]
    assert found.S_low < model.sensitivity_indices_.S["a"] < found.S_high
    assert classical_sobol_indices(X[NUMBERS], y, max_order=1).S.idxmax() == "a"
    line = Ridge().fit(X[NUMBERS], y)
    assert decompose(line, X[NUMBERS], max_order=1).sensitivity_indices_.S["a"] > 0.9
    assert LocalPolynomialSmoother(terms=["a"], cv=2).fit_transform(X, y).shape == (len(y), 1)


@pytest.mark.usefixtures("figures")
def test_displays(model, X, y):
    search = GridSearchCV(HOFDRegressor(), {"max_order": [1]}, cv=2).fit(X, y)
    assert len(SensitivityDisplay.from_estimator(search, X, y, intervals=None).ax_.texts) == 4
    stacked = pd.concat({"first": model.sensitivity_indices_})
    assert len(SensitivityDisplay(stacked).plot(top_k=None).ax_.texts) == len(stacked)
    assert len(ComponentDisplay.from_estimator(model, X, y, terms=["a", ("a", "b")]).axes_) == 2
    assert DependenceDisplay(model.dependence_).plot(top_k=2).image_.get_array().shape == (2, 2)


def test_a_number_of_interactions_beside_a_constant_column(X, y):
    X = X[NUMBERS].assign(constant=1)
    assert HOFDRegressor(interactions=2).fit(X, y).score(X, y) > 0.9


@pytest.mark.parametrize(
    "estimator",
    [
        HOFDRegressor(max_order=1),
        OwnFit(max_order=1),
        StackingRegressor([("hofd", HOFDRegressor(max_order=1))], cv=2),
        make_pipeline(LocalPolynomialSmoother(), Ridge()),
        make_pipeline(LocalPolynomialSmoother(cv=3), Ridge()),
    ],
)
def test_grouped_cross_validation_with_routing(rows, estimator):
    options = {"cv": GroupKFold(2), "params": {"groups": rows.site % 4}, "error_score": "raise"}
    with sklearn.config_context(enable_metadata_routing=True):
        assert cross_val_score(estimator, rows[NUMBERS], rows.y, **options).min() > 0.7


def test_dask_arrays_with_different_chunks(X, y):
    da = pytest.importorskip("dask.array")
    X, y = X[NUMBERS].to_numpy(), y.to_numpy()
    assert HOFDRegressor().fit(da.from_array(X, 100), da.from_array(y, 70)).score(X, y) > 0.9


def test_dask_tables_with_different_partitions(X, y):
    dd = pytest.importorskip("dask.dataframe")
    assert HOFDRegressor().fit(dd.from_pandas(X, 2), dd.from_pandas(y, 3)).score(X, y) > 0.9


@pytest.mark.parametrize("interactions", ["listed", "all", 1])
def test_a_pair_with_a_large_category(interactions):
    b = np.random.default_rng(0).normal(size=6000)
    X = pd.DataFrame({"a": pd.Categorical(np.arange(6000) % 2000), "b": b})
    model = HOFDRegressor(interactions=[("a", "b")] if interactions == "listed" else interactions)
    assert model.fit(X, b).score(X, b) > 0.9
    assert interactions == 1 or (0, 1) in model.terms_


def test_a_listed_triple_of_categories():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.integers(40, size=(3000, 3)), columns=[*"abc"])
    y, X = X.a + rng.normal(size=3000), X.astype("category")
    model = HOFDRegressor(max_order=3, interactions=[("a", "b", "c")]).fit(X, y)
    assert model.score(X, y) > 0.9
    assert (0, 1, 2) in model.terms_
