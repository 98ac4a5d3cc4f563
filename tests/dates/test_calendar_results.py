"""A fitted calendar in the tables, the saved model and the tools."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from hofd_sklearn import HOFDRegressor, bootstrap_indices, from_json, shapley_effects


def test_the_parts_indices_add_up_and_their_intervals_hold_the_truth(daily, daily_model):
    _, y, truth = daily
    indices, table = daily_model.sensitivity_indices_, daily_model.calendar_intervals(0.999)
    assert list(daily_model.calendar_indices_) == list(indices)
    assert list(table) == list(daily_model.index_intervals())
    assert_allclose([table["S"].sum(), indices["S"].sum()], [indices["S"]["day"], 1])
    for part, values in truth.items():
        row = table.loc["day", part]
        assert row["S_low"] < y.cov(values) / y.var() < row["S_high"] < row["S_low"] + 0.15


def test_a_model_without_dates_says_so(daily):
    X = daily[0]
    model = HOFDRegressor().fit(X[["temp"]], X["temp"])
    assert not hasattr(model, "calendar_indices_")
    with pytest.raises(ValueError, match="to_datetime"):
        model.predict_calendar(X[["temp"]])


@pytest.mark.parametrize("key", [("time",), ("time", "heat"), ("heat", "time")])
def test_a_component_is_a_function_and_a_table(office, office_model, key):
    X, function = office[0], office_model.components_[key]
    values = office_model.predict_components(X)[":".join(sorted(key, reverse=True))]
    assert_allclose(function(*(X[name] for name in key)), values)
    table = function.to_frame()
    assert list(table) == [*key, "effect", "se"]
    assert table["time"].drop_duplicates().tolist() == X["time"].tolist()
    assert_allclose(function(*(table[name] for name in key)), table["effect"], atol=1e-12)
    assert (table["se"] > 0).all()


def test_the_small_tables_add_up_to_the_component(daily, daily_model):
    day, function = daily[0]["day"], daily_model.components_["day"]
    tables = {table.columns[0]: table for table in function.to_frames()}
    trend, year = tables["day"], tables["day (day of year)"]
    weekdays = tables["day (weekday)"].set_index("day (weekday)")["effect"]
    day = day[day.dt.is_leap_year]
    total = (
        np.interp(
            day.astype("M8[s]").astype(int),
            trend["day"].astype("M8[s]").astype(int),
            trend["effect"],
        )
        + np.interp(day.dt.day_of_year - 1, year["day (day of year)"], year["effect"])
        + weekdays[day.dt.day_name().str[:3]].to_numpy()
    )
    assert_allclose(total, function(day), atol=1e-6)


def test_saved_models_keep_the_calendar(office, office_model):
    X, text = office[0], office_model.to_json()
    for again in pickle.loads(pickle.dumps(office_model)), from_json(text):
        assert_array_equal(
            again.predict(X, return_std=True), office_model.predict(X, return_std=True)
        )
        assert_frame_equal(again.calendar_intervals(), office_model.calendar_intervals())
    assert b"calendar" not in pickle.dumps(office_model)
    json.loads(text, parse_constant=pytest.fail)
    for old, new in [('"weekday"', '"month"'), ('"weekday"', '"hour"'), ('"week"', '"moon"')]:
        with pytest.raises(ValueError, match="at odds"):
            from_json(text.replace(old, new))


def test_shapley_effects_know_what_a_date_tells_of_the_others():
    rng, time = np.random.default_rng(0), pd.date_range("2020", periods=3000, freq="h")
    temp = np.sqrt(1.5) * np.cos(2 * np.pi * time.hour / 24) + 0.5 * rng.standard_normal(3000)
    X = pd.DataFrame({"time": time, "temp": temp})
    table = shapley_effects(HOFDRegressor().fit(X, X["temp"]), X)
    assert_allclose(table["first_order"][:2], [0.75, 1], atol=0.03)


def test_the_bootstrap_refits_the_calendar(daily, daily_model):
    table = bootstrap_indices(daily_model, *daily[:2], n_resamples=8, random_state=0)
    assert list(table.index) == list(daily_model.sensitivity_indices_.index)
    assert (table["S_high"] - table["S_low"]).max() < 0.15


def test_partitions_give_the_fit_in_memory(tmp_path):
    dd = pytest.importorskip("dask.dataframe")
    rng = np.random.default_rng(0)
    time = pd.date_range("2023", periods=12_000, freq="15min", tz="America/New_York")
    X = pd.DataFrame({"time": time, "x": rng.standard_normal(len(time))})
    y = X["x"] + np.sin(time.hour / 4) + (time.day_of_week == 2) + rng.standard_normal(len(time))
    lazy = dd.from_pandas(X.assign(y=y), npartitions=3)
    model = HOFDRegressor().fit(lazy[list(X)], lazy["y"])
    expected = HOFDRegressor().fit(X, y).predict_calendar(X)
    assert expected["time"][["week", "day"]].std().min() > 0.3
    parts = model.predict_calendar(lazy[list(X)])
    assert_frame_equal(parts.compute(), expected, atol=1e-3)
    parts.to_parquet(tmp_path)
    assert "time/week" in pd.read_parquet(tmp_path)
