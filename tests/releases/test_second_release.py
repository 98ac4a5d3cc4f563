"""Calls that release 78d4d46 added. Add to the list; never change or remove a call."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.model_selection import GroupKFold, cross_validate

from hofd_sklearn import (
    ComponentDisplay,
    HOFDClassifier,
    HOFDRegressor,
    LocalPolynomialSmoother,
    OutputSensitivityDisplay,
    SensitivityDisplay,
    bootstrap_indices,
    shapley_effects,
)


@pytest.fixture(scope="module")
def model(X, y):
    return HOFDRegressor().fit(X, y)


@pytest.fixture(scope="module")
def outputs(X, y):
    return HOFDRegressor(max_order=1).fit(X, pd.DataFrame({"first": y, "second": X.b}))


@pytest.mark.parametrize("loss", ["poisson", "gamma"])
def test_losses(X, y, loss):
    model = HOFDRegressor(loss=loss, max_order=1).fit(X, np.exp(y / 4))
    assert np.corrcoef(np.log(model.predict(X)), y)[0, 1] > 0.9


@pytest.mark.parametrize("labels", [[False, True], ["low", "mid", "high"]], ids=str)
def test_classes(X, y, labels):
    y = np.array(labels)[pd.qcut(y, len(labels), labels=False)]
    model = HOFDClassifier(max_order=1).fit(X, y)
    assert list(model.classes_) == sorted(labels)
    assert model.score(X, y) > 0.8
    assert_allclose(model.predict_proba(X).sum(axis=1), 1)
    assert len(model.decision_function(X)) == len(y)


def test_errors_and_tables(model, X):
    mean, std = model.predict(X, return_std=True)
    assert (std > 0).all()
    components, errors = model.predict_components(X, return_std=True)
    assert components.shape == errors.shape
    assert_allclose(model.predict_contributions(X).sum(axis=1) + model.intercept_, mean)
    assert model.index_intervals(0.9).eval("S_low <= S <= S_high").all()
    assert "kind" in str(model.summary(5, 0.001, 0.9))
    assert "kind" in model.notebook_view(intervals=False)._repr_html_()
    effects = shapley_effects(model, X, groups={"both": ["a", "b"]}, max_samples=100)
    assert effects.shapley.sum() == pytest.approx(1)


def test_several_outputs(outputs, X):
    assert outputs.predict(X).shape == (len(X), 2)
    assert outputs.output_indices_.S["second", "b"] > 0.9
    assert outputs.index_intervals(output="first").S.idxmax() == "a"
    assert outputs.group_indices({"both": ["a", "b"]}, output="second").S["both"] > 0.9


def test_groups(X, y, rows):
    model = HOFDRegressor(max_order=1).fit(X, y, None, rows.site)
    table = bootstrap_indices(model, X, y, groups=rows.site, n_resamples=3, random_state=0)
    assert table.S_low["a"] < model.sensitivity_indices_.S["a"] < table.S_high["a"]
    assert LocalPolynomialSmoother(cv=3).fit_transform(X, y, None, rows.site).shape == X.shape


def test_routed_groups_reach_the_fit_unasked(X, y, rows):
    options = {"cv": GroupKFold(2), "return_estimator": True, "return_indices": True}
    with sklearn.config_context(enable_metadata_routing=True):
        found = cross_validate(HOFDRegressor(), X, y, params={"groups": rows.site}, **options)
    train = rows.iloc[found["indices"]["train"][0]]
    expected = HOFDRegressor().fit(train[X.columns], train.y, groups=train.site)
    assert_allclose(found["estimator"][0].index_intervals(), expected.index_intervals())


@pytest.mark.usefixtures("figures")
def test_displays(model, outputs, X):
    lines = OutputSensitivityDisplay.from_estimator(outputs, positions=[0.5, 2], top_k=2).ax_.lines
    assert_allclose(lines[0].get_xdata(), [0.5, 2])
    display = OutputSensitivityDisplay(outputs.output_indices_, variances=[2, 1]).plot()
    assert [label.get_text() for label in display.ax_.get_xticklabels()] == ["first", "second"]
    display = ComponentDisplay.from_estimator(outputs, terms=["b"], output="second", bands=False)
    assert "second" in display.ax_.get_ylabel()
    effects = shapley_effects(model, X, max_samples=100)
    assert "cost" in SensitivityDisplay(effects, target_name="cost").plot().ax_.get_xlabel()


@pytest.mark.parametrize(
    "take",
    [
        lambda table: table.y,
        lambda table: table.y.to_dask_array(),
        lambda table: table.y.compute().to_numpy(),
        lambda table: table.y.persist(),
    ],
)
def test_dask(X, rows, take):
    table = pytest.importorskip("dask.dataframe").from_pandas(rows, 3)
    lazy = table[list(X)]
    model = HOFDRegressor(max_order=1).fit(lazy, take(table))
    assert model.score(lazy, take(table)) > 0.9
    assert_allclose(model.predict(lazy).compute(), model.predict(X))
    assert_allclose(model.predict_components(lazy).compute(), model.predict_components(X))
