"""Of many classes, the blocks are sought on a few contrasts, and then fitted to every class.

The contrasts are the canonical variates: those that features of the inputs predict best.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array

from ..data.sample import SampleData
from ..losses import Loss
from ..model.block import Block, narrowed
from ..model.criterion import Estimate
from ..model.input import Input
from ..model.joint import JointModel
from ..model.predictor import Predictor
from ..spec import Array

#: The most classes that are each searched, and the most contrasts that stand for more.
MOST_SEARCHED, _CONTRASTS = 16, 8
#: The features of a number, the most levels of a category, and the most features in all.
_FEATURES, _MOST_LEVELS, _MOST_FEATURES = 4, 250, 400
#: The strongest features, whose products take part too.
_MULTIPLIED = 12
#: The most cross-products of all classes together. Several copies are held at a time.
_MOST_PRODUCTS = 25_000_000
#: The user is told if the blocks that had no room hold this share of the fit's variance.
_MATERIAL = 0.01
#: Combinations of the features with less variance than this are rounding.
_SINGULAR = 1e-6


def along_contrasts(loss: Loss, sample: SampleData, inputs: Collection[Input]) -> Loss:
    """Return the loss on the contrasts that stand out from noise, or else on the best one."""
    codes, weight = sample.y.astype(np.intp), sample.weight
    counts = np.bincount(codes, weight, loss.size) + 1e-300
    # Each row of this matrix turns a standardised feature into a class's z-score.
    flags = csr_array(
        (weight / np.sqrt(counts[codes]), (codes, np.arange(len(codes)))), (loss.size, len(codes))
    )
    features = _features(sample, inputs, flags)
    sizes, turn = np.linalg.eigh((features * weight) @ features.T / weight.sum())
    kept = sizes > _SINGULAR
    if not kept.any():
        return replace(loss, mixing=np.eye(loss.size, 1))
    scores = flags @ features.T @ (turn[:, kept] / np.sqrt(sizes[kept]))
    directions, strengths, _ = np.linalg.svd(scores, full_matrices=False)
    # Noise alone reaches about the sum of the roots of the matrix's two lengths.
    count = np.clip(np.count_nonzero(strengths > np.sqrt(scores.shape).sum()), 1, _CONTRASTS)
    contrasts = directions[:, :count] * np.sqrt(counts.sum() / np.maximum(counts, 1.0))[:, None]
    return replace(loss, mixing=contrasts)


def for_each_class(model: JointModel) -> JointModel:
    """Return the same fit with a predictor for each class. They share each block's window."""
    model = _within_memory(model)
    mixing, old = model.likelihood.loss.mixing, model.predictors
    assert mixing is not None
    priors = {block: _shared_prior(block, model) for block in model.blocks}
    blocks = {b: mixing @ [predictor.coefficients[b] for predictor in old] for b in model.blocks}
    levels = {e: mixing @ [predictor.effects[e] for predictor in old] for e in model.levels}
    predictors = tuple(
        Predictor(
            float(intercept),
            {block: each[k] for block, each in blocks.items()},
            {effect: each[k] for effect, each in levels.items()},
            priors,
        )
        for k, intercept in enumerate(mixing @ [predictor.intercept for predictor in old])
    )
    likelihood = model.likelihood.with_loss(replace(model.likelihood.loss, mixing=None))
    return replace(model, likelihood=likelihood, predictors=predictors, expansion=None)


def _within_memory(model: JointModel) -> JointModel:
    """Keep the blocks that do most for their size, as far as all classes have room for them."""
    room, dropped = np.sqrt(_MOST_PRODUCTS / len(model.likelihood.loss.centre)), []
    variances = {
        block: sum(np.sum(p.coefficients[block] ** 2) for p in model.predictors)
        for block in model.blocks
    }
    for block in sorted(model.blocks, key=lambda block: -variances[block] / block.size):
        if block.size <= room:
            room -= block.size
        else:
            dropped.append(block)
    if sum(variances[block] for block in dropped) > _MATERIAL * sum(variances.values()):
        model = replace(model, record=replace(model.record, cap="size"))
    return model.without(dropped)


def _shared_prior(block: Block, model: JointModel) -> Estimate:
    """Return a prior as wide as all the contrasts', with only the best supported window open."""
    each = [predictor.priors[block] for predictor in model.predictors]
    support = np.sum([own.weights * np.logaddexp(0.0, own.evidence) for own in each], axis=0)
    root = narrowed(np.hstack([own.root for own in each]))
    return Estimate(root, 0.0, np.eye(len(support))[support.argmax()])


def _features(sample: SampleData, inputs: Collection[Input], flags: csr_array) -> Array:
    """Return the features that differ most among the classes, and products of the first few."""
    usable = [x for x in inputs if not (x.scale.categorical and x.n_values > _MOST_LEVELS)]
    features = _standardised(sample.functions([x.features(_FEATURES) for x in usable]), sample)
    features = features[np.argsort(-np.square(flags @ features.T).sum(axis=0))[:_MOST_FEATURES]]
    products = [a * b for a, b in combinations(features[:_MULTIPLIED], 2)]
    return _standardised(np.vstack([features, *products]), sample)


def _standardised(features: Array, sample: SampleData) -> Array:
    share = sample.weight / sample.weight.sum()
    centred = features - (features @ share)[:, None]
    return np.asarray(centred / np.sqrt(centred**2 @ share + _SINGULAR**2)[:, None])
