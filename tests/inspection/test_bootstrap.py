"""Bootstrap intervals, on one machine and on a Dask cluster."""

import joblib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hofd_sklearn import HOFDClassifier, HOFDRegressor, LocalPolynomialSmoother, bootstrap_indices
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


@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
def test_same_result_on_any_backend(data, table, backend):
    with joblib.parallel_config(backend=backend):
        again = bootstrap_indices(HOFDRegressor(), *data, n_resamples=8, random_state=0, n_jobs=2)
    assert_frame_equal(again, table)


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


def test_no_resample_reads_a_column_in_another_way():
    # One date settles the order of day and month, and few resamples would hold it.
    days = [f"{day:02}/{month:02}/2024" for day in range(1, 11) for month in range(1, 11)]
    X = pd.DataFrame({"day": [*days, "25/06/2024"]})
    y = pd.to_datetime(X.day, dayfirst=True).dt.dayofyear
    table = bootstrap_indices(HOFDRegressor(), X, y, n_resamples=8, random_state=0)
    assert table.loc["day", "S_low"] > 0.99


def test_routed_weights_and_groups_reach_every_step():
    rng = np.random.default_rng(1)
    X, groups = rng.uniform(-1, 1, (300, 2)), np.arange(300) // 5
    weight = np.where(groups % 3, 1.0, 0.0)
    y = np.where(weight, X[:, 0] + X[:, 1] ** 2, 30 * np.cos(9 * X[:, 0])) + rng.normal(0, 0.1, 300)
    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(
            StandardScaler().set_fit_request(sample_weight=False),
            LocalPolynomialSmoother(cv=GroupKFold(3)).set_fit_request(sample_weight=True),
            HOFDRegressor(max_order=1).set_fit_request(sample_weight=True),
        ).fit(X, y, sample_weight=weight, groups=groups)
        table = bootstrap_indices(
            pipeline, X, y, sample_weight=weight, groups=groups, n_resamples=2
        )
    assert table.loc["residual", "S"] < 0.1
    assert_frame_equal(table.iloc[:, :4], pipeline[-1].sensitivity_indices_)


def test_a_last_step_that_declines_the_weights_gets_none(data, table):
    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(
            StandardScaler().set_fit_request(sample_weight=True),
            HOFDRegressor().set_fit_request(sample_weight=False),
        )
        found = bootstrap_indices(
            pipeline, *data, sample_weight=np.arange(400), n_resamples=8, random_state=0
        )
    assert_frame_equal(found, table, atol=1e-3)


def test_whole_groups_are_drawn():
    rng = np.random.default_rng(0)
    unit = np.repeat(np.arange(100), 8)
    x, noise = rng.normal(size=(2, 100))[:, unit] + rng.normal(0, 0.05, (2, 800))
    table = bootstrap_indices(
        HOFDRegressor(), x[:, None], x + noise, groups=unit, n_resamples=60, random_state=0
    )
    # The rows within groups fix the slope. Two variances from 100 groups each then give the
    # index a variance of 0.25 / 100, where 800 independent rows would give 0.5 / 800.
    assert table.loc["x0", "S_se"] == pytest.approx(np.sqrt(0.25 / 100), rel=0.3)


def test_one_group_cannot_be_resampled(data):
    with pytest.raises(ValueError, match="groups has one label"):
        bootstrap_indices(HOFDRegressor(), *data, groups=np.zeros(400))


@pytest.mark.parametrize("make", [HOFDRegressor, HOFDClassifier])
def test_a_table_of_counts_has_the_errors_of_its_rows(make):
    X = pd.DataFrame({"ward": list("aabbcc")})
    y, counts = np.tile([0, 1], 3), np.array([160, 40, 90, 110, 50, 150])
    options = {"n_resamples": 100, "random_state": 0}
    counted = bootstrap_indices(make(), X, y, sample_weight=counts, **options)
    rows = bootstrap_indices(make(), X.loc[X.index.repeat(counts)], y.repeat(counts), **options)
    np.testing.assert_allclose(counted["S"], rows["S"], atol=1e-6)
    # Each error is known to 7% from 100 resamples.
    np.testing.assert_allclose(counted["S_se"], rows["S_se"], rtol=0.25)


@pytest.mark.parametrize(
    ("model", "rare"),
    [(HOFDClassifier(), 1), (HOFDClassifier(), 2), (HOFDRegressor(loss="poisson"), 1)],
    ids=["two classes", "three classes", "counts"],
)
def test_an_outcome_that_one_row_has(model, rare):
    X = np.random.default_rng(0).normal(size=(120, 1))
    y = np.r_[rare, (rare - 1) * (X[1:, 0] > 0)]
    table = bootstrap_indices(model, X, y, n_resamples=8, random_state=0)
    assert np.isfinite(table.to_numpy()).all()
    assert_frame_equal(table.iloc[:, :4], model.fit(X, y).sensitivity_indices_)


def test_several_outputs_are_pooled(data, table):
    X, y = data
    found = bootstrap_indices(HOFDRegressor(), X, np.c_[y, -3 * y], n_resamples=8, random_state=0)
    assert_frame_equal(found, table, atol=0.01)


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
