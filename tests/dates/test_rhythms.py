"""What the fit finds in dates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hofd_sklearn import HOFDClassifier, HOFDRegressor, LocalPolynomialSmoother


def test_the_parts_are_found_and_an_absent_one_is_zero(daily, daily_model):
    X, _, truth = daily
    found = daily_model.predict_calendar(X)["day"]
    assert list(found) == ["trend", "year", "week", "day"]
    assert (found[list(truth)] - truth).std().max() < 0.05
    assert not found["day"].any()
    assert_allclose(found.sum(axis=1), daily_model.predict_components(X)["day"], atol=1e-12)
    assert_allclose(np.diff(daily_model.components_["temp"]([-1, 1])), 1, atol=0.06)


def test_the_rhythms_go_on_past_the_training_dates(daily):
    X, y, _ = daily
    past = X["day"] < "2022-01-01"
    error = y[~past] - HOFDRegressor().fit(X[past], y[past]).predict(X[~past])
    assert np.sqrt(np.mean(error**2)) < 0.34


def test_a_pair_follows_office_hours_on_the_local_clock(office, office_model):
    X, _, mean = office
    assert office_model.terms_ == [(0,), (1,), (0, 1)]
    assert np.std(office_model.predict(X) - mean) < 0.08
    elsewhere = X.assign(time=X["time"].dt.tz_convert("Asia/Tokyo"))
    assert_allclose(office_model.predict(elsewhere), office_model.predict(X))


@pytest.mark.parametrize("seed", range(3))
def test_dates_without_a_rhythm_are_fitted_as_a_number(seed):
    rng = np.random.default_rng(seed)
    seconds, other = rng.integers(0, 10**9, 600), rng.standard_normal(600)
    y = np.sin(seconds / 3e8) + other + 0.5 * rng.standard_normal(600)
    numbers = pd.DataFrame({"born": seconds, "other": other})
    dates = numbers.assign(born=pd.to_datetime(seconds, unit="s"))
    model = HOFDRegressor().fit(dates, y)
    assert not model.predict_calendar(dates)["born"].drop(columns="trend").any(axis=None)
    assert_allclose(
        model.predict(dates), HOFDRegressor().fit(numbers, y).predict(numbers), atol=0.02
    )


def test_a_single_year_has_no_season(daily):
    X, y, _ = daily
    indices = HOFDRegressor().fit(X[:365], y[:365]).calendar_indices_["S"]["day"]
    assert indices["year"] == 0 < indices["week"]


def test_a_weekday_given_by_hand_keeps_its_effect(daily):
    X, y, _ = daily
    model = HOFDRegressor().fit(X.assign(weekday=X["day"].dt.day_name()), y)
    assert model.calendar_indices_["S"]["day", "week"] == 0
    assert model.sensitivity_indices_["S"]["weekday"] > 0.3


def test_shuffled_rows_with_gaps_and_missing_dates(office):
    X, y, mean = office
    kept = X[X["time"].dt.day_of_week < 6].sample(frac=0.7, random_state=0)
    is_missing = np.arange(len(kept)) < 100
    given = kept.assign(time=kept["time"].mask(is_missing))
    model = HOFDRegressor().fit(given, y[kept.index].mask(is_missing, 5.0))
    predicted = model.predict(given)
    assert np.std((predicted - mean[kept.index])[~is_missing]) < 0.12
    assert_allclose(predicted[is_missing].mean(), 5, atol=0.05)
    assert np.isfinite(model.predict(X, return_std=True)).all()


def test_a_missing_date_that_fit_never_saw_has_no_effect(office, office_model):
    X = office[0].head(2)
    X = X.assign(time=X["time"].mask([True, False]))
    assert not office_model.predict_calendar(X).iloc[0].any()


@pytest.mark.parametrize(
    ("settings", "has_pair"),
    [
        ({"max_order": 1}, False),
        ({"interactions": 0}, False),
        ({"exclude": [("time", "heat")]}, False),
        ({"interactions": 1}, True),
        ({"interactions": [("time", "heat")]}, True),
        ({"independent_groups": [["time"], ["heat"]]}, True),
    ],
)
def test_the_choice_of_terms_treats_a_date_as_one_input(office, settings, has_pair):
    X, y, mean = office
    model = HOFDRegressor(**settings).fit(X, y)
    assert model.terms_ == [(0,), (1,), (0, 1)][: 2 + has_pair]
    assert model.calendar_indices_["S"]["time", "week"] > 0.2
    assert (np.std(model.predict(X) - mean) < 0.09) == has_pair


def test_an_excluded_date_only_orders_the_rows(daily):
    X, y, _ = daily
    model = HOFDRegressor(exclude=["day"]).fit(X, y)
    without = HOFDRegressor().fit(X[["temp"]], y, coordinates=X["day"])
    assert_allclose(model.predict(X), without.predict(X[["temp"]]))


def test_a_smoother_reads_a_date_as_a_trend(daily):
    X, y, _ = daily
    model = HOFDRegressor(smoother=LocalPolynomialSmoother(), max_order=1).fit(X[:200], y[:200])
    assert_allclose(model.predict_calendar(X)["day", "trend"], model.predict_components(X)["day"])
    assert model.calendar_indices_["S"]["day", "trend"] == model.sensitivity_indices_["S"]["day"]


def test_counts_classes_and_several_outputs(daily):
    X, y, truth = daily
    rng, week = np.random.default_rng(2), truth["week"] - truth["week"].mean()
    counts = HOFDRegressor(loss="poisson").fit(X, rng.poisson(np.exp(2 + week)))
    assert np.std(counts.predict_calendar(X)["day", "week"] - week) < 0.05
    classes = HOFDClassifier().fit(X, pd.qcut(y, 3, labels=["low", "middle", "high"]))
    assert np.corrcoef(classes.predict_calendar(X)["high", "day", "week"], week)[0, 1] > 0.95
    both = HOFDRegressor().fit(X, pd.DataFrame({"up": y, "flat": y - week}))
    assert both.calendar_intervals(output="flat")["S"]["day", "week"] < 0.005
    assert both.calendar_intervals(output="up")["S"]["day", "week"] > 0.3
    assert_allclose(both.calendar_indices_["S"].sum(), both.sensitivity_indices_["S"]["day"])


def test_the_spread_has_a_calendar_too(daily):
    X, _, truth = daily
    noise = np.exp(truth["week"] / 2) * np.random.default_rng(3).standard_normal(len(X))
    spread = HOFDRegressor().fit(X, X["temp"] + noise).spread_
    found = spread.predict_calendar(X)["day", "week"]
    assert np.std(found - truth["week"]) < 0.2


def test_the_trend_leaves_a_weekly_wave_to_the_week():
    rng, day = np.random.default_rng(0), pd.date_range("2020", periods=800)
    wave = 0.3 * np.sin(2 * np.pi * day.day_of_week.to_numpy() / 7)
    X = pd.DataFrame({"day": day, "x": rng.standard_normal(800)})
    # The curve of x hides the wave until the search is under way.
    y = wave + 5 * np.sin(8 * X["x"]) + 0.3 * rng.standard_normal(800)
    model = HOFDRegressor().fit(X[:700], y[:700])
    assert np.std(model.predict_calendar(X[700:])["day", "week"] - wave[700:]) < 0.08
