"""Carrying a model that was found on a sample to all the rows of a large table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from .bins import BinnedPoints, Bins
from .decomposition.components import Components
from .decomposition.indices import Moments, moments
from .model.basis import Basis, evaluate
from .model.block import Block, narrowed
from .model.cross_products import add
from .model.joint import JointModel
from .model.passes import Table, binned, chunk_weight
from .model.predictor import Predictor
from .search.probe import Probe, ResidualSums
from .spec import Sample

#: Passes of reweighted least squares at most, and the move on the link's scale that ends them.
_PASSES, _SETTLED = 8, 0.25
#: A direction is kept if its prior variance is this many times what the noise gives in all rows.
_LEAST_SIZE = 5


def fit_table(model: JointModel, table: Table) -> None:
    """Sum the cross-products over all rows; with a link, until the working weights stand still."""
    growth = table.n_rows / model.rows.total
    model.set_blocks([_restricted(block, model.predictors, growth) for block in model.blocks])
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
            predictor.unstack(
                model.blocks, start + step * (predictor.stacked(model.blocks) - start)
            )


def _restricted(block: Block, predictors: Sequence[Predictor], growth: float) -> Block:
    """Drop the functions of each factor that the priors leave too small to show in all rows."""
    basis = block.bases[0]
    if not block.priors[0].window or len(block.bases) > 1:
        return block
    roots = [p.beliefs[block].root * np.sqrt(growth * p.information) for p in predictors]
    if block.kind == "curve" and max(p.beliefs[block].evidence for p in predictors) > 10:
        # The rarest values may call for a window that the sample did not.
        size = max(map(np.linalg.norm, roots))
        roots += [size * prior.root for prior in block.priors]
    root = np.hstack([*roots, np.zeros((block.size, 1))]).reshape(*map(len, basis.factors), -1)
    spans = []
    for k, axis in enumerate(basis.axes):
        unfolded = np.moveaxis(root, k, 0).reshape(root.shape[k], -1)
        squares, directions = np.linalg.eigh(unfolded @ unfolded.T)
        count = (
            len(squares) if axis.categorical else max(np.count_nonzero(squares > _LEAST_SIZE), 2)
        )
        spans.append(directions[:, ::-1][:, :count].T)
    factors = tuple(span @ factor for span, factor in zip(spans, basis.factors, strict=True))
    span = reduce(np.kron, spans)
    priors = [prior._replace(root=narrowed(span @ prior.root)) for prior in block.priors]
    smaller = replace(block, bases=[replace(basis, factors=factors)], priors=priors)
    for p in predictors:
        p.beliefs[smaller] = p.beliefs[block]._replace(root=span @ p.beliefs[block].root)
        p.coefficients[smaller] = span @ p.coefficients[block]
    return smaller


def measure_table(
    table: Table, blocks: Sequence[Block], components: Components, probe: Probe | None
) -> tuple[list[Moments], list[ResidualSums]]:
    """Sum, for each output, the components' moments and what the residual still shows."""
    bins = table.bins(blocks)
    bases = [binned(basis, bins) for basis in probe.screen.bases] if probe and probe.screen else []
    work = partial(_measure_chunk, table.factor, bins, components, probe, bases)
    return table.source.reduce(work, add)


def _measure_chunk(
    factor: float,
    bins: Bins,
    components: Components,
    probe: Probe | None,
    bases: Sequence[Basis],
    chunk: Sample,
) -> tuple[list[Moments], list[ResidualSums]]:
    points, weight = BinnedPoints(chunk.columns, bins), chunk_weight(chunk, factor)
    features, found, left = evaluate(bases, points, np.float32), [], []
    for own in components.at_rows(points, chunk.y, chunk.groups):
        found.append(moments(own, weight))
        if probe:
            left.append(probe.sums(points, own.working * weight, own.residual, features))
    return found, left
