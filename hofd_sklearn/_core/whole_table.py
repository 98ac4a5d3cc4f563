"""Carrying a model that was found on a sample to all the rows of a large table."""

from __future__ import annotations

from functools import partial

import numpy as np

from .decomposition.components import Components
from .decomposition.indices import Moments, moments
from .grid import Points
from .model.block import Block
from .model.cross_products import add
from .model.joint import JointModel
from .model.passes import Table, chunk_weight
from .search.probe import Probe, ResidualSums
from .spec import Sample

#: Passes of reweighted least squares at most, and the move on the link's scale that ends them.
_PASSES, _SETTLED = 8, 0.25


def fit_table(model: JointModel, table: Table) -> None:
    """Sum the cross-products over all rows; with a link, until the working weights stand still."""
    _restrict(model, table.n_rows / model.rows.total)
    classes = model.family.target.n_classes
    for _ in range(_PASSES):
        before, eta = [p.stacked(model.blocks) for p in model.predictors], model.eta.copy()
        model.use_table(table)
        model.sweep()
        if model.family.is_linear:
            return
        weight, change = model.residuals()[0], model.eta - eta
        moved = np.sqrt(np.max((weight * change**2).sum(axis=1) / weight.sum(axis=1)))
        if moved < _SETTLED / (1 + 4 * (classes > 2)):
            return
        # Several classes all answer the same errors, and a rare one can overshoot by far.
        step = min(1 - (classes > 2) / max(classes, 1), 2 / moved)
        model.eta = eta + step * change
        for predictor, start in zip(model.predictors, before, strict=True):
            predictor.unstack(model.blocks, start + step * (predictor.stacked(model.blocks) - start))


def _restrict(model: JointModel, growth: float) -> None:
    """Drop the directions of each block that its priors leave too small to show in all rows."""
    blocks: list[Block] = []
    for block in model.blocks:
        roots = [p.beliefs[block].root * np.sqrt(growth * p.information) for p in model.predictors]
        directions, sizes, _ = np.linalg.svd(np.hstack([*roots, np.zeros((block.size, 1))]), False)
        span = directions[:, : max(np.count_nonzero(sizes > 1), 2)]
        if len(block.bases) == 1 and block.size > 4 and block.key[0] != "levels":
            block, whole = block.within(span), block
            for p in model.predictors:
                p.beliefs[block] = p.beliefs[whole]._replace(root=span.T @ p.beliefs[whole].root)
                p.coefficients[block] = span.T @ p.coefficients.get(whole, np.zeros(whole.size))
        blocks.append(block)
    model.set_blocks(blocks)


def measure_table(
    table: Table, components: Components, probe: Probe | None
) -> tuple[list[Moments], list[ResidualSums]]:
    """Sum, for each output, the components' moments and what the residual still shows."""
    return table.source.reduce(partial(_measure_chunk, table.factor, components, probe), add)


def _measure_chunk(
    factor: float, components: Components, probe: Probe | None, chunk: Sample
) -> tuple[list[Moments], list[ResidualSums]]:
    points, weight = Points(chunk.columns), chunk_weight(chunk, factor)
    features = probe.features(points) if probe else None
    found, left = [], []
    for parts, working, residual, shared in components.at_rows(points, chunk.y, chunk.groups):
        found.append(moments(parts, weight, working * weight, residual, shared))
        if probe and features is not None:
            left.append(probe.sums(points, working * weight, residual, features))
    return found, left
