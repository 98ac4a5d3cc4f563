"""The panels of components."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hofd_sklearn import ComponentDisplay, HOFDRegressor

KIND = r"$\kind$"


def test_curve_spans_the_data_and_marks_missing(plt, mixed):
    X, _, model = mixed
    ax = ComponentDisplay.from_estimator(model, terms=["a"]).ax_
    curve, mark = ax.lines[:2]
    x = curve.get_xdata()
    np.testing.assert_allclose([x[0], x[-1]], [X["a"].min(), X["a"].max()])
    np.testing.assert_allclose(curve.get_ydata(), model.components_["a"](x))
    assert mark.get_ydata()[0] == pytest.approx(model.components_["a"](np.nan))
    assert [label.get_text() for label in ax.get_xticklabels(minor=True)] == ["missing"]
    tallest = max(ax.patches[:-1], key=lambda bar: bar.get_height())
    assert abs(tallest.get_x()) < 1


def test_levels_dates_and_durations(plt, mixed):
    model = mixed[2]
    terms = [KIND, "when", "wait", ("when", "wait")]
    display = ComponentDisplay.from_estimator(model, terms=terms)
    display.figure_.canvas.draw()
    levels, dates, waits, both = display.axes_
    assert [t.get_text() for t in levels.get_xticklabels()] == [r"$\high$", "_low", "missing"]
    expected = model.components_[KIND]([r"$\high$", "_low", None])
    np.testing.assert_allclose(levels.lines[0].get_ydata(), expected)
    assert waits.get_xlabel() == "wait (hours)"
    for ax in (dates, both):
        assert "2021" in [label.get_text() for label in ax.get_xticklabels()]
    np.testing.assert_allclose(both.get_ylim(), [0, 20], atol=0.1)


def test_a_line_for_each_level(plt, mixed):
    model = mixed[2]
    ax = ComponentDisplay.from_estimator(model, terms=[(KIND, "a")]).ax_
    assert [t.get_text() for t in ax.get_legend().get_texts()] == [r"$\high$", "_low", "missing"]
    x, drawn = ax.lines[0].get_data()
    np.testing.assert_allclose(drawn, model.components_["a", KIND](x, r"$\high$"))


def test_heat_map_fades_where_there_are_no_rows(plt, mixed):
    model = mixed[2]
    (mesh,) = ComponentDisplay.from_estimator(model, terms="a:b").ax_.collections
    corners = mesh.get_coordinates()
    a, b = ((corners[1:, 1:] + corners[:-1, :-1]) / 2)[:, :-2].transpose(2, 0, 1)
    np.testing.assert_allclose(mesh.get_array()[:, :-2], model.components_["a", "b"](a, b))
    alpha = mesh.get_alpha()[:, :-2]
    assert alpha[(abs(a - b) < 0.3) & (abs(a) < 1.5)].min() > 0.9
    assert alpha[abs(a - b) > 3.5].max() < 0.15


def test_three_inputs_are_sliced(plt, mixed):
    display = ComponentDisplay.from_estimator(mixed[2], terms=[("a", "b", "<b>")])
    titles = [ax.get_title().splitlines()[-1] for ax in display.axes_]
    assert titles == ["at <b> = False", "at <b> = True"]
    X = np.random.default_rng(0).uniform(-1, 1, (3000, 3))
    model = HOFDRegressor(max_order=3, interactions="all").fit(X, X.prod(axis=1))
    axes = ComponentDisplay.from_estimator(model, top_k=1).axes_
    corners = [ax.collections[0].get_array()[-1, -1] for ax in axes]
    np.testing.assert_allclose(corners, [-2 / 3, 0, 2 / 3], atol=0.25)


def test_one_scale_unless_asked(plt, mixed):
    display = ComponentDisplay.from_estimator(mixed[2], terms=["a", "wait"])
    assert len({ax.get_ylim() for ax in display.axes_}) == 1
    assert len({ax.get_ylim() for ax in display.plot(shared_scale=False).axes_}) == 2


def test_partial_residuals_through_a_pipeline(plt):
    rng = np.random.default_rng(0)
    X = rng.normal(5, 2, (300, 2))
    y = X[:, 0] + np.sin(X[:, 1]) + rng.normal(size=300)
    pipeline = make_pipeline(StandardScaler(), HOFDRegressor()).fit(X, y)
    points, _ = ComponentDisplay.from_estimator(pipeline, X, y, terms=[0]).ax_.collections
    x = pipeline[0].transform(X)[:, 0]
    expected = np.column_stack([x, pipeline[1].components_[0](x) + y - pipeline.predict(X)])
    drawn = np.asarray(points.get_offsets())
    np.testing.assert_allclose(drawn[drawn[:, 0].argsort()], expected[x.argsort()])


def test_an_outlier_does_not_squash_the_curve(plt):
    x = np.random.default_rng(0).random(60)
    model = HOFDRegressor().fit(np.r_[1e12, x[1:]][:, None], x)
    assert ComponentDisplay.from_estimator(model).ax_.get_xlim()[1] < 1.2


def test_given_axes(plt, mixed):
    _, axes = plt.subplots(1, 2)
    display = ComponentDisplay.from_estimator(mixed[2], terms=["a", "b"], ax=axes)
    assert [ax.get_xlabel() for ax in axes] == ["a", "b"]
    placed = plt.figure().add_axes((0.5, 0.1, 0.4, 0.8))
    assert display.plot(ax=placed).axes_[0].get_position().x0 == pytest.approx(0.5)
    with pytest.raises(ValueError, match="2 axes, but there are 3 panels"):
        ComponentDisplay.from_estimator(mixed[2], terms=[0, 1, 2], ax=axes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"terms": ["whem"]}, "Did you mean 'when'"),
        ({"terms": [("b", "wait")]}, "'b:wait' was not fitted"),
        ({"terms": []}, "terms is empty"),
        ({"n_cols": 0}, "n_cols must be"),
        ({"y": [1.0]}, "y was given without X"),
    ],
)
def test_bad_arguments(plt, mixed, arguments, message):
    with pytest.raises(ValueError, match=message):
        ComponentDisplay.from_estimator(mixed[2], **arguments)
