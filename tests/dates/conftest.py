"""Made time series, whose parts are known."""

import numpy as np
import pandas as pd
import pytest

from hofd_sklearn import HOFDRegressor


@pytest.fixture(scope="session")
def daily():
    """Five years of a trend, a season, weekends and a temperature that follows the season."""
    rng, day = np.random.default_rng(0), pd.date_range("2018-01-01", "2022-12-31")
    season = np.cos(2 * np.pi * day.day_of_year.to_numpy() / 365.25)
    parts = {
        "trend": np.linspace(-1, 1, len(day)),
        "year": season,
        "week": -1.5 * (day.day_of_week >= 5),
    }
    X = pd.DataFrame({"day": day, "temp": -season + 0.7 * rng.standard_normal(len(day))})
    y = sum(parts.values()) + 0.5 * X["temp"] + 0.3 * rng.standard_normal(len(day))
    return X, y, pd.DataFrame(parts)


@pytest.fixture(scope="session")
def office():
    """Twenty weeks across a change of the clocks. Heat matters in office hours alone."""
    rng = np.random.default_rng(1)
    time = pd.date_range("2023-01-16", periods=20 * 168, freq="h", tz="Europe/Paris")
    at_work = (time.hour >= 9) & (time.hour < 18) & (time.day_of_week < 5)
    X = pd.DataFrame({"time": time, "heat": rng.standard_normal(len(time))})
    mean = at_work * (2 + X["heat"])
    return X, mean + 0.3 * rng.standard_normal(len(time)), mean


@pytest.fixture(scope="session")
def daily_model(daily):
    return HOFDRegressor().fit(*daily[:2])


@pytest.fixture(scope="session")
def office_model(office):
    return HOFDRegressor().fit(*office[:2])
