"""Intervals and bands: drawn unasked, turned off on request, and absent from old models."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from hofd_sklearn import ComponentDisplay, HOFDRegressor, SensitivityDisplay

KIND = r"$\kind$"


def band_edges(band):
    """Return each x of a filled band, and its lowest and highest y."""
    corners = np.concatenate([path.vertices for path in band.get_paths()])
    x = np.unique(corners[:, 0])
    heights = [corners[corners[:, 0] == value, 1] for value in x]
    return x, np.array([h.min() for h in heights]), np.array([h.max() for h in heights])


def expected_band(model, X, label, level=0.95, **values):
    rows = X.iloc[[0] * len(next(iter(values.values())))].assign(**values)
    components, errors = model.predict_components(rows, return_std=True)
    assert (errors[label] > 0).all()
    return norm.interval(level, components[label], errors[label])


@pytest.mark.parametrize("level", [0.95, 0.5])
def test_bars_have_the_models_intervals(plt, mixed, level):
    model = mixed[2]
    ax = SensitivityDisplay.from_estimator(model, top_k=None, confidence_level=level).ax_
    labels = [label.get_text() for label in ax.get_yticklabels()]
    drawn = np.array(ax.collections[0].get_segments())[:, :, 0]
    np.testing.assert_allclose(drawn, model.index_intervals(level).loc[labels, ["S_low", "S_high"]])


def test_a_curve_has_a_band_and_its_missing_mark_a_bar(plt, mixed):
    X, _, model = mixed
    display = ComponentDisplay.from_estimator(model, terms="a", confidence_level=0.8)
    band, bar = display.ax_.collections
    x, *edges = band_edges(band)
    np.testing.assert_allclose(edges, expected_band(model, X, "a", 0.8, a=x))
    expected = expected_band(model, X, "a", 0.8, a=[np.nan])
    np.testing.assert_allclose(bar.get_segments()[0][:, 1], np.ravel(expected))


def test_levels_have_bars_and_their_lines_bands(plt, mixed):
    X, _, model = mixed
    levels, lines = ComponentDisplay.from_estimator(model, terms=[KIND, ("a", KIND)]).axes_
    drawn = np.array(levels.collections[0].get_segments())[:, :, 1].T
    expected = expected_band(model, X, KIND, **{KIND: [r"$\high$", "_low", None]})
    np.testing.assert_allclose(drawn, expected)
    x, *edges = band_edges(lines.collections[0])
    label = model.sensitivity_indices_.index[model.terms_.index((0, 2))]
    np.testing.assert_allclose(edges, expected_band(model, X, label, a=x, **{KIND: r"$\high$"}))


def test_a_category_before_its_number_keeps_its_bands(plt, mixed):
    X, y, _ = mixed
    X = X[["<b>", "b"]]
    model = HOFDRegressor(interactions="all").fit(X, y * X["<b>"])
    x, *edges = band_edges(
        ComponentDisplay.from_estimator(model, terms=[(0, 1)]).ax_.collections[1]
    )
    np.testing.assert_allclose(edges, expected_band(model, X, "<b>:b", b=x, **{"<b>": True}))


def test_bands_widen_where_rows_are_few(plt):
    rng = np.random.default_rng(0)
    x = rng.normal(size=400)
    model = HOFDRegressor().fit(x[:, None], np.sin(2 * x) + 0.3 * rng.normal(size=400))
    x, low, high = band_edges(ComponentDisplay.from_estimator(model).ax_.collections[0])
    assert (high - low)[[0, -1]].min() > 2 * np.median((high - low)[abs(x) < 1])


@pytest.mark.parametrize("off", [False, None])
def test_they_can_be_turned_off(plt, mixed, off):
    model = mixed[2]
    assert not SensitivityDisplay.from_estimator(model, intervals=off).ax_.collections
    assert not ComponentDisplay.from_estimator(model, terms="a", bands=off).ax_.collections
    assert "interval" not in model.notebook_view(intervals=off)


def test_a_format_1_model_draws_without_them(plt):
    path = Path(__file__).parents[1] / "estimators" / "pickles" / "regressor_format1.pkl"
    model = pickle.loads(path.read_bytes())
    assert not SensitivityDisplay.from_estimator(model).ax_.collections
    assert not ComponentDisplay.from_estimator(model, terms=[0]).ax_.collections
    ComponentDisplay.from_estimator(model, top_k=None).figure_.canvas.draw()
    assert "residual" in model._repr_html_()
    with pytest.raises(ValueError, match="refit"):
        SensitivityDisplay.from_estimator(model, intervals=True)
    with pytest.raises(ValueError, match="refit"):
        ComponentDisplay.from_estimator(model, bands=True)


def test_bad_settings_are_refused_before_a_figure_is_made(plt, mixed):
    with pytest.raises(ValueError, match="intervals must be"):
        SensitivityDisplay.from_estimator(mixed[2], intervals=0.9)
    with pytest.raises(ValueError, match="bands must be"):
        ComponentDisplay.from_estimator(mixed[2], bands="yes")
    for kind in (SensitivityDisplay, ComponentDisplay):
        with pytest.raises(ValueError, match="confidence_level"):
            kind.from_estimator(mixed[2], confidence_level=95)
    assert not plt.get_fignums()
