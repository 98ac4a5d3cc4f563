"""The joint model's sums, kept up as blocks come and go, beside dense twins."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hofd_sklearn._core.chunks import Chunks
from hofd_sklearn._core.data.sampling import SAMPLE_ROWS, sample_rows
from hofd_sklearn._core.data.table import TableData
from hofd_sklearn._core.effects.breaks import find_breaks
from hofd_sklearn._core.effects.curves import curve
from hofd_sklearn._core.effects.surfaces import interaction
from hofd_sklearn._core.model.basis import evaluate
from hofd_sklearn._core.model.break_shapes import BreakShapes
from hofd_sklearn._core.noise.left_out import left_out
from hofd_sklearn._core.rows import row_keys
from hofd_sklearn._core.search.admission import enter
from hofd_sklearn._core.search.margin import Margin, whitened
from hofd_sklearn._core.solver.backfit import backfit, step
from hofd_sklearn._core.solver.solve import left_for
from hofd_sklearn._core.spec import Sample, Solver, Target

from .support import sample, started

EXACT = Solver(tol=1e-8)


def precision_of(model, data):
    """Return the inverse covariance of y, with a nearly free constant."""
    predictor = model.predictors[0]
    total = np.diag(1 / data.weight) + 1e6
    for block in model.blocks:
        effect = evaluate(block.bases, data.points).T @ predictor.priors[block].root
        total += effect @ effect.T
    for size in predictor.sizes.values():
        total += size * (data.groups[:, None] == data.groups)
    return np.linalg.inv(total)


def response(model, data):
    return model.likelihood.working(data, np.zeros((1, 1))).residual[0]


@pytest.mark.parametrize("grouped", [False, True])
def test_the_fit_and_what_it_leaves_are_those_of_a_gaussian_process(grouped):
    view = started(sample(150, grouped=grouped))
    data, finer = view.data, curve(view, view.inputs[0], 20)
    model = enter(view.model.without(view.model.blocks[:1]), data, finer)
    model = backfit(model, data, EXACT).model
    precision, y = precision_of(model, data), response(model, data)
    assert_allclose(data.fitted(model)[0], y - precision @ y / data.weight, atol=1e-5)

    (pair,) = interaction(view, (0, 1), 0.0)
    more = np.vstack([evaluate(pair.bases, data.points), y])
    assert_allclose(next(left_for(model, data, [pair])), more @ precision @ more.T, atol=1e-4)


def test_a_row_left_out_gets_the_prediction_of_a_gaussian_process():
    view = started(sample(150, grouped=False))
    precision, y = precision_of(view.model, view.data), response(view.model, view.data)
    assert_allclose(
        left_out(view.model, view.data)[0], y - precision @ y / precision.diagonal(), atol=1e-5
    )


@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
def test_a_pass_over_binned_chunks_gives_the_fit_of_the_rows_at_hand(loss, monkeypatch):
    monkeypatch.setattr("hofd_sklearn._core.chunks.CHUNK_ROWS", 400)
    monkeypatch.setattr("hofd_sklearn._core.data.table._DESIGN_ROWS", 150)
    monkeypatch.setattr("hofd_sklearn._core.data.table._DESIGN_VALUES", 0)
    rows = sample(1500, loss)
    view = started(rows, loss)
    data, model = view.data, backfit(view.model, view.data, EXACT).model
    table = TableData(Chunks(rows), data, data.n_rows, view.inputs)
    carried = step(replace(model, expansion=None), table, set()).model
    # Rounding to a thousand bins moves each row a little, and their sums far less.
    assert_allclose(data.fitted(carried), data.fitted(model), atol=3e-3)
    for term, (_, mass) in table.masses(carried).items():
        assert_allclose(mass.cumsum(), data.masses(model)[term][1].cumsum(), atol=1)


@pytest.mark.parametrize("chunk_rows", [997, 50_000])
def test_the_sample_holds_the_smallest_keys_with_all_their_copies(chunk_rows, monkeypatch):
    monkeypatch.setattr("hofd_sklearn._core.chunks.CHUNK_ROWS", chunk_rows)
    x = np.random.default_rng(0).integers(30_000, size=45_000) / 7
    data = Sample([x], [0], np.sin(x))
    keys, first, counts = np.unique(row_keys(data), return_index=True, return_counts=True)
    found = sample_rows(Chunks(data), Target())
    order, expected = np.argsort(found.rows.columns[0]), np.argsort(x[first[:SAMPLE_ROWS]])
    assert len(keys) > SAMPLE_ROWS
    assert_array_equal(found.rows.columns[0][order], x[first[expected]])
    assert_allclose(found.rows.weight[order] / found.rows.factor, counts[expected])
    assert_array_equal(found.extremes.columns[0, :2], [x.min(), x.max()])


def test_the_scan_for_breaks_equals_a_regression_at_each_place():
    rng, t = np.random.default_rng(0), np.linspace(-2, 2, 60)
    mass, smooth = rng.uniform(3, 9, 60), 3 * np.vander(t, 3).T
    y = (t > 0.5) + 2 * np.abs(t + 1) * (t < 0) + rng.normal(0, 0.05, 60)
    shapes = {("jump", k): np.sign(t - t[k] - 1e-9) for k in range(59)}
    shapes |= {("kink", k): np.abs(t - t[k]) for k in range(1, 59)}

    def least_squares(*more):
        design = np.vstack([np.ones(60), smooth, *more])
        penalty = np.diag([0.0] + [1.0] * 3 + [0.0] * len(more))
        sums = design @ (mass * y)
        fit = np.linalg.solve((design * mass) @ design.T + penalty, sums)
        return mass @ y**2 - fit @ sums, y - fit @ design

    # The smooth functions' fit is far from their best, as after a step that fell short.
    fit = rng.normal(size=3)
    margin = Margin(t, mass, *whitened([smooth], [fit], mass, mass * (y - fit @ smooth)), 1.0, mass)
    found, taken = find_breaks(BreakShapes(t), margin, 0.0), []
    assert len(found) > 1
    for kind, node, gain in found:
        others = (key for key, shape in shapes.items() if not any(shape is s for s in taken))
        errors = {key: least_squares(*taken, shapes[key])[0] for key in others}
        assert (kind, node) == min(errors, key=errors.get)
        # The scan allows a little for rounding.
        assert 2 * gain == pytest.approx(least_squares(*taken)[0] - errors[kind, node], rel=0.01)
        taken.append(shapes[kind, node])
