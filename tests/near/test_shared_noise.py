"""What users see when near rows share noise."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from hofd_sklearn import HOFDClassifier, HOFDRegressor, bootstrap_indices
from tests.near.support import drifting, idle_share, persistent

pytestmark = pytest.mark.filterwarnings("error")
TIME = np.arange(1500)


@pytest.mark.parametrize(
    ("model", "link"),
    [
        (HOFDRegressor(), lambda y: y),
        (HOFDRegressor(loss="poisson"), lambda y: np.rint(np.exp(1 + y / 2))),
        (HOFDClassifier(), lambda y: y > 0),
        (HOFDClassifier(), lambda y: np.digitize(y, [-0.6, 0.6])),
    ],
    ids=["numbers", "counts", "two classes", "three classes"],
)
def test_drifting_inputs_take_no_credit(model, link):
    X, y = drifting()
    model.fit(X, link(y), coordinates=TIME)
    assert idle_share(model) < 0.02
    assert model.index_intervals().S_se["x0"] > 0.03
    assert getattr(model, "spread_", None) is None


def test_maps_that_merely_look_alike():
    rng = np.random.default_rng(0)
    place = rng.random((800, 2))
    fields = np.linalg.cholesky(np.exp(-cdist(place, place) / 0.1)) @ rng.normal(size=(800, 4))
    model = HOFDRegressor().fit(fields[:, :3], fields[:, 0] + fields[:, 3], coordinates=place)
    assert idle_share(model) < 0.02


def test_rows_that_stand_for_many():
    X, y = drifting()
    counts = np.random.default_rng(0).integers(1, 200, 1500)
    assert (
        idle_share(HOFDRegressor(weight_type="counts").fit(X, y, counts, coordinates=TIME)) < 0.02
    )


def test_series_within_groups():
    series = persistent(np.random.default_rng(0), (100, 15, 4)).reshape(-1, 4)
    given = {"coordinates": TIME // 15, "groups": TIME % 15}
    assert idle_share(HOFDRegressor().fit(series[:, :3], series[:, ::3].sum(1), **given)) < 0.02


def test_inputs_that_describe_crowded_days():
    rng = np.random.default_rng(0)
    day = rng.integers(30, size=1500)
    X = rng.normal(size=(30, 4))[day]
    X[:, 0] = rng.normal(size=1500)
    y = X[:, 0] + X[:, 3] + 0.5 * rng.normal(size=1500)
    assert idle_share(HOFDRegressor().fit(X[:, :3], y, coordinates=day)) < 0.02


def test_an_input_that_acts_with_a_delay_keeps_its_conditional_mean():
    X, y = drifting()
    y = np.roll(X[:, 0], 3) + 0.3 * (y - X[:, 0])
    slope = np.diff(HOFDRegressor().fit(X, y, coordinates=TIME).components_["x0"]([-1, 1])) / 2
    assert_allclose(slope, 0.95**3, atol=0.12)


def test_a_true_pair_and_a_true_spread_stay():
    X, y = drifting()
    y = X[:, 1] * X[:, 2] + 0.5 * np.exp(0.7 * X[:, 0]) * (y - X[:, 0])
    model = HOFDRegressor().fit(X, y, coordinates=TIME)
    assert model.sensitivity_indices_.S["x1:x2"] > 0.3
    assert model.spread_.sensitivity_indices_.S["x0"] > 0.8


def test_each_output_has_its_own_noise():
    X, y = drifting()
    white = X[:, 0] + np.random.default_rng(1).normal(size=1500)
    model = HOFDRegressor().fit(X, np.column_stack([y, white]), coordinates=TIME)
    first, second = (output.uncertainty.components[0,].mean() for output in model._model.outputs)
    assert first > 1.5 * second


def test_independent_rows_get_the_fit_without_coordinates():
    X, y = drifting(rho=0.0)
    timed, plain = HOFDRegressor().fit(X, y, coordinates=TIME), HOFDRegressor().fit(X, y)
    assert_allclose(timed.index_intervals(), plain.index_intervals(), atol=1e-9)


def test_order_units_and_default_dates_change_nothing():
    X, y = drifting()
    expected = HOFDRegressor().fit(X, y, coordinates=TIME).predict(X)
    rows, dates = np.random.default_rng(0).permutation(1500), pd.date_range("2020", periods=1500)
    frame = pd.DataFrame(X[rows], index=dates[rows]).add_prefix("x")
    found = HOFDRegressor().fit(frame, y[rows]).predict(frame)
    assert_allclose(found, expected[rows], atol=0.01)
    frame = frame.reset_index(names="day")
    found = HOFDRegressor(exclude=["day"]).fit(frame, y[rows]).predict(frame)
    assert_allclose(found, expected[rows], atol=0.01)


def test_a_large_shuffled_table_keeps_its_outliers_positions():
    X, y = drifting(n=40_000, rho=0.998)
    rows = np.random.default_rng(0).permutation(40_000)
    X, y = X[rows], y[rows]
    y[35_000] = 1e4
    with pytest.warns(UserWarning, match="outlier, at position 35000 "):
        model = HOFDRegressor(max_order=1).fit(X, y, coordinates=rows)
    assert all(np.ptp(model.components_[name]([-1, 0, 1])) < 0.3 for name in ("x1", "x2"))


def test_the_bootstrap_draws_blocks_only_of_rows_that_are_alike():
    options = {"n_resamples": 5, "random_state": 0}
    model, (X, y) = HOFDRegressor(max_order=1), drifting()
    assert bootstrap_indices(model, X, y, coordinates=TIME, **options).S_se["x0"] > 0.03
    X, y = drifting(rho=0.0)
    timed, plain = (bootstrap_indices(model, X, y, coordinates=t, **options) for t in (TIME, None))
    assert_allclose(timed, plain, atol=1e-6)
