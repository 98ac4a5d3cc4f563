"""Each row's fit without that row, by one Newton step from the fit with it."""

from __future__ import annotations

import numpy as np

from ..data.design import Design
from ..data.sample import SampleData
from ..model.joint import JointModel
from ..model.predictor import Predictor
from ..spec import Array

#: Leverages are known only so near to 1: to rounding, or roughly beside effects of many levels.
_MOST_LEVERAGE, _MOST_WITH_LEVELS = 0.9999, 0.9


def left_out(model: JointModel, sample: SampleData) -> Array:
    """Return the linear predictors at the rows, each with one observation there left out."""
    weight, residual, _ = sample.working(model)
    design = sample.design(model.blocks)
    variances = np.array([_variance(p, design, sample) for p in model.predictors])
    one_observation = weight * sample.rows.unit / sample.weight
    most = _MOST_WITH_LEVELS if model.levels else _MOST_LEVERAGE
    leverage = np.minimum(one_observation * variances, most)
    return np.asarray(sample.fitted(model) - residual * leverage / (1 - leverage))


def _variance(predictor: Predictor, design: Design, sample: SampleData) -> Array:
    """Return the posterior variance at the rows, in units of the dispersion."""
    solution, dtype = predictor.solution, design.functions.dtype
    posterior = solution.posterior
    directions = np.empty((len(posterior.mean), len(sample.y)), dtype)
    for block, own in posterior.places.items():
        directions[own] = posterior.directions(block, design.of(block))
    directions -= posterior.reduced(solution.means)[:, None].astype(dtype)
    scores = posterior.root.T.astype(dtype) @ directions
    variance = np.einsum("ij,ij->j", scores, scores) + 1 / predictor.information
    for effect, of_levels in solution.variances.items():
        variance = variance + of_levels @ sample.evaluated(effect).power(2)
    return np.asarray(variance)
