"""The line search of a proximal Newton method (Lee, Sun and Saunders 2014).

A candidate minimises the expansion plus the priors' penalty, so a step of length t towards it
lowers that sum by at least (2 t - t^2) times the move's squared norm in the cross-products. If the
true deviance exceeds the expansion by less, the penalised deviance has fallen too.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.base import Data
from ..model.block import places_of
from ..model.cross_products import Equations, Expansion
from ..model.joint import JointModel
from ..model.predictor import Predictor
from ..spec import Array, T

#: The share of the expected fall that a step must achieve, and the lengths that it may try.
_SUFFICIENT, _ATTEMPTS = 0.5, 30
#: A failed step shrinks by a factor in this range.
_SHRINKING = (0.1, 0.5)
#: Sums in single precision miss the deviance by up to this share of the response's squares.
_ROUNDING = 2e-7
#: A cubic term has 3 times its mean slope at the end of a step, and gains 9 / 4 of its square.
_NEXT_GAIN = 2.25


class Step(NamedTuple):
    """The model after a step of some ``length``, which is 0 if no step would do.

    ``move`` is how far the whole step would take the fitted means, over the standard deviation
    of y. ``mismatch`` is how far the deviance was from its expansion, and ``shortfall`` about
    what another step would gain, both in log likelihood.
    """

    model: JointModel
    length: float
    move: float
    mismatch: float
    shortfall: float


def descend(start: JointModel, candidate: JointModel, data: Data) -> Step:
    """Move from a model, expanded at its coefficients, as far towards a candidate as is safe.

    The candidate may have dropped some of the blocks.
    """
    expansion, length = start.expansion, 1.0
    assert expansion is not None
    scale = float(expansion.squares.sum()) + 1e-300
    dispersion = max(predictor.dispersion for predictor in candidate.predictors)
    for _ in range(_ATTEMPTS):
        model = candidate if length == 1 else _between(start, candidate, length)
        model, deviance = data.evaluate(model)
        expected, curvature = _expected(expansion, start, model)
        miss = deviance - expected
        if miss <= (1 - _SUFFICIENT) * (2 / length - 1) * curvature + _ROUNDING * scale:
            move = np.sqrt(max(curvature + miss, 0.0) / scale) / length
            mismatch = abs(miss) / (2 * dispersion * length**2)
            # A curvature that is wrong by some share leaves the square of that share to gain.
            shortfall = mismatch * min(_NEXT_GAIN * abs(miss) / (curvature + 1e-300), 1.0)
            return Step(data.expand(model), length, float(move), mismatch, shortfall)
        best = curvature / (length * (curvature + miss)) if np.isfinite(miss) else 0.0
        length *= float(np.clip(best, *_SHRINKING))
    return Step(data.expand(_between(start, candidate, 0.0)), 0.0, np.inf, np.inf, np.inf)


def _expected(expansion: Expansion, start: JointModel, model: JointModel) -> tuple[float, float]:
    """Return the deviance that the expansion gives a model, and its move's squared norm."""
    there = [predictor.vector(start.blocks, start.levels) for predictor in model.predictors]
    moves = [x.minus(origin) for x, origin in zip(there, start.coefficients, strict=True)]
    curvature = sum(d.dot(expansion.equations(k).products.times(d)) for k, d in enumerate(moves))
    return expansion.deviance(there), curvature


def _between(start: JointModel, candidate: JointModel, length: float) -> JointModel:
    """Return the candidate, with coefficients part of the way to its own."""
    assert start.expansion is not None
    predictors = []
    for k, (old, new) in enumerate(zip(start.predictors, candidate.predictors, strict=True)):
        old = _handed_over(old, start, candidate, start.expansion.equations(k))
        predictors.append(
            replace(
                new,
                intercept=length * new.intercept + (1 - length) * old.intercept,
                coefficients=_blend(old.coefficients, new.coefficients, length),
                effects=_blend(old.effects, new.effects, length),
            )
        )
    # The cross-products misled, perhaps on a few rows that the sample lacks, and are summed anew.
    return replace(candidate, predictors=tuple(predictors), expansion=None)


def _blend(old: Mapping[T, Array], new: Mapping[T, Array], length: float) -> dict[T, Array]:
    return {key: length * x + (1 - length) * old.get(key, 0.0) for key, x in new.items()}


def _handed_over(
    predictor: Predictor, start: JointModel, candidate: JointModel, equations: Equations
) -> Predictor:
    """Give the fit of each block that was succeeded to its successor, by least squares."""
    places = places_of(start.blocks, start=1)
    successors, gram = {block.key: block for block in candidate.blocks}, equations.products.gram
    coefficients = dict(predictor.coefficients)
    for old, fit in predictor.coefficients.items():
        if (new := successors.get(old.key, old)) is not old and old in places:
            own = gram[places[new], places[new]]
            ridge = 1e-6 * own.trace() * np.eye(new.size) / new.size
            coefficients[new] = np.linalg.solve(own + ridge, gram[places[new], places[old]] @ fit)
    return replace(predictor, coefficients=coefficients)
