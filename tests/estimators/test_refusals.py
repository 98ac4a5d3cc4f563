"""Bad input gets an error that names its cause, and leaves the estimator as it was."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.sparse import csr_array
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import ShuffleSplit

from hofd_sklearn import HOFDRegressor, LocalPolynomialSmoother
from tests.estimators.support import mixed_problem, numeric_problem, output

X, y = numeric_problem(100)
X["c"] = np.cos(np.arange(100.0))


def with_first(values, first):
    return np.concatenate([[first], np.asarray(values)[1:]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X, with_first(y, np.nan)), "y contains NaN"),
        ((X, pd.Series([pd.NA, *y[1:]], dtype="Float64")), "y contains NaN"),
        ((X, with_first(y, -np.inf)), "y contains infinity"),
        ((X, ["yes", "no"] * 50), "y must hold numbers"),
        ((X, pd.to_timedelta(y, unit="D")), "y holds durations"),
        ((X, y[1:]), "100 and 99 rows"),
        ((X.assign(b=with_first(X.b, np.inf)), y), "'b' of X contains infinity"),
        ((np.c_[X.a, with_first(X.b, -np.inf)], y), "'x1' of X contains infinity"),
        ((X[:0], y[:0]), "no rows"),
        ((X[[]], y), "no columns"),
        ((X.a, y), "Reshape your data"),
        (([[1, 2], [3]], [1, 2]), "same number of values"),
        ((X.set_axis(["a", "a", "c"], axis=1), y), r"duplicate column names: \['a'\]"),
        ((X, y, with_first(np.ones(100), -1)), "sample_weight is negative"),
        ((X, y, np.zeros(100)), "sample_weight is zero"),
        ((X, y, with_first(np.ones(100), np.nan)), "sample_weight contains NaN"),
        ((X, y, np.ones(99)), "sample_weight.*100 and 99"),
    ],
)
def test_bad_data(make, arguments, message):
    model = make()
    with pytest.raises(ValueError, match=message):
        model.fit(*arguments)
    assert vars(model) == vars(make())


@pytest.mark.parametrize("several", [np.c_[y, y], X])
def test_the_smoother_takes_one_output(several):
    with pytest.raises(ValueError, match="columns, and only one is supported"):
        LocalPolynomialSmoother().fit(X, several)


def test_a_number_of_interactions_is_met_or_warned_of():
    assert len(HOFDRegressor(interactions=2).fit(X, y).terms_) == 3 + 2
    assert len(HOFDRegressor(interactions=9, exclude=[("a", "b")]).fit(X, y).terms_) == 3 + 2
    rows = np.arange(12_000)
    model = HOFDRegressor(interactions=1, categorical_features=[0, 1])
    with pytest.warns(UserWarning, match="asks for 1, but only 0 could be fitted"):
        model.fit(np.c_[rows % 2000, rows % 2001], np.cos(rows))
    assert model.terms_ == [(0,), (1,)]


def test_sparse_data(make):
    with pytest.raises(TypeError, match="Sparse X.*toarray"):
        make().fit(csr_array(X.to_numpy()), y)


@pytest.mark.parametrize(
    ("later", "message"),
    [
        (X.rename(columns={"a": "z"}), "unseen at fit time:\n- z"),
        (X[["b", "a", "c"]], "same order"),
        (X[["a", "b"]], "missing:\n- c"),
        (X.assign(c=np.inf), "'c' of X contains infinity"),
    ],
)
def test_bad_data_later(make, later, message):
    model = make().fit(X, y)
    with pytest.raises(ValueError, match=message):
        output(model, later)


def test_reordered_integer_names(make):
    numbered = X.set_axis([0, 1, 2], axis=1)
    with pytest.raises(ValueError, match="same order"):
        output(make().fit(numbered, y), numbered[[1, 0, 2]])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("bandwidth", v) for v in [0, -1, np.nan, "scott", None, True, [0.1, 0.2, 0.3]]),
        *(("bandwidth", v) for v in [{"z": 1}, {"a": 0}, {"a": (1, 2)}, {"a": 1, 0: 2}]),
        *(("degree", v) for v in [-1, 4, 1.5, {"a": 9}]),
        *(("categorical_features", v) for v in ["a", ["z"], [3], [True], [0.5]]),
        ("kernel", "box"),
        ("adaptive", "yes"),
        ("algorithm", "fast"),
        ("random_state", "seed"),
    ],
)
def test_bad_shared_parameter(make, name, value):
    with pytest.raises(ValueError, match=name):
        make(**{name: value}).fit(X, y)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"max_order": 4}, "max_order must be"),
        ({"interactions": [("a", "z")]}, "interactions names the unknown input 'z'"),
        ({"interactions": [("a", "a")]}, "interactions.*different inputs"),
        ({"interactions": [(0, -1)]}, "interactions has the position -1"),
        ({"interactions": ("a", "b")}, r"Write \[\('a', 'b'\)\]"),
        ({"interactions": ["a", "b"]}, "lists single inputs"),
        ({"interactions": [(0, 1, 2)]}, "Raise max_order"),
        ({"interactions": -1}, "interactions must be"),
        ({"interactions": "some"}, "interactions must be"),
        ({"interactions": [("a", "b")], "exclude": ["a"]}, "exclude forbids"),
        ({"exclude": "a"}, "exclude must be a list"),
        ({"exclude": [0, 1, 2]}, "nothing to fit"),
        ({"independent_groups": [["a", "b"], ["b", "c"]]}, "overlap: 'b'"),
        ({"independent_groups": ["a", "b"]}, "list of lists"),
        ({"tol": -1}, "tol must be"),
        ({"max_iter": 0}, "max_iter must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"verbose": "yes"}, "verbose must be"),
    ],
)
def test_bad_regressor_parameter(parameters, message):
    with pytest.raises(ValueError, match=message):
        HOFDRegressor(**parameters).fit(X, y)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"terms": []}, "one or more terms"),
        ({"terms": ["a", 0]}, "each of them once"),
        ({"cv": 1}, "cv must be"),
        ({"cv": "loo"}, "cv must be"),
        ({"cv": ShuffleSplit(3, random_state=0)}, "exactly one test fold"),
    ],
)
def test_bad_smoother_parameter(parameters, message):
    smoother = LocalPolynomialSmoother(**parameters)
    with pytest.raises(ValueError, match=message):
        smoother.fit_transform(X, y)
    assert not hasattr(smoother, "n_features_in_")


def test_a_failed_fit_keeps_the_previous_model(make):
    model = make().fit(X, y)
    expected = output(model, X)
    with pytest.raises(ValueError, match="infinity"):
        model.fit(mixed_problem(100)[0].assign(last=np.inf), y)
    assert_array_equal(output(model, X), expected)


@pytest.mark.parametrize(
    "member",
    ["sensitivity_indices_", "feature_indices_", "feature_importances_", "dependence_"]
    + ["components_", "bandwidths_", "degrees_", "output_indices_"],
)
def test_results_need_a_fit(member):
    with pytest.raises(NotFittedError):
        getattr(HOFDRegressor(), member)


@pytest.mark.parametrize(
    ("model", "shape", "message"),
    [
        (HOFDRegressor(interactions="all"), (50, 500), "limit of 1,000.*interactions='auto'"),
        (HOFDRegressor(interactions="all", max_order=3), (50, 4000), "limit of 1,000"),
        (HOFDRegressor(interactions=1001), (50, 500), "limit of 1,000"),
        (HOFDRegressor(), (50, 5001), "limit is 5,000.*fewer columns"),
        (HOFDRegressor(algorithm="exact"), (10**6, 2), "limit of 20,000 rows.*'binned'"),
        (LocalPolynomialSmoother(algorithm="exact"), (10**6, 2), "limit of 20,000 rows"),
        (LocalPolynomialSmoother(terms=[(0, 1, 2, 3)]), (50, 4), "limit is 3 inputs"),
    ],
)
def test_limits_of_size(model, shape, message):
    with pytest.raises(ValueError, match=message):
        model.fit(np.broadcast_to(0.0, shape), np.arange(shape[0]))


def test_limits_of_levels(make):
    rows = np.arange(250_005)
    with pytest.raises(ValueError, match="'x0' has 50,001 levels; the limit is 50,000"):
        make(categorical_features=[0]).fit(rows[:, None] // 5, rows)
    pair = {"interactions" if make is HOFDRegressor else "terms": [(0, 1)]}
    with pytest.raises(ValueError, match="'x0:x1' needs a table of 4,002,000 cells"):
        make(categorical_features=[0, 1], **pair).fit(np.c_[rows % 2000, rows % 2001], rows)
