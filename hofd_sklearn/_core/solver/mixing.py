"""Many outputs move together, so a few of their combinations are fitted, and mixed back."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..data.sample import SampleData
from ..losses import Loss
from ..losses.classes import Multinomial
from ..model.block import narrowed
from ..model.input import Input
from ..model.joint import JointModel
from ..model.likelihood import Likelihood
from ..model.predictor import Predictor
from ..spec import Array
from .backfit import step
from .many_classes import MOST_SEARCHED, along_contrasts, for_each_class

#: The most outputs, or combinations of them, on which blocks are sought.
_SEARCHED = 8
#: A combination is searched if it has this much of one output's variance.
_LEAST_VARIANCE = 0.5
#: The share of an output's variance that the fitted combinations may miss of its signal.
MISSED = 5e-4
#: Combinations of the design's functions with less variance than this are rounding.
_SINGULAR = 1e-6


def principal_outputs(
    likelihood: Likelihood, sample: SampleData, inputs: Collection[Input]
) -> Likelihood:
    """Of many outputs that can be combined, keep the leading principal components."""
    loss = likelihood.loss
    if isinstance(loss, Multinomial) and loss.size > MOST_SEARCHED:
        return likelihood.with_loss(along_contrasts(loss, sample, inputs))
    if not loss.has_additive_noise or loss.size <= _SEARCHED:
        return likelihood
    y = _responses(likelihood, sample)
    sizes, directions = np.linalg.eigh(y @ y.T)
    count = np.clip(np.count_nonzero(sizes > _LEAST_VARIANCE), 1, _SEARCHED)
    return likelihood.with_loss(_along(loss, directions[:, : -count - 1 : -1], y))


def remixed(model: JointModel, sample: SampleData) -> JointModel:
    """Fit the combinations of mixed outputs that hold all that the blocks can follow.

    They start from priors as wide as all the present ones.
    """
    if model.likelihood.loss.mixing is None:
        return model
    if isinstance(model.likelihood.loss, Multinomial):
        return step(for_each_class(model), sample, set(model.blocks)).model
    loss, priors = _needed(model, sample), {}
    for block in model.blocks:
        each = [predictor.priors[block] for predictor in model.predictors]
        root = narrowed(np.hstack([estimate.root for estimate in each]))
        weights = np.sum([estimate.weights for estimate in each], axis=0)
        priors[block] = each[0]._replace(root=root, weights=weights, cautious=None)
    predictors = (Predictor(priors=priors),) * loss.size
    model = replace(model, likelihood=model.likelihood.with_loss(loss), predictors=predictors)
    return step(model, sample, set(model.blocks)).model


def _needed(model: JointModel, sample: SampleData) -> Loss:
    loss = replace(model.likelihood.loss, mixing=None)
    y, n_rows = _responses(model.likelihood.nominal.with_loss(loss), sample), len(sample.rows)
    functions = sample.design(model.blocks).functions * np.sqrt(sample.weight / sample.n_rows)
    sizes, turn = np.linalg.eigh(functions @ functions.T)
    kept = sizes > _SINGULAR
    rank = np.count_nonzero(kept)
    if any(effect.term for effect in model.levels) or 2 * rank > n_rows:
        return loss
    fits = y @ functions.T @ (turn[:, kept] / np.sqrt(sizes[kept]))
    noise = ((y**2).sum(axis=1) - (fits**2).sum(axis=1)) / (n_rows - rank)
    directions, sizes, _ = np.linalg.svd(fits, full_matrices=False)
    # What each output would lose from each direction on, beside what noise alone gives.
    lost = np.cumsum(((directions * sizes) ** 2)[:, ::-1], axis=1)[:, ::-1]
    chance = noise * (rank + 3 * np.sqrt(2 * rank))
    count = np.count_nonzero((lost > chance[:, None] + MISSED).any(axis=0))
    return _along(loss, directions[:, : max(count, 1)], y)


def _responses(likelihood: Likelihood, sample: SampleData) -> Array:
    """Return the standardised outputs, scaled so that their products are covariances."""
    weight, residual, _ = likelihood.working(sample, np.zeros((1, 1)))
    return np.asarray(residual * np.sqrt(weight / sample.n_rows))


def _along(loss: Loss, directions: Array, y: Array) -> Loss:
    spreads = np.maximum(np.linalg.norm(directions.T @ y, axis=1), 1e-9)
    return replace(loss, mixing=directions * spreads * (loss.scale > 0)[:, None])
