"""The hands of the clock agree with pandas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hofd_sklearn._core.calendar.clock import HANDS
from hofd_sklearn._core.calendar.zones import local_seconds
from hofd_sklearn._core.spec import Clock

ZONES = [
    None,
    "UTC",
    "UTC-03:30",
    "Europe/Paris",
    "America/Sao_Paulo",
    "Australia/Lord_Howe",
    "Asia/Kathmandu",
]


@pytest.mark.parametrize("zone", ZONES)
def test_hands_show_the_local_time(zone):
    rng, origin = np.random.default_rng(0), 1_500_000_123
    scattered = rng.integers(-(2 * 10**9), 5 * 10**8, 2000)
    seconds = np.append(scattered, np.arange(0, 366 * 86_400, 1700))
    dates = pd.to_datetime(seconds + origin, unit="s", utc=True).tz_convert(zone)
    local = local_seconds(Clock(origin, zone), np.append(seconds, np.nan))
    shown = {name: hand.read(local) for name, hand in HANDS.items()}
    assert all(np.isnan(values[-1]) for values in shown.values())
    assert_allclose(shown["hour"][:-1], dates.hour + dates.minute / 60 + dates.second / 3600)
    assert_array_equal(shown["weekday"][:-1], dates.day_of_week)
    assert_array_equal(shown["hour of week"][:-1], 24 * dates.day_of_week + dates.hour)
    in_leap_year = pd.to_datetime({"year": 2024, "month": dates.month, "day": dates.day})
    assert_array_equal(shown["day of year"][:-1], in_leap_year.dt.day_of_year - 1)


def test_the_first_and_last_years_and_no_rows_can_be_read():
    ends = np.array(["0001-01-01", "9999-12-31"], "M8[s]").astype(float)
    local = local_seconds(Clock(0, "Asia/Tokyo"), ends)
    assert_array_equal(HANDS["day of year"].read(local), [0, 365])
    for hand in HANDS.values():
        assert hand.read(local_seconds(Clock(0, "Asia/Tokyo"), np.zeros(0))).shape == (0,)
