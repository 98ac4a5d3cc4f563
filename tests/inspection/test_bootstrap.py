"""Bootstrap intervals, on one machine and on a Dask cluster."""

import joblib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hofd_sklearn import HOFDRegressor, bootstrap_indices
from hofd_sklearn._inspection.bootstrap import _interval
from hofd_sklearn.datasets import bilinear_model


@pytest.fixture(scope="module")
def data():
    return bilinear_model().sample(400, random_state=0)


@pytest.fixture(scope="module")
def table(data):
    return bootstrap_indices(HOFDRegressor(), *data, n_resamples=8, random_state=0)


def test_table_extends_that_of_the_full_fit(data, table):
    indices = HOFDRegressor().fit(*data).sensitivity_indices_
    assert_frame_equal(table[indices.columns], indices)
    assert ((table["S_low"] < table["S"]) & (table["S"] < table["S_high"])).all()
    narrow = bootstrap_indices(
        HOFDRegressor(), *data, n_resamples=8, random_state=0, confidence_level=0.5
    )
    assert (narrow["S_high"] < table["S_high"]).all()


def test_standard_error_is_that_of_a_linear_models_r2():
    x, noise = np.random.default_rng(0).normal(size=(2, 1000))
    table = bootstrap_indices(
        HOFDRegressor(), x[:, None], x + noise, n_resamples=100, random_state=0
    )
    # For Gaussian data, the variance of R2 is 4 R2 (1 - R2)**2 / n.
    assert table.loc["x0", "S_se"] == pytest.approx(np.sqrt(0.5 / 1000), rel=0.25)


def test_repeats_do_not_make_noise_look_like_signal():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(400, 2)), rng.normal(size=400)
    table = bootstrap_indices(HOFDRegressor(), X, y, n_resamples=20, random_state=0)
    assert table.loc["residual", "S_low"] > 0.9


def test_same_result_for_any_n_jobs(data, table):
    again = bootstrap_indices(HOFDRegressor(), *data, n_resamples=8, random_state=0, n_jobs=2)
    assert_frame_equal(again, table)
    other = bootstrap_indices(HOFDRegressor(), *data, n_resamples=8, random_state=1)
    assert not np.allclose(other["S_se"], table["S_se"])


def test_bootstrap_and_grid_search_on_a_dask_cluster(data, table):
    distributed = pytest.importorskip("distributed")
    search = GridSearchCV(HOFDRegressor(), {"bandwidth": [0.2, 1.0]}, cv=2)
    local_scores = search.fit(*data).cv_results_["mean_test_score"]
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        remote = bootstrap_indices(HOFDRegressor(), *data, n_resamples=8, random_state=0, n_jobs=-1)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
        search.set_params(n_jobs=-1).fit(*data)
    assert sum(executed.values()) > 0
    assert_frame_equal(remote, table)
    np.testing.assert_allclose(search.cv_results_["mean_test_score"], local_scores)


def test_pipelines_searches_and_fitted_models(data, table):
    pipeline = make_pipeline(StandardScaler(), "passthrough", HOFDRegressor())
    search = GridSearchCV(HOFDRegressor(), {"max_order": [1, 2]}, cv=2).fit(*data)
    for estimator in (pipeline, search, HOFDRegressor().fit(data[0][:50], data[1][:50])):
        found = bootstrap_indices(estimator, *data, n_resamples=8, random_state=0)
        assert_frame_equal(found, table, atol=1e-3)
    assert not hasattr(pipeline[0], "mean_")


def test_rows_without_weight_take_no_part(data, table):
    X, y = np.tile(data[0], (2, 1)), np.r_[data[1], -data[1]]
    weight = np.repeat([3.0, 0.0], 400)
    found = bootstrap_indices(
        HOFDRegressor(), X, y, sample_weight=weight, n_resamples=8, random_state=0
    )
    assert_frame_equal(found, table, atol=1e-6)


def test_levels_that_a_resample_lacks(data):
    X = pd.DataFrame({"x": np.asarray(data[0])[:, 0], "kind": ["rare"] + ["a", "b", None] * 133})
    model = HOFDRegressor(interactions=[("x", "kind")])
    table = bootstrap_indices(model, X, data[1], n_resamples=6, random_state=0)
    assert list(table.index) == ["x", "kind", "x:kind", "residual"]
    assert np.isfinite(table.to_numpy()).all()


def test_progress_only_on_request(data, capsys):
    bootstrap_indices(HOFDRegressor(), *data, n_resamples=2)
    assert capsys.readouterr() == ("", "")
    bootstrap_indices(HOFDRegressor(), *data, n_resamples=2, verbose=1)
    assert "2/2" in capsys.readouterr().err


def test_one_warning_for_all_refits_that_do_not_converge(data):
    with pytest.warns(ConvergenceWarning) as caught:
        bootstrap_indices(HOFDRegressor(max_iter=1), *data, n_resamples=3, random_state=0)
    assert len(caught) == 2
    assert "3 of 3 refits" in str(caught[1].message)


@pytest.mark.parametrize(
    "bad", [{"n_resamples": 1}, {"n_resamples": 2.5}, {"confidence_level": 95}]
)
def test_bad_parameters(data, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        bootstrap_indices(HOFDRegressor(), *data, **bad)


def test_other_models_are_pointed_to_decompose(data):
    with pytest.raises(TypeError, match="decompose"):
        bootstrap_indices(LinearRegression(), *data)


def test_intervals_lean_towards_one_half():
    index = np.array([0.1, 0.5, 0.9, -0.3])
    low, high = _interval(index, index + np.array([[-0.01], [0.01]] * 50), 0.95)
    # The spread is 0.01 * sqrt(100 / 99), t is 1.984, and (1 - 2 S) / (S (1 - S)) is 8.89.
    assert index - low == pytest.approx([0.01994, 0.01994, 0.02424, 0.01994], abs=1e-5)
    assert high - index == pytest.approx([0.02424, 0.01994, 0.01994, 0.01994], abs=1e-5)
