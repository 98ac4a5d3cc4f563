"""A date is drawn as a panel for each of its parts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hofd_sklearn import ComponentDisplay


@pytest.fixture(autouse=True)
def _figures():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def ticks(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def test_days_have_a_trend_months_and_weekdays(daily, daily_model):
    X, y, _ = daily
    trend, year, week = ComponentDisplay.from_estimator(daily_model, X, y, terms=["day"]).axes_
    for ax, (part, share) in zip(
        (trend, year, week), daily_model.calendar_indices_["S"]["day"].items(), strict=False
    ):
        assert ax.get_title() == f"day, {part}  S = {share:.3f}"
    assert "2020" in ticks(trend.xaxis)
    assert ticks(year.xaxis)[:2] == ["Jan", "Mar"]
    assert ticks(week.xaxis) == ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
    assert_allclose(week.lines[0].get_ydata(), daily_model.predict_calendar(X[:7])["day", "week"])


def test_hours_have_a_whole_week_and_a_day_and_a_pair_has_the_week(office, office_model):
    X, terms = office[0], ["time", ("time", "heat")]
    _, week, day, pair = ComponentDisplay.from_estimator(office_model, terms=terms).axes_
    first_week = office_model.predict_calendar(X[:168])["time"]
    assert_allclose(week.lines[0].get_ydata(), first_week["week"], atol=1e-9)
    assert_allclose(np.interp(np.arange(24), *day.lines[0].get_data()), first_week["day"][:24])
    assert ticks(day.xaxis)[:3] == ["0:00", "6:00", "12:00"]
    assert pair.get_xlabel() == "heat"
    assert ticks(pair.yaxis) == ticks(week.xaxis)
