"""The estimators work inside scikit-learn's tools."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from hofd_sklearn import HOFDClassifier, HOFDRegressor, LocalPolynomialSmoother
from tests.estimators.support import (
    assert_same_indices,
    gaussians,
    mixed_problem,
    numeric_problem,
    output,
    rmse,
)


@pytest.mark.filterwarnings("ignore:y is constant", "ignore:There are too few rows")
@parametrize_with_checks(
    [
        *(HOFDRegressor(loss=loss) for loss in ("squared_error", "poisson", "gamma")),
        HOFDClassifier(),
        LocalPolynomialSmoother(),
    ]
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_grid_search_over_bandwidths():
    pipeline = make_pipeline(StandardScaler(), HOFDRegressor(degree=1))
    search = GridSearchCV(pipeline, {"hofdregressor__bandwidth": [0.2, 1.0, 5.0]}, cv=3)
    scores = search.fit(*numeric_problem()).cv_results_["mean_test_score"]
    assert len(set(scores.round(3))) == 3
    assert search.best_params_ == {"hofdregressor__bandwidth": 0.2}


def test_cross_validation_on_a_raw_table():
    X, y = mixed_problem()
    smoother = LocalPolynomialSmoother(terms=[("size", "colour"), "flag"], cv=3)
    # The noise and the gaps in "size" cap R2 at 0.95.
    for model in (HOFDRegressor(), make_pipeline(smoother, LinearRegression())):
        assert cross_val_score(model, X, y, cv=3).mean() > 0.88


def test_several_outputs():
    X, y = mixed_problem()
    found = MultiOutputRegressor(HOFDRegressor()).fit(X, np.c_[y, -y]).predict(X)
    assert_allclose(found, np.outer(HOFDRegressor().fit(X, y).predict(X), [1, -1]), atol=1e-6)


@pytest.mark.parametrize("container", ["pandas", "polars"])
def test_global_output_setting(make, container):
    X, y = mixed_problem()
    expected = output(make().fit(X, y), X)
    with config_context(transform_output=container):
        model = make().fit(X, y)
        assert_array_equal(output(model, X), expected)
        if make is HOFDRegressor:
            assert isinstance(model.predict_components(X), pd.DataFrame)
        else:
            assert list(model.transform(X).columns) == list(X.columns)


def test_routed_weights():
    X, y = mixed_problem()
    weights = np.random.default_rng(0).integers(0, 3, len(y))
    smoothed = LocalPolynomialSmoother(cv=3).fit_transform(X, y, weights)
    expected = HOFDRegressor().fit(smoothed, y, weights)
    with config_context(enable_metadata_routing=True):
        steps = LocalPolynomialSmoother(cv=3), HOFDRegressor()
        pipeline = make_pipeline(*(step.set_fit_request(sample_weight=True) for step in steps))
        pipeline.fit(X, y, sample_weight=weights)
    assert_array_equal(pipeline[-1].predict(smoothed), expected.predict(smoothed))


@pytest.mark.parametrize(
    "selector",
    [
        SelectFromModel(HOFDRegressor(), threshold=0.05),
        RFE(HOFDRegressor(), n_features_to_select=2),
    ],
    ids=["SelectFromModel", "RFE"],
)
def test_selection_keeps_a_suppressor(selector):
    rng = np.random.default_rng(1)
    X = np.c_[gaussians(2000, 0.8), rng.normal(size=(2000, 2))]
    y = X[:, 0] - 0.8 * X[:, 1] + rng.normal(0, 0.1, 2000)  # uncorrelated with x1
    assert abs(HOFDRegressor().fit(X, y).sensitivity_indices_.S["x1"]) < 0.07
    assert selector.fit(X, y).get_support().tolist() == [True, True, False, False]


@pytest.mark.parametrize("problem", [numeric_problem, mixed_problem])
@pytest.mark.parametrize("adaptive", [True, False])
def test_chosen_settings_give_the_same_fit(make, problem, adaptive):
    X, y = problem()
    model = make(adaptive=adaptive).fit(X, y)
    again = clone(make(adaptive=adaptive, bandwidth=model.bandwidths_, degree=model.degrees_))
    assert_same_indices(again.fit(X, y), model)
    # The automatic fit averages over windows, and reports the most probable one.
    assert rmse(output(again, X), output(model, X)) < 0.02 * y.std()
    assert (again.bandwidths_, again.degrees_) == (model.bandwidths_, model.degrees_)


def test_threads_and_chunks_do_not_change_the_result():
    X, y = numeric_problem(140_000)
    one, two = HOFDRegressor().fit(X, y), HOFDRegressor(n_jobs=2).fit(X, y)
    assert_array_equal(two.predict(X), one.predict(X))
    assert_array_equal(two.predict_components(X)[-9:], one.predict_components(X[-9:]))
