"""The smoother's columns, and cross-fitting."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GroupKFold, KFold, LeaveOneGroupOut, LeaveOneOut
from sklearn.pipeline import make_pipeline

from hofd_sklearn import LocalPolynomialSmoother
from tests.estimators.support import gaussians, mixed_problem, numeric_problem, rmse

pytestmark = pytest.mark.filterwarnings("error")


def test_columns_are_conditional_expectations():
    X = pd.DataFrame(gaussians(5000, 0.5), columns=["a", "b"])
    smoother = LocalPolynomialSmoother(terms=["b", ("b", "a"), (0,)]).set_output(transform="pandas")
    found = smoother.fit_transform(X, X.a * X.b)
    assert list(found) == ["b", "a:b", "a"]
    assert rmse(found["a:b"], X.a * X.b) < 0.001
    for name, x in X.items():
        # The other input is noise here, which even a fit of the true form cannot remove.
        true_form = np.polyval(np.polyfit(x, X.a * X.b, 2), x)
        assert rmse(found[name], x**2 / 2) < 1.05 * rmse(true_form, x**2 / 2)


def test_names_can_be_given_later():
    X, y = numeric_problem()
    smoother = LocalPolynomialSmoother(terms=[(0, 1)]).fit(X.to_numpy(), y)
    assert smoother.get_feature_names_out(["u", "v"]).tolist() == ["u:v"]


@pytest.mark.parametrize("kind", ["number", "splitter", "list"])
def test_each_fold_is_estimated_from_the_others(kind):
    X, y = mixed_problem(300)
    X.loc[0, "colour"] = "seen once"
    weights = np.random.default_rng(0).integers(1, 4, len(y))
    splitter = KFold(3, shuffle=True, random_state=0)
    splits = list(splitter.split(X))
    if kind == "list":
        splits = list(GroupKFold(3).split(X, groups=np.arange(len(y)) // 10))
    smoother = LocalPolynomialSmoother(cv={"number": 3, "splitter": splitter, "list": splits}[kind])
    found = smoother.fit_transform(X, y, weights)
    for train, test in splits:
        fold = LocalPolynomialSmoother().fit(X.iloc[train], y[train], weights[train])
        assert_allclose(found[test], fold.transform(X.iloc[test]), atol=1e-10)
    whole = LocalPolynomialSmoother().fit(X, y, weights)
    assert_array_equal(smoother.transform(X), whole.transform(X))


def test_leave_one_out_ignores_the_rows_own_target():
    X, y = numeric_problem(60)
    smoother = LocalPolynomialSmoother(
        bandwidth=0.5, degree=1, adaptive=False, algorithm="exact", cv=LeaveOneOut()
    )
    before = smoother.fit_transform(X, y)
    after = smoother.fit_transform(X, y + 10 * (np.arange(60) == 7))
    assert_allclose(after[7], before[7], atol=1e-8)
    assert np.abs(after - before).max() > 0.1


@pytest.mark.parametrize("cv", [None, 3, LeaveOneOut()])
def test_rows_without_weight_are_still_transformed(cv):
    X, y = mixed_problem(300)
    dropped = np.arange(300) % 4 == 0
    smoother = LocalPolynomialSmoother(cv=cv)
    found = smoother.fit_transform(X, y, ~dropped)
    assert_array_equal(found[dropped], smoother.transform(X[dropped]))
    assert_array_equal(found, smoother.fit_transform(X, y + 100 * dropped, ~dropped))


def clinics():
    """Twelve clinics of ten rows. A number tells them apart, and y is each one's own noise."""
    rng = np.random.default_rng(0)
    clinic = np.repeat(np.arange(12), 10)
    return rng.random((12, 1))[clinic], rng.normal(size=12)[clinic], np.char.mod("c%d", clinic)


@pytest.mark.parametrize("cv", [3, GroupKFold(3), LeaveOneGroupOut()], ids=str)
def test_a_group_is_estimated_without_any_of_its_rows(cv):
    X, y, clinic = clinics()
    own, smoother = clinic == "c4", LocalPolynomialSmoother(cv=cv)
    before = smoother.fit_transform(X, y, groups=clinic)
    after = smoother.fit_transform(X, y + 10 * own, groups=clinic)
    assert_allclose(after[own], before[own], atol=1e-10)
    assert np.abs(after - before).max() > 0.1


def test_groups_are_routed_through_a_pipeline():
    X, y, clinic = clinics()
    smoother = LocalPolynomialSmoother(cv=GroupKFold(3))
    expected = LinearRegression().fit(smoother.fit_transform(X, y, groups=clinic), y)
    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(smoother, LinearRegression()).fit(X, y, groups=clinic)
    assert_allclose(pipeline[-1].coef_, expected.coef_)
