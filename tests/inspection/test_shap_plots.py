"""The manual's lines hand `predict_contributions` to shap's own plots."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hofd_sklearn import HOFDRegressor

PAGE = Path(__file__).parents[2] / "docs" / "indices.md"


@pytest.fixture(scope="module")
def explained():
    pytest.importorskip("shap")
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"dose": rng.normal(size=300), "age": rng.uniform(20, 80, 300)})
    X["site"] = rng.choice(["north", "south"], 300)
    X.loc[::10, "age"] = np.nan
    y = 5 + 3 * X["dose"] + X["age"].fillna(50) / 20 + (X["site"] == "north") / 2
    names = {"model": HOFDRegressor().fit(X, y), "X": X}
    blocks = re.findall(r"^```python\n(.*?)^```", PAGE.read_text(encoding="utf-8"), re.M | re.S)
    (code,) = (block for block in blocks if "shap.Explanation" in block)
    exec(code, names)
    return names["explanation"], names["model"].predict(X)


@pytest.fixture
def plt():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    pyplot.figure()
    yield pyplot
    pyplot.close("all")


def test_the_waterfall_leads_to_the_prediction(explained, plt):
    import shap

    explanation, predictions = explained
    np.testing.assert_allclose(explanation.base_values + explanation.values.sum(1), predictions)
    shap.plots.waterfall(explanation[1], show=False)
    plt.gcf().canvas.draw()
    axes = plt.gcf().axes
    labels = " ".join(label.get_text() for label in axes[0].get_yticklabels())
    assert all(name in labels for name in ["dose", "age", "site"])
    assert axes[-1].get_xticks()[0] == pytest.approx(predictions[1])


def test_the_beeswarm_ranks_the_inputs_and_shows_every_row(explained, plt):
    import shap

    ax = shap.plots.beeswarm(explained[0], show=False)
    plt.gcf().canvas.draw()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["site", "age", "dose"]
    assert sum(len(points.get_offsets()) for points in ax.collections) == 3 * 300
