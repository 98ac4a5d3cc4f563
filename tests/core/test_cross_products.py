"""The joint model's sums, kept up as blocks come and go, beside dense twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hofd_sklearn._core.chunks import Chunks
from hofd_sklearn._core.effects.breaks import Margin, find_breaks
from hofd_sklearn._core.effects.curves import curve, plain_effects
from hofd_sklearn._core.model.basis import evaluate
from hofd_sklearn._core.model.family import Family
from hofd_sklearn._core.model.input import Input
from hofd_sklearn._core.model.joint import JointModel
from hofd_sklearn._core.model.levels import Levels
from hofd_sklearn._core.model.passes import Table
from hofd_sklearn._core.rows import distinct_rows, row_keys
from hofd_sklearn._core.sampling import SAMPLE_ROWS, Sampled, sample_rows
from hofd_sklearn._core.search.mains import whitened
from hofd_sklearn._core.spec import Sample, Target


def sample(n, loss="squared_error"):
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, n)) + rng.normal(size=n)
    groups = rng.integers(12, size=n)
    signal = np.sin(a) + 0.3 * b + rng.normal(0, 0.5, 12)[groups]
    y = rng.poisson(np.exp(signal)) if loss == "poisson" else signal + rng.normal(0, 0.5, n)
    b[::15] = np.nan
    return Sample([a, b], [0, 0], 1.0 * y, rng.uniform(0.5, 2, n), groups)


def fitted(data, loss="squared_error", grouped=True):
    rows = distinct_rows(data)
    inputs = {j: Input.of(j, rows, adaptive=True) for j in range(2)}
    model = JointModel(rows, Family.of(Target(loss), rows), {})
    blocks = [b for x in inputs.values() for b in (*plain_effects(x), *curve(x, "gaussian"))]
    model.set_blocks(blocks, [Levels((), (), np.ones(1), 12)] if grouped else [])
    model.converge(1e-8, 100)
    return model, inputs


def precision_of(model):
    """Return the inverse covariance of y, with a nearly free constant."""
    predictor, rows = model.predictors[0], model.rows
    total = np.diag(1 / rows.weight) + 1e6
    for block in model.blocks:
        effect = evaluate(block.bases, model.points).T @ predictor.beliefs[block].root
        total += effect @ effect.T
    for size in predictor.absorbed:
        total += size * (rows.groups[:, None] == rows.groups)
    return np.linalg.inv(total)


@pytest.mark.parametrize("grouped", [False, True])
def test_the_fit_and_what_it_leaves_are_those_of_a_gaussian_process(grouped):
    model, inputs = fitted(sample(150), grouped=grouped)
    model.set_blocks([*model.blocks[1:], *curve(inputs[0], "tricube", 20)])
    model.sweep()
    precision, y = precision_of(model), model.design.responses[0]
    assert_allclose(model.eta[0], y - precision @ y / model.rows.weight, atol=1e-5)

    more = np.vstack([np.random.default_rng(1).normal(size=(3, 150)), y])
    assert_allclose(model.unexplained(more[:-1], 0), more @ precision @ more.T, atol=1e-4)


@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
def test_a_pass_over_binned_chunks_gives_the_fit_of_the_rows_at_hand(loss, monkeypatch):
    monkeypatch.setattr("hofd_sklearn._core.chunks.CHUNK_ROWS", 400)
    monkeypatch.setattr("hofd_sklearn._core.model.passes._DESIGN_ROWS", 150)
    data = sample(1500, loss)
    model, inputs = fitted(data, loss)
    before, masses = model.eta.copy(), model.masses()
    model.use_table(Table.of(Chunks(data), Sampled(model.rows, model.rows.total, None), inputs))
    model.sweep([])
    # Rounding to a thousand bins moves each row a little, and their sums far less.
    assert_allclose(model.eta, before, atol=3e-3)
    for term, (_, mass) in model.masses().items():
        assert_allclose(mass.cumsum(), masses[term][1].cumsum(), atol=1)


@pytest.mark.parametrize("chunk_rows", [997, 50_000])
def test_the_sample_holds_the_smallest_keys_with_all_their_copies(chunk_rows, monkeypatch):
    monkeypatch.setattr("hofd_sklearn._core.chunks.CHUNK_ROWS", chunk_rows)
    x = np.random.default_rng(0).integers(30_000, size=45_000) / 7
    data = Sample([x], [0], np.sin(x))
    keys, first, counts = np.unique(row_keys(data), return_index=True, return_counts=True)
    found = sample_rows(Chunks(data))
    order, expected = np.argsort(found.rows.columns[0]), np.argsort(x[first[:SAMPLE_ROWS]])
    assert len(keys) > SAMPLE_ROWS
    assert_array_equal(found.rows.columns[0][order], x[first[expected]])
    assert_allclose(found.rows.weight[order] / found.rows.factor, counts[expected])
    assert_array_equal(found.ends.columns[0, :2], [x.min(), x.max()])


def test_the_scan_for_breaks_equals_a_regression_at_each_place():
    rng, t = np.random.default_rng(0), np.linspace(-2, 2, 60)
    mass, smooth = rng.uniform(3, 9, 60), 3 * np.vander(t, 3).T
    y = (t > 0.5) + 2 * np.abs(t + 1) * (t < 0) + rng.normal(0, 0.05, 60)
    shapes = {("jump", k): np.sign(t - t[k] - 1e-9) for k in range(59)}
    shapes |= {("kink", k): np.abs(t - t[k]) for k in range(1, 59)}

    def least_squares(*more):
        design = np.vstack([smooth, *more])
        penalty = np.diag([1.0] * 3 + [0.0] * len(more))
        sums = design @ (mass * y)
        fit = np.linalg.solve((design * mass) @ design.T + penalty, sums)
        return mass @ y**2 - fit @ sums, y - fit @ design

    margin = Margin(t, mass, mass * least_squares()[1], whitened(smooth, mass), 1.0, mass)
    found, taken = find_breaks(t, margin, 0.0), []
    assert len(found) > 1
    for kind, node, gain in found:
        others = (key for key, shape in shapes.items() if not any(shape is s for s in taken))
        errors = {key: least_squares(*taken, shapes[key])[0] for key in others}
        assert (kind, node) == min(errors, key=errors.get)
        # The scan allows a little for rounding.
        assert 2 * gain == pytest.approx(least_squares(*taken)[0] - errors[kind, node], rel=0.01)
        taken.append(shapes[kind, node])
