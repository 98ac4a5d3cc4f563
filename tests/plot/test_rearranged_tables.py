"""Tables that were sorted, filtered or stacked are drawn by their labels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hofd_sklearn import (
    ComponentDisplay,
    DependenceDisplay,
    HOFDClassifier,
    HOFDRegressor,
    OutputSensitivityDisplay,
    SensitivityDisplay,
)

pytestmark = pytest.mark.usefixtures("plt")
OUTPUTS = ["north", "east", "south"]
X = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)).cumsum(axis=1), columns=[*"abc"])


@pytest.fixture(scope="module")
def model():
    y = pd.DataFrame(X.to_numpy() @ [[2, 9, 0], [1, 1, 1], [0, 1, 4]], columns=OUTPUTS)
    return HOFDRegressor(max_order=1).fit(X, y)


def texts(labels):
    return [label.get_text() for label in labels]


def lines(ax):
    return dict(zip(texts(ax.get_legend().get_texts()), ax.lines, strict=False))


@pytest.mark.parametrize(
    "rearrange",
    [
        lambda table: table.sort_values("S"),
        lambda table: table.sort_index(),
        lambda table: table[table.S > 0.15],
        lambda table: table.swaplevel(),
    ],
)
def test_each_index_is_at_its_own_output(model, rearrange):
    table = rearrange(model.output_indices_)
    ax = OutputSensitivityDisplay(table).plot().ax_
    outputs = texts(ax.get_xticklabels())
    assert outputs == list(table.index.unique("output"))
    for term, line in lines(ax).items():
        assert_allclose(line.get_ydata(), table.S.xs(term, level="term").reindex(outputs))


@pytest.mark.parametrize("values", [[1, 2, 4], pd.Series({"south": 4, "north": 1, "east": 2})])
def test_positions_and_variances_stay_with_their_outputs(model, values):
    table = model.output_indices_.sort_values("S", ascending=False)
    assert list(table.index.unique(0)) != OUTPUTS
    line = lines(OutputSensitivityDisplay(table).plot(positions=values).ax_)["a"]
    assert_allclose(line.get_xydata().T, [[1, 2, 4], table.S[:, "a"][OUTPUTS]])
    ax = OutputSensitivityDisplay(table, variances=values).plot().ax_
    heights = pd.Series([bar.get_height() for bar in ax.patches], texts(ax.get_xticklabels()))
    assert_allclose(heights[OUTPUTS] / heights["north"], [1, 2, 4])


def test_text_positions_are_plain_and_in_order(model):
    positions = ["$5-$10", "$10-$20", "$a_b_c$"]
    display = OutputSensitivityDisplay.from_estimator(model, positions=positions)
    display.figure_.canvas.draw()
    assert texts(display.ax_.get_xticklabels()) == positions
    assert_allclose(lines(display.ax_)["a"].get_ydata(), model.output_indices_.S[:, "a"])


def test_stacked_tables(model):
    table = model.sensitivity_indices_
    ax = (
        SensitivityDisplay(pd.concat({"old": table, "new": table.assign(S=table.S / 2)})).plot().ax_
    )
    values = dict(zip(texts(ax.get_yticklabels()), map(float, texts(ax.texts)), strict=True))
    assert values["new, b"] == round(table.S["b"] / 2, 3)
    assert len(values) == 2 * len(table)

    table = model.output_indices_
    ax = OutputSensitivityDisplay(pd.concat({1: table, 2: table})).plot().ax_
    assert texts(ax.get_xticklabels())[2:4] == ["1, south", "2, north"]
    with pytest.raises(ValueError, match="several rows.*under keys"):
        OutputSensitivityDisplay(pd.concat([table, table])).plot()


def test_the_residual_of_sorted_shapley_effects_is_no_input():
    table = pd.DataFrame(dict.fromkeys(["first_order", "total", "shapley"], (0.5, 0.3, 0.2)))
    ax = SensitivityDisplay(table.set_axis(["residual", "a", "b"])).plot(top_k=1).ax_
    assert texts(ax.get_yticklabels()) == ["a", "(1 other input)", "residual"]


@pytest.mark.parametrize("rearrange", [lambda t: t.sort_values("a"), lambda t: t.loc[["c", "a"]]])
def test_dependence_by_its_labels(model, rearrange):
    display = DependenceDisplay(rearrange(model.dependence_)).plot()
    rows, columns = texts(display.ax_.get_yticklabels()), texts(display.ax_.get_xticklabels())
    assert_allclose(display.image_.get_array(), model.dependence_.loc[rows, columns])


@pytest.mark.parametrize(
    ("estimator", "y", "expected"),
    [
        (HOFDRegressor(), X.a.rename("$ paid"), "$ paid"),
        (HOFDRegressor(), X.a.to_numpy(), "y"),
        (HOFDRegressor(loss="tweedie"), X.a.abs().rename("claims"), "the log mean of claims"),
        (HOFDClassifier(), (X.c > 0).rename("sold"), "the log-odds of class True (sold)"),
    ],
)
def test_the_axes_carry_the_name_of_y(estimator, y, expected):
    estimator.fit(X[["b"]], y)
    label = ComponentDisplay.from_estimator(estimator, X[["b"]], y).ax_.get_ylabel()
    assert " ".join(label.split()) == f"effect on {expected}"
    assert SensitivityDisplay.from_estimator(estimator).ax_.get_xlabel().endswith(f"of {expected}")
