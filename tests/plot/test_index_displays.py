"""The bars of indices and the matrix of dependence, and what all displays share."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV

from hofd_sklearn import ComponentDisplay, DependenceDisplay, HOFDRegressor, SensitivityDisplay

DISPLAYS = [SensitivityDisplay, ComponentDisplay, DependenceDisplay]


def tick_texts(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_bars_are_the_sorted_indices_and_their_parts(plt, mixed):
    model = mixed[2]
    ax = SensitivityDisplay.from_estimator(model, top_k=None, intervals=False).ax_
    expected = model.sensitivity_indices_.iloc[:-1].sort_values("S", ascending=False, kind="stable")
    assert tick_texts(ax) == [*expected.index, "residual"]
    variance, covariance, residual = ax.containers
    np.testing.assert_allclose([bar.get_width() for bar in variance], expected["S_var"])
    np.testing.assert_allclose([b.get_x() + b.get_width() for b in covariance], expected["S"])
    assert residual[0].get_width() == model.sensitivity_indices_.loc["residual", "S"]
    assert ax.get_xlim()[0] < expected["S"].min() < 0


def test_top_k_keeps_a_negative_index_and_sums_the_rest(plt, mixed):
    ax = SensitivityDisplay.from_estimator(mixed[2], top_k=2, intervals=False).ax_
    assert tick_texts(ax) == ["a", "b", f"({len(mixed[2].terms_) - 2} other terms)", "residual"]
    (dots,) = (line for line in ax.lines if line.get_label() == "index S")
    assert sum(dots.get_xdata()) == pytest.approx(1)


def test_weak_interactions_share_a_bar_unless_a_number_is_asked(plt):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 4))
    y = X[:, 0] + X[:, 1] * X[:, 2] + 0.1 * rng.normal(size=2000)
    model = HOFDRegressor(interactions="all").fit(X, y)
    display = SensitivityDisplay.from_estimator(model, intervals=False)
    labels = tick_texts(display.ax_)
    assert sorted(labels[:5]) == ["x0", "x1", "x1:x2", "x2", "x3"]
    assert labels[5:] == ["(5 weak interactions)", "residual"]
    assert sum(display.ax_.lines[0].get_xdata()) == pytest.approx(1)
    assert "(5 weak interactions)" in model._repr_html_()
    assert len(ComponentDisplay.from_estimator(model).axes_) == 5
    assert len(tick_texts(display.plot(top_k=15).ax_)) == 11
    assert len(ComponentDisplay.from_estimator(model, top_k=6).axes_) == 6


def test_shapley_effects_are_bars_between_two_marks(plt):
    effects = pd.DataFrame(
        [[0.3, 0.0, 0.1], [0.6, 0.4, 0.5], [0.1, 0.2, 0.15], [0, 0.1, 0.05], [0.2, 0.2, 0.2]],
        index=["a", "b", "c", "d", "residual"],
        columns=["first_order", "total", "shapley"],
    )
    ax = SensitivityDisplay(effects, target_name="the log-odds").plot(top_k=2).ax_
    assert tick_texts(ax) == ["b", "c", "(2 other inputs)", "residual"]
    np.testing.assert_allclose([bar.get_width() for bar in ax.patches], [0.5, 0.15, 0.15, 0.2])
    marks = {line.get_label(): line.get_xdata() for line in ax.lines}
    np.testing.assert_array_equal(marks["first order"], [0.6, 0.1, np.nan])
    np.testing.assert_array_equal(marks["total"], [0.4, 0.2, np.nan])
    assert ax.get_xlabel() == "Share of the variance of the log-odds"


def test_error_bars(plt, mixed):
    model = mixed[2]
    table = model.sensitivity_indices_.eval("S_low = S - 0.1").eval("S_high = S + 0.2")
    for display in (
        SensitivityDisplay(table).plot(),
        SensitivityDisplay.from_estimator(model, intervals=table),
    ):
        first = display.ax_.collections[0].get_segments()[0]
        np.testing.assert_allclose(first[:, 0], table.loc["a", ["S_low", "S_high"]])
    with pytest.raises(ValueError, match="differ in the terms"):
        SensitivityDisplay.from_estimator(model, intervals=table.iloc[1:])
    with pytest.raises(ValueError, match="bootstrap_indices"):
        SensitivityDisplay.from_estimator(model, intervals=model.sensitivity_indices_)


def test_dependence_matrix(plt, mixed):
    X, _, model = mixed
    display = DependenceDisplay.from_estimator(model)
    np.testing.assert_array_equal(display.image_.get_array(), model.dependence_)
    assert tick_texts(display.ax_) == list(X)
    assert tick_texts(display.plot(top_k=2).ax_) == ["a", "b"]


def test_thirty_long_names_stay_distinct_and_apart(plt):
    names = [f"temperature_of_the_cooling_water_{j}_measured_at_the_inlet" for j in range(30)]
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 30)), columns=names)
    model = HOFDRegressor(interactions=[(0, 1)]).fit(X, X.sum(axis=1))
    for kind in (SensitivityDisplay, DependenceDisplay):
        display = kind.from_estimator(model, top_k=None)
        display.figure_.canvas.draw()
        boxes = [label.get_window_extent() for label in display.ax_.get_yticklabels()]
        assert len(set(tick_texts(display.ax_))) == len(boxes) >= 30
        assert min(box.x0 for box in boxes) >= 0
        assert not any(a.overlaps(b) for a, b in pairwise(boxes))


@pytest.mark.parametrize("kind", DISPLAYS)
def test_draws_in_given_axes_with_names_as_text(plt, mixed, kind):
    figure, ax = plt.subplots()
    display = kind.from_estimator(mixed[2], ax=ax, top_k=None)
    assert display.ax_ is ax
    assert display.figure_ is figure
    # The names are not valid TeX, so drawing would fail if they were parsed.
    figure.canvas.draw()
    assert any(r"$\kind$" in text.get_text() for text in figure.findobj(plt.Text))


@pytest.mark.filterwarnings("ignore:y is constant")
@pytest.mark.filterwarnings("error::UserWarning:matplotlib", "error::RuntimeWarning")
@pytest.mark.parametrize("kind", DISPLAYS)
@pytest.mark.parametrize("slope", [0, 1])
def test_degenerate_tables(plt, kind, slope):
    X = pd.DataFrame({"x": np.arange(10.0), "same": 5.0, "empty": np.nan, "word": "a"})
    for table in (X[["x"]], X):
        model = HOFDRegressor(interactions="all").fit(table, slope * X["x"])
        figure = kind.from_estimator(model, table, slope * X["x"], top_k=None).figure_
        figure.canvas.draw()
        assert all(np.isfinite(ax.viewLim.extents).all() for ax in figure.axes)


@pytest.mark.parametrize("kind", DISPLAYS)
def test_errors_say_what_to_do(plt, mixed, kind):
    for unfitted in (HOFDRegressor(), GridSearchCV(HOFDRegressor(), {})):
        with pytest.raises(NotFittedError, match="Call 'fit'"):
            kind.from_estimator(unfitted)
    with pytest.raises(TypeError, match="decompose"):
        kind.from_estimator(LinearRegression())
    with pytest.raises(ValueError, match="top_k must be"):
        kind.from_estimator(mixed[2], top_k=0)
