"""The cutting planes and the least rises, against every face listed."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from hofd_sklearn._core.component import Axis
from hofd_sklearn._core.constraints.cone import Faces, nearest
from hofd_sklearn._core.constraints.repair import repairs
from hofd_sklearn._core.constraints.rises import Constraint, Table
from hofd_sklearn._core.grid import Points
from hofd_sklearn._core.model.basis import Basis, evaluate
from hofd_sklearn._core.model.block import Block
from hofd_sklearn._core.model.criterion import Estimate
from hofd_sklearn._core.model.factor import Factor
from hofd_sklearn._core.model.posterior import Posterior

from .support import centred_of

FINE, COARSE = Axis(np.array([0.0, 1, 2, 4, 5])), Axis(np.array([0.0, 2, 5]))
GRID = Points(np.array(list(product(FINE.nodes, repeat=4))).T)
CONSTRAINTS = [Constraint(0, 1, FINE.nodes), Constraint(1, -1, FINE.nodes)]
TERMS = [(0,), (1,), (2,), (0, 1), (0, 2), (0, 3), (0, 1, 2)]


def axes_of(term):
    return (FINE if len(term) < 3 else COARSE,) * len(term)


def all_rises(values, constraint):
    """Return the rise over every cell, at all nodes of the other inputs."""
    values = values.reshape(5, 5, 5, 5, *values.shape[1:])
    rises = constraint.sign * np.diff(values, axis=constraint.position)
    return np.moveaxis(rises, constraint.position, 0).reshape(4, 125, *values.shape[4:])


def total(tables):
    return sum(GRID.read(*table) for table in tables)


@pytest.mark.parametrize("seed", range(3))
def test_the_cutting_planes_find_the_constrained_mode(seed):
    rng, blocks = np.random.default_rng(seed), []
    for term in TERMS:
        factors = tuple(rng.normal(size=(4 - len(term), axis.size)) for axis in axes_of(term))
        # With a steep line among the functions, the cone is more than its tip.
        factors[0][0] = axes_of(term)[0].nodes * 3 if len(term) == 1 else factors[0][0]
        blocks.append(Block(("any", term), [Basis(term, axes_of(term), factors)], []))
    design = evaluate([block.bases[0] for block in blocks], GRID)
    y = design[0] - design[3] + rng.normal(size=len(design)) @ design
    rows = np.vstack([design, y])[:, rng.choice(625, 100)] / 10
    priors = {b: Estimate(rng.normal(size=(b.size, b.size)), 0.0, np.ones(1)) for b in blocks}
    free = Posterior.of(centred_of(blocks, rows @ rows.T), priors, Factor())
    found = nearest(free, CONSTRAINTS, Faces.none(blocks), 1e-10)

    faces = np.vstack([all_rises(free.reduced(design).T, c) for c in CONSTRAINTS])
    faces = np.unique(faces.reshape(-1, len(free.mean)).round(12), axis=0) @ free.root
    slow = minimize(
        lambda z: (z @ z, 2 * z),
        np.zeros(len(free.mean)),
        jac=True,
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda z: faces @ (np.linalg.solve(free.root, free.mean) + z),
            "jac": lambda z: faces,
        },
        options={"ftol": 1e-11, "maxiter": 500},
    )
    assert slow.fun > 1 and np.abs(found.posterior.mean).max() > 0.1
    assert_allclose(found.posterior.mean, free.mean + free.root @ slow.x, atol=1e-5)
    assert_allclose(found.costs.sum(), slow.fun, rtol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_least_rises_are_exact_and_a_repair_leaves_no_fall(seed):
    rng = np.random.default_rng(seed)
    tables = [Table(u, axes_of(u), rng.normal(size=[a.size for a in axes_of(u)])) for u in TERMS]
    weights = {table.term: rng.uniform(0.1, 1, table.values.shape) for table in tables}
    added = repairs(tables, CONSTRAINTS, weights)
    mended = [table._replace(values=table.values + added[table.term]) for table in tables]
    for constraint in CONSTRAINTS:
        least = constraint.least(constraint.families(tables))
        assert_allclose(least, all_rises(total(tables), constraint).min(axis=1))
        assert all_rises(total(mended), constraint).min() > -1e-12
    assert (
        max(np.abs(again).max() for again in repairs(mended, CONSTRAINTS, weights).values()) < 1e-9
    )
