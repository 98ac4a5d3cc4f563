import numpy as np
import pandas as pd
import pytest

from hofd_sklearn import HOFDRegressor


@pytest.fixture
def plt():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    yield pyplot
    pyplot.close("all")


@pytest.fixture(scope="session")
def mixed():
    """A table with every kind of column and awkward names, its target, and a model."""
    rng, n = np.random.default_rng(0), 1500
    a, noise, days = rng.normal(size=n), rng.normal(size=n), rng.uniform(0, 900, n)
    b = 0.9 * a + 0.44 * rng.normal(size=n)
    X = pd.DataFrame(
        {
            "a": np.where(rng.random(n) < 0.1, np.nan, a),
            "b": b,
            r"$\kind$": rng.choice(["_low", r"$\high$", None], n),
            "when": pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(days, "D"),
            "wait": pd.to_timedelta(rng.uniform(0, 20, n), "h"),
            "<b>": rng.random(n) < 0.5,
        }
    )
    X.loc[:50, "when"] = pd.NaT
    y = 3 * a - 1.5 * b + days / 500 + a * (X[r"$\kind$"] == "_low") + 0.3 * noise
    terms = [("a", "b", "<b>"), ("a", r"$\kind$"), (r"$\kind$", "<b>"), ("when", "wait")]
    return X, y, HOFDRegressor(max_order=3, interactions=terms).fit(X, y)
