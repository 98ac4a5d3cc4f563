"""The displays of classes, counts and several outputs."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax

from hofd_sklearn import (
    ComponentDisplay,
    HOFDClassifier,
    HOFDRegressor,
    OutputSensitivityDisplay,
    SensitivityDisplay,
)

TIME = np.linspace(0, 2, 10)


def inputs(seed, n=3000):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"a": rng.uniform(-2, 2, n), "_b": rng.choice(["no", "yes"], n)})
    return X, rng


def draw_target(kind, X, effect, rng):
    """Draw a y in which ``effect`` is added on the link's scale, for three classes to "$c"."""
    if kind == "two classes":
        return np.where(rng.random(len(X)) < expit(effect), "sick", "fine")
    if kind == "three classes":
        cumulative = softmax(np.outer(effect, [1, -0.5, -0.5]), axis=1).cumsum(axis=1)
        return np.array(["$c", "d", "e"])[(rng.random((len(X), 1)) > cumulative).sum(axis=1)]
    mean = np.exp(effect)
    return rng.poisson(mean) if kind == "poisson" else rng.gamma(4, mean / 4)


@pytest.fixture(scope="module")
def curves():
    X, rng = inputs(0, 400)
    values = np.outer(X["a"], TIME) + np.outer(X["_b"] == "yes", 2 - TIME)
    y = pd.DataFrame(rng.normal(values, 0.1)).add_prefix("t")
    return X, y, HOFDRegressor(interactions="all").fit(X, y)


@pytest.mark.parametrize(
    ("kind", "scale"),
    [
        ("two classes", "the log-odds of class sick"),
        ("three classes", "the centred logit of class $c"),
        ("poisson", "the log mean of y"),
        ("gamma", "the log mean of y"),
    ],
)
def test_a_link_is_named_and_its_residuals_show_what_the_model_misses(plt, kind, scale):
    X, rng = inputs(0)
    model = HOFDClassifier() if "classes" in kind else HOFDRegressor(loss=kind)
    model.fit(X, draw_target(kind, X, 0.4 * X["a"], rng))
    output = model.classes_[0] if kind == "three classes" else None
    assert SensitivityDisplay.from_estimator(model, output=output).ax_.get_xlabel().endswith(scale)
    assert scale in model.notebook_view(output=output).replace("<span>$</span>", "$")

    X, rng = inputs(1, 40_000)
    y = draw_target(kind, X, 0.55 * X["a"], rng)
    X.loc[:999, "a"] = np.nan
    display = ComponentDisplay.from_estimator(model, X, y, terms=["a", "_b"], bands=False)
    display.figure_.canvas.draw()
    number, category = display.axes_
    assert number.get_ylabel().replace("\n", " ") == f"effect on {scale}"
    points = np.ma.compress_rows(np.ma.masked_invalid(number.collections[0].get_offsets()))
    assert 20 <= len(points) <= 30
    assert np.polyfit(*points.T, 1)[0] == pytest.approx(0.55, abs=0.03)
    assert len(category.collections[0].get_offsets()) == 2


def test_separable_classes_keep_a_finite_scale(plt):
    X, _ = inputs(0, 200)
    model = HOFDClassifier().fit(X, X["a"] > 0)
    display = ComponentDisplay.from_estimator(model, X, X["a"] > 0.5, terms="a")
    largest = abs(model.predict_components(X)["a"]).max()
    assert np.abs(display.ax_.get_ylim()).max() < 10 * largest
    with pytest.raises(ValueError, match="'maybe', which is not among"):
        ComponentDisplay.from_estimator(model, X, ["maybe"] * len(X))


def test_output_chooses_the_bars_the_curve_and_the_residuals(plt, curves):
    X, y, model = curves
    assert "pooled" in SensitivityDisplay.from_estimator(model).ax_.get_xlabel()
    ax = SensitivityDisplay.from_estimator(model, output="t1", top_k=1).ax_
    assert ax.get_xlabel() == "Share of the variance of t1"
    assert ax.containers[0][0].get_width() == model.output_indices_.loc[("t1", "_b"), "S_var"]

    assert ComponentDisplay.from_estimator(model, terms="a").ax_.get_ylabel() == "effect on t0"
    ax = ComponentDisplay.from_estimator(model, X, y.iloc[:, ::-1], terms="a", output="t7").ax_
    x, curve = ax.lines[0].get_data()
    np.testing.assert_allclose(curve, model.components_["a"](x)[:, 7])
    x, points = ax.collections[0].get_offsets().T
    assert np.std(points - TIME[7] * x) < 0.15
    with pytest.raises(ValueError, match="10 outputs, and y has 1"):
        ComponentDisplay.from_estimator(model, X, y["t7"], output="t7")
    with pytest.raises(ValueError, match="output must be one of"):
        ComponentDisplay.from_estimator(model, output="t10")


def test_a_line_for_each_term_along_the_outputs(plt, curves):
    model = curves[2]
    ax = OutputSensitivityDisplay.from_estimator(model, positions=pd.Series(TIME, name="$t")).ax_
    ax.figure.canvas.draw()
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["a", "_b", "(1 other term)", "residual", "relative variance"]
    assert ax.get_xlabel() == "$t"
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), TIME)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), model.output_indices_["S"][:, "a"])
    np.testing.assert_allclose(sum(line.get_ydata() for line in ax.lines[:4]), 1)
    band = ax.collections[0].get_paths()[0].vertices
    expected = model.index_intervals(output="t4").loc["a", ["S_low", "S_high"]]
    np.testing.assert_allclose(np.sort(band[band[:, 0] == TIME[4], 1]), expected)
    assert len(OutputSensitivityDisplay.from_estimator(model, intervals=False).ax_.collections) == 1


def test_a_few_outputs_are_dots_under_their_names(plt, curves):
    table = curves[2].output_indices_.loc[["t9", "t0"]]
    ax = OutputSensitivityDisplay(table).plot(top_k=None).ax_
    assert [label.get_text() for label in ax.get_xticklabels()] == ["t9", "t0"]
    assert {line.get_linestyle() for line in ax.lines[:4]} == {"None"}
    np.testing.assert_allclose(sum(line.get_ydata() for line in ax.lines[:4]), 1)


def test_the_wrong_display_points_to_the_right_one(plt, curves, mixed):
    model = curves[2]
    with pytest.raises(ValueError, match="use SensitivityDisplay"):
        OutputSensitivityDisplay.from_estimator(mixed[2])
    with pytest.raises(ValueError, match="like output_indices_"):
        OutputSensitivityDisplay(model.sensitivity_indices_)
    with pytest.raises(ValueError, match="each of the 10 outputs"):
        OutputSensitivityDisplay.from_estimator(model, positions=[1, 2])
