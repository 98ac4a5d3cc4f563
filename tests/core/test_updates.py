"""What is kept and updated during a fit, beside the same thing worked out afresh."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hofd_sklearn._core.chunks import Chunks
from hofd_sklearn._core.data.design import Design
from hofd_sklearn._core.data.reweighing import MOST_DRIFT, drift_of, reweighed
from hofd_sklearn._core.data.table import TableData
from hofd_sklearn._core.effects.surfaces import interaction
from hofd_sklearn._core.model.basis import Basis, evaluate
from hofd_sklearn._core.model.block import Block, places_of
from hofd_sklearn._core.model.centred import Centred
from hofd_sklearn._core.model.factor import Factor, inverse_factor
from hofd_sklearn._core.search.admission import enter

from .support import sample, started


def random_blocks(rng, sizes, n_rows):
    """Return blocks whose one factor holds their functions at the rows."""
    shared = rng.normal(1, 1, n_rows)
    factors = (rng.normal(size=(size, n_rows)) + shared for size in sizes)
    return [Block((k,), [Basis((k,), (), (own,))], []) for k, own in enumerate(factors)]


def functions_of(block):
    return block.bases[0].factors[0]


def some_of(rng, blocks):
    return [blocks[k] for k in rng.permutation(len(blocks))[: rng.integers(1, len(blocks) + 1)]]


@pytest.mark.parametrize("size", [1, 7, 49, 130])
def test_the_inverse_factor_is_that_of_cholesky(size):
    root = np.random.default_rng(size).normal(size=(size, size))
    precision = root @ root.T + np.eye(size)
    assert_allclose(
        inverse_factor(precision), np.linalg.inv(np.linalg.cholesky(precision)), atol=1e-10
    )


def test_a_precision_that_rounding_has_spoilt_keeps_its_strong_directions():
    vectors = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3))).Q
    whitener = inverse_factor(vectors * [1e8, 1e6, -0.5] @ vectors.T)
    variances = np.sum((whitener @ vectors) ** 2, axis=0)
    assert_allclose(variances[:2], [1e-8, 1e-6], rtol=1e-4)
    assert 0 < variances[2] <= 1


def test_the_factor_follows_priors_that_come_change_and_go():
    rng = np.random.default_rng(0)
    blocks, factor, roots = random_blocks(rng, [3, 60, 1, 8, 20], 200), Factor(), {}
    for turn in range(40):
        if turn % 10 == 0:
            weight, Z = rng.uniform(0.5, 2, 200), np.vstack(list(map(functions_of, blocks)))
            offsets = Z @ weight / np.sqrt(weight.sum())
            gram = Centred(places_of(blocks), Z * weight @ Z.T, offsets, 0 * offsets, 1.0, object())
        for block in some_of(rng, blocks)[:2]:
            roots[block] = rng.normal(size=(block.size, rng.integers(block.size + 1)))
        factor = factor.updated(gram, roots)

        assert factor.roots.keys() == {block for block, root in roots.items() if root.size}
        directions = np.vstack([roots[block].T @ functions_of(block) for block in factor.roots])
        directions -= np.average(directions, 1, weight, keepdims=True)
        precision = directions * weight @ directions.T + np.eye(len(directions))
        assert_allclose(factor.whitener.T @ factor.whitener, np.linalg.inv(precision), atol=1e-8)


def test_the_design_follows_blocks_that_come_move_and_go():
    rng, written = np.random.default_rng(0), []

    def write(basis, out):
        written.append(basis)
        out[:] = basis.factors[0]

    blocks, design = random_blocks(rng, [3, 12, 1, 5, 5, 2], 10), Design(10, float, write)
    for _ in range(200):
        design.hold(held := some_of(rng, blocks))
        assert_array_equal(design.functions, np.vstack([np.ones(10), *map(functions_of, held)]))

    design.hold(blocks)
    written.clear()
    design.hold(blocks[1:])
    design.hold([*blocks[1:], blocks[0]])
    assert written == list(blocks[0].bases)


@pytest.mark.parametrize("grouped", [False, True])
def test_reweighed_products_are_those_of_weights_close_to_the_new_ones(grouped):
    view, rng = started(sample(300, "poisson", grouped), "poisson"), np.random.default_rng(1)
    data, known = view.data, view.data.expand(view.model).expansion
    Z = data.design(view.model.blocks).functions
    few = np.exp(rng.normal(0, np.where(rng.random(300) < 0.2, 1.0, 0.01)))
    found = reweighed(known, known.weights * few, data, Z)

    assert drift_of(found.weights, known.weights * few) <= MOST_DRIFT / 2
    assert 0 < np.mean(found.weights != known.weights) < 0.3
    (products,), (weight,) = found.products, found.weights
    assert_allclose(products.gram, Z * weight @ Z.T, atol=1e-8)
    if grouped:
        flags = data.groups == np.arange(12)[:, None]
        assert_allclose(products.sums[0], flags * weight @ Z.T, atol=1e-8)
        assert_allclose(products.overlaps[0][0].toarray(), np.diag(flags @ weight))
    assert reweighed(known, 2 * known.weights, data, Z) is None


def test_the_remembered_predictor_follows_the_coefficients():
    view = started(sample(200, grouped=False))
    data, blocks = view.data, view.model.blocks
    Z = np.vstack([np.ones(200), evaluate([b.bases[0] for b in blocks], data.points)])
    coefficients = np.zeros((1, len(Z)))
    for k in 0, 1, len(Z) - 1, 1, 0:
        coefficients[0, k] += 1.0
        assert_allclose(data.combined(blocks, coefficients), coefficients @ Z)


def test_a_pass_reads_from_tables_the_predictor_of_the_design():
    rows = sample(1500, grouped=False)
    rows = replace(rows, y=rows.y + rows.columns[0] * np.nan_to_num(rows.columns[1]))
    view = started(rows)
    model = enter(view.model, view.data, interaction(view, (0, 1), 0.0))
    table = TableData(Chunks(rows), view.data, view.data.n_rows, view.inputs)

    def by_design(batch):
        return batch.design(model.blocks).combined(model.coefficients[0].functions[None])

    # The second pass takes its bins from the first.
    assert_allclose(table.sum(model.fit.eta), table.sum(by_design), atol=1e-4)
