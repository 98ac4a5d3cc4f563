"""An input with a period: its effects join up, and no angle is special."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hofd_sklearn import HOFDRegressor
from hofd_sklearn._core.model.break_shapes import BreakShapes, CyclicBreakShapes


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def assert_joins_up(model, X, name, period):
    """Each component has the same value on both sides of the origin."""
    before, after = (X.assign(**{name: value}) for value in (-1e-10 * period, 0.0))
    assert_allclose(model.predict_components(before), model.predict_components(after), atol=1e-5)


@pytest.mark.parametrize("shapes", [BreakShapes, CyclicBreakShapes])
def test_the_scan_for_breaks_sums_their_shapes(shapes):
    rng = np.random.default_rng(0)
    t, mass = np.sort(rng.normal(size=30)), rng.random(30)
    own = shapes(t)
    functions = np.array([2 * own.jumps(t[:-1]) - 1, own.kinks(t[:-1])])
    assert_allclose(own.sums(mass), functions @ mass, atol=1e-10)
    assert_allclose(own.squares(mass), functions**2 @ mass, atol=1e-10)


def test_a_compass_joins_up_in_every_term():
    rng = np.random.default_rng(0)
    angle = rng.vonmises(1, 0.7, 800)
    speed, site = rng.gamma(4, 1, 800) + np.cos(angle), rng.integers(0, 3, 800)
    X = pd.DataFrame({"wind": np.degrees(angle), "speed": speed, "site": pd.Categorical(site)})
    truth = np.exp(np.cos(angle - 0.3)) * speed + np.sin(angle) * site * speed / 2
    X.loc[:19, "wind"] = np.nan
    model = HOFDRegressor(cyclic_features={"wind": 360}, max_order=3)
    model.fit(X, truth + rng.normal(size=800))
    assert (0, 1, 2) in model.terms_
    assert_joins_up(model, X, "wind", 360)
    assert rms((model.predict(X) - truth)[20:]) < 0.4


@pytest.mark.parametrize("opens", [9, 0, 20])
@pytest.mark.parametrize("whole_hours", [True, False])
def test_office_hours_keep_their_jumps(opens, whole_hours):
    rng = np.random.default_rng(0)
    hour = rng.uniform(0, 24, 2000)
    X = pd.DataFrame({"hour": np.floor(hour) if whole_hours else hour})
    truth = 1.0 * ((hour - opens) % 24 < 8)
    model = HOFDRegressor(cyclic_features={"hour": 24}).fit(X, truth + 0.2 * rng.normal(size=2000))
    assert rms(model.predict(X) - truth) < 0.04
    assert_joins_up(model, X[:5], "hour", 24)


@pytest.mark.parametrize("values", [[90], [90, 270], [0, 120, 240], np.linspace(40, 80, 200)])
def test_rows_on_a_part_of_the_circle_give_a_bounded_effect(values):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"wind": rng.choice(values, 400) * 1.0, "speed": rng.uniform(1, 2, 400)})
    y = np.sin(np.radians(X.wind)) * X.speed + 0.05 * rng.normal(size=400)
    model = HOFDRegressor(cyclic_features={"wind": 360}).fit(X, y)
    assert rms(model.predict(X) - y) < 0.06
    assert np.abs(model.predict(X.assign(wind=np.linspace(0, 360, 400)))).max() < 4
    assert_joins_up(model, X, "wind", 360)
