"""Intervals, bands and summaries that come with the fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.model_selection import GroupKFold, cross_validate

from hofd_sklearn import HOFDClassifier, HOFDRegressor
from hofd_sklearn._outputs.intervals import interval
from tests.estimators.support import gaussians, mixed_problem, numeric_problem

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def model():
    return HOFDRegressor().fit(*mixed_problem())


def panel():
    """Forty units seen ten times. The first input describes the unit, the second the row."""
    rng = np.random.default_rng(0)
    unit = np.repeat(np.arange(40), 10)
    X = np.c_[rng.normal(size=40)[unit], rng.normal(size=400)]
    return X, X.sum(axis=1) + rng.normal(size=40)[unit] + rng.normal(0, 0.5, 400), unit


def test_intervals_are_near_those_of_the_arcsine_scale():
    index = np.array([0.03, 0.2, 0.5, 0.9])
    angle = (
        np.arcsin(np.sqrt(index))
        + 1.96 * 0.01 / (2 * np.sqrt(index * (1 - index))) * np.c_[[-1, 1]]
    )
    assert_allclose(interval(index, np.full(4, 0.01), 0.95), np.sin(angle) ** 2, atol=5e-4)
    low, high = interval(np.array([-0.1, 0, 1e-320, 1, 1.2]), np.ones(5), 0.95)
    assert_allclose(high - low, 2 * 1.96, rtol=0.03)


def test_the_table_of_intervals(model):
    table, narrow = model.index_intervals(), model.index_intervals(0.5)
    assert list(table) == ["order", "S", "S_var", "S_cov", "S_se", "S_low", "S_high"]
    assert_array_equal(table.iloc[:, :4], model.sensitivity_indices_)
    ends = np.c_[table.S_low, narrow.S_low, table.S, narrow.S_high, table.S_high]
    assert (np.diff(ends) >= 0).all()
    for level in 95, 0, None:
        with pytest.raises(ValueError, match="confidence_level must be between 0 and 1"):
            model.index_intervals(level)


def test_standard_error_of_a_linear_share():
    x, noise = gaussians(2000, 0.0).T
    # A squared correlation r2 has the standard error 2 sqrt(r2) (1 - r2) / sqrt(n).
    found = HOFDRegressor().fit(x[:, None], x + noise).index_intervals().S_se
    assert_allclose(found, np.sqrt(0.5 / 2000), rtol=0.2)


def test_intervals_are_wide_beside_a_near_twin():
    def fit(correlation):
        X = gaussians(500, correlation)
        y = X[:, 0] + np.random.default_rng(1).normal(size=500)
        return HOFDRegressor().fit(X, y).index_intervals()

    apart, twins = fit(0.0), fit(0.995)
    assert twins.S_se["x0"] > 3 * apart.S_se["x0"]
    assert twins.S_high["x1"] > 0.15 > 0.02 > apart.S_high["x1"]
    assert twins.S_se["residual"] == pytest.approx(apart.S_se["residual"], rel=0.3)


def test_bands_widen_where_rows_are_few():
    rng = np.random.default_rng(0)
    x = np.r_[rng.uniform(0, 1, 960), rng.uniform(1, 2, 40)]
    fit = HOFDRegressor().fit(x[:, None], np.sin(5 * x) + rng.normal(0, 0.3, 1000))
    dense, sparse = fit.predict_components([[0.5], [1.6]], return_std=True)[1]["x0"]
    assert sparse > 2 * dense > 0
    assert np.diff(fit.predict([[0.5], [1.6]], return_std=True)[1]) > 0


def test_an_unseen_level_is_as_uncertain_as_the_levels_differ(model):
    X = mixed_problem()[0]
    rows = X[:3].assign(colour=["purple", "red", "blue"])
    errors = model.predict_components(rows, return_std=True)[1]
    assert errors["colour"][0] == pytest.approx(model.predict_components(X).colour.std(), 0.05)


def test_the_deviation_covers_new_rows():
    X, y = numeric_problem(5000, seed=5)
    mean, std = HOFDRegressor().fit(*numeric_problem(1000)).predict(X, return_std=True)
    assert 0.93 < np.mean(np.abs(y - mean) < 1.96 * std) < 0.97


def test_contributions_split_each_term_equally(model):
    X = mixed_problem(50, seed=1)[0].set_axis(np.arange(50) * 2)
    parts, shares = model.predict_components(X), model.predict_contributions(X)
    assert list(shares) == list(X)
    assert shares.index.equals(X.index)
    own = parts["colour"] + parts.filter(regex="colour:|:colour").sum(axis=1) / 2
    assert_allclose(shares["colour"], own)
    assert_allclose(model.intercept_ + shares.sum(axis=1), model.predict(X))


def test_summary(model):
    table, summary = model.index_intervals(), model.summary(top_k=2)
    largest = table.S.drop("residual").nlargest(2).index
    assert list(summary.index) == [*largest, f"({len(model.terms_) - 2} other terms)", "residual"]
    assert_array_equal(summary[:2], table.loc[largest, ["S", "S_low", "S_high"]])
    assert summary.S.sum() == pytest.approx(1)
    assert summary.S_low.isna().tolist() == [False, False, True, False]
    assert len(model.summary(threshold=2)) == 2
    assert len(model.summary(top_k=None, threshold=0)) == len(table)
    assert list(model.summary(confidence_level=None)) == ["S"]
    for name, value in ("top_k", 0), ("threshold", np.nan):
        with pytest.raises(ValueError, match=f"{name} must be"):
            model.summary(**{name: value})


def test_groups_widen_the_intervals_of_what_describes_them():
    X, y, unit = panel()
    grouped = HOFDRegressor().fit(X, y, groups=unit).index_intervals().S_se
    shuffled = np.random.default_rng(1).permutation(400)
    # With each row a unit of its own, nothing is shared.
    X[:, 0], y = X[:, 0] + 1e-3 * shuffled / 400, X.sum(axis=1) + (y - X.sum(axis=1))[shuffled]
    assert grouped["x0"] > 2 * HOFDRegressor().fit(X, y).index_intervals().S_se["x0"]


@pytest.mark.parametrize("make", [HOFDRegressor, HOFDClassifier])
def test_groups_take_any_labels_and_are_routed(make):
    X, y, unit = panel()
    y = y > 0
    expected = make().fit(X, y, groups=unit).index_intervals()
    for labels in [f"unit {k}" for k in unit], pd.MultiIndex.from_arrays(divmod(unit, 7)):
        assert_allclose(make().fit(X, y, groups=labels).index_intervals(), expected, atol=2e-3)
    options = {"cv": GroupKFold(2), "return_estimator": True, "return_indices": True}
    with config_context(enable_metadata_routing=True):
        folds = cross_validate(make(), X, y, params={"groups": unit}, **options)
    rows = folds["indices"]["train"][0]
    direct = make().fit(X[rows], y[rows], groups=unit[rows])
    assert_array_equal(folds["estimator"][0].index_intervals(), direct.index_intervals())


@pytest.mark.parametrize(
    ("groups", "message"),
    [([1, 2], "X and groups.*400 and 2"), ([None, 1] * 200, "groups contains.*missing label")],
)
def test_bad_groups(groups, message):
    with pytest.raises(ValueError, match=message):
        HOFDRegressor().fit(*panel()[:2], groups=groups)
