"""What the lists share. They use public names only, so each also runs at its own release."""

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def rows():
    rng, n = np.random.default_rng(0), 240
    a, b = rng.normal(size=(2, n))
    kind = rng.choice(["low", "mid", "high"], n)
    y = 2 * a + b**2 + (kind == "high") + 0.1 * rng.normal(size=n)
    return pd.DataFrame({"a": a, "b": b, "kind": kind, "site": np.arange(n) % 12, "y": y})


@pytest.fixture(scope="session")
def X(rows):
    return rows[["a", "b", "kind"]]


@pytest.fixture(scope="session")
def y(rows):
    return rows.y


@pytest.fixture
def figures():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")
