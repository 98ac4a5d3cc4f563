"""A y of several columns is fitted together, and read pooled or column by column."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.exceptions import DataConversionWarning
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.svm import SVC

from hofd_sklearn import HOFDRegressor, decompose
from tests.estimators.support import gaussians

pytestmark = pytest.mark.filterwarnings("error")
X = pd.DataFrame(gaussians(1000, 0.5), columns=["a", "b"], index=np.arange(1000)[::-1])
Y = pd.DataFrame({"wave": np.sin(3 * X.a), "product": 50 * X.a * X.b, "faint": 0.01 * X.b})
Y += 0.4 * Y.std() * pd.DataFrame(gaussians(1000, np.eye(3), 1), X.index, Y.columns)


@pytest.fixture(scope="module")
def model():
    return HOFDRegressor().fit(X, Y)


def test_the_example_of_gamboa_and_others():
    a, b = gaussians(20_000, 0.0).T
    fit = HOFDRegressor().fit(np.c_[a, b], np.c_[a + b + a * b, 2 * a + b + 3 * a * b])
    assert_allclose(fit.sensitivity_indices_.S, np.array([5, 2, 10, 0]) / 17, atol=0.02)
    assert_allclose(fit.output_indices_.S["y0"], np.array([1, 1, 1, 0]) / 3, atol=0.02)
    assert_allclose(fit.output_indices_.S["y1"], np.array([4, 1, 9, 0]) / 14, atol=0.02)


@pytest.mark.parametrize("name", Y.columns)
def test_each_output_is_near_its_separate_fit(model, name):
    alone = HOFDRegressor().fit(X, Y[name]).sensitivity_indices_.S
    assert model.output_indices_.S[name].sub(alone, fill_value=0).abs().max() < 0.03


def test_outputs_weigh_as_their_variances(model):
    pooled = model.output_indices_.S.unstack().T @ (Y.var() / Y.var().sum())
    assert_allclose(
        model.sensitivity_indices_.S, pooled[model.sensitivity_indices_.index], atol=1e-4
    )


def test_results_have_a_column_for_each_output(model):
    mean, std = model.predict(X, return_std=True)
    components, errors = model.predict_components(X, return_std=True)
    assert mean.shape == std.shape == Y.shape
    assert components.columns.names == model.output_indices_.index.names == ["output", "term"]
    assert components.index.equals(X.index)
    assert errors.columns.equals(components.columns)
    assert_allclose(std.mean(axis=0), (Y - mean).std(), rtol=0.1)
    for k, name in enumerate(Y):
        for parts in components, model.predict_contributions(X):
            assert_allclose(model.intercept_[k] + parts[name].sum(axis=1), mean[:, k], atol=1e-10)
        assert_allclose(model.components_["b", "a"](X.b, X.a)[:, k], components[name, "a:b"])


def test_one_output_by_name_or_position(model):
    table = model.index_intervals(output="faint")
    assert_frame_equal(table.iloc[:, :4], model.output_indices_.loc["faint"])
    assert_frame_equal(model.index_intervals(output=2), table)
    assert model.summary(output="faint").index[0] == "b"
    assert model.group_indices({"ab": ["a", "b"]}, output=2).S["ab"] == pytest.approx(
        1 - table.S["residual"]
    )
    with pytest.raises(ValueError, match=r"output must be one of \['wave', .*got 'ripple'"):
        model.index_intervals(output="ripple")


def test_a_constant_output_beside_others():
    fit = HOFDRegressor().fit(X, Y[["wave"]].assign(start=192.53))
    assert_allclose(fit.predict(X)[:, 1], 192.53)
    assert fit.output_indices_.S["start"].tolist() == [0] * len(fit.terms_) + [1]
    assert_allclose(fit.sensitivity_indices_, fit.output_indices_.loc["wave"], atol=1e-12)


def test_several_columns_of_counts():
    means = np.exp(1 + 0.5 * X.to_numpy())
    fit = HOFDRegressor(loss="poisson").fit(X, np.random.default_rng(0).poisson(means))
    assert np.abs(np.log(fit.predict(X) / means)).mean() < 0.05


@pytest.mark.parametrize(("library", "table"), [("polars", "DataFrame"), ("pyarrow", "table")])
def test_other_tables_name_their_outputs(model, library, table):
    columns = {name: Y[name].to_numpy() for name in Y}
    fit = HOFDRegressor().fit(X, getattr(pytest.importorskip(library), table)(columns))
    assert_frame_equal(fit.output_indices_, model.output_indices_)


def test_one_column_is_one_output():
    with pytest.warns(DataConversionWarning, match="column-vector"):
        fit = HOFDRegressor().fit(X, Y[["wave"]])
    assert_array_equal(fit.predict(X), HOFDRegressor().fit(X, Y.wave).predict(X))
    assert not hasattr(fit, "output_indices_")


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (Y.assign(faint=np.nan), r"y \(column 'faint'\) contains NaN"),
        (Y.assign(faint="high"), r"y \(column 'faint'\) must hold numbers"),
        (Y.set_axis(["a", "a", "b"], axis=1), "duplicate column names"),
        (np.zeros((1000, 2, 2)), r"shape \(1000, 2, 2\)"),
        (np.zeros((1000, 0)), r"shape \(1000, 0\)"),
    ],
)
def test_bad_outputs(y, message):
    with pytest.raises(ValueError, match=message):
        HOFDRegressor().fit(X, y)


def test_decompose_a_model_of_several_outputs():
    linear = LinearRegression().fit(X, Y)
    assert decompose(linear, X).score(X, linear.predict(X)) > 0.999
    named = decompose(lambda X: X.add_prefix("just "), X)
    assert named.output_indices_.S["just b", "b"] == pytest.approx(1, abs=0.01)


def test_decompose_a_classifier_of_three_classes():
    X = pd.DataFrame(gaussians(300, 0.5), columns=["a", "b"])
    labels = np.array([10, 20, 30])[np.c_[X, -X.a].argmax(axis=1)]
    logistic = LogisticRegression(C=0.01).fit(X, labels)
    explained = decompose(logistic, X)
    assert explained.output_indices_.index.unique("output").tolist() == ["10", "20", "30"]
    assert explained.score(X, logistic.decision_function(X)) > 0.999
    probable = decompose(logistic, X, response_method="predict_proba")
    assert probable.score(X, logistic.predict_proba(X)) > 0.98
    chosen = decompose(logistic, X, response_method="predict").predict(X).argmax(axis=1)
    assert np.mean(logistic.classes_[chosen] == logistic.predict(X)) > 0.95
    with pytest.raises(ValueError, match="one column for each of its 3 classes"):
        decompose(SVC(decision_function_shape="ovo").fit(X, labels), X)
