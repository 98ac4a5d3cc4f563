"""Keeping a robust fit that of the mean, on all the rows.

What the score takes from a residual has the same mean everywhere if the noise has one shape. This
is Hausman's test of that, which large values that an input makes frequent fail.
The fit's own error cancels, so a sample's fit can meet all the rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..data.base import Data
from ..data.batch import Batch
from ..model.basis import Basis
from ..model.joint import Fit, JointModel
from ..solver.backfit import stepped
from ..spec import Array
from .tails import LIGHT

#: The squared standard errors that a bias must reach, beyond the best of its rivals by chance.
_SURPRISE = 8.0


def unbiased(model: JointModel, data: Data, bases: Sequence[Basis]) -> JointModel | None:
    """Return the model with its tails centred on all the rows.

    Return None if they bias the mean along some function by more than they can gain.
    """
    if not (model.likelihood.tails and bases):
        return model
    work = partial(_sums, model.fit, bases, data.sample.rows.counted)
    mass, lost, square_mass, squares, sound = np.swapaxes(data.sum(work, model.blocks), 0, 1)
    scores = lost - mass * lost[:, :1] / mass[:, :1]
    # A level that drew no large value has understated its own variance.
    variances = np.maximum(squares, square_mass * squares[:, :1] / square_mass[:, :1])
    bias = np.max(scores**2 / (variances + 1e-300), axis=1)
    # In these units, the plain fit's whole error is its degrees of freedom.
    gain = [predictor.edf for predictor in model.predictors]
    if (bias > np.maximum(gain, _SURPRISE + 2 * np.log(scores.size))).any():
        return None
    if data is data.sample:
        return model
    # The sample's shift would leave the mean no better known than the sample knows it.
    tails = [
        own if own is LIGHT else replace(own, shift=own.shift - float(error))
        for own, error in zip(model.likelihood.tails, sound[:, 0] / mass[:, 0], strict=True)
    ]
    model = replace(model, likelihood=replace(model.likelihood, tails=tails))
    return stepped(model, data.sample, set())


def _sums(fit: Fit, bases: Sequence[Basis], counted: bool, batch: Batch) -> Array:
    """Return five sums for each output, over the constant and each function."""
    likelihood, total = fit.likelihood, np.zeros(1)
    for part in batch.parts(len(fit.coefficients[0].functions) + sum(map(len, bases))):
        residual = likelihood.loss.working(part.y, fit.eta(part)).residual
        standardised = residual * np.sqrt(likelihood.precision(part))
        weight = part.weight * likelihood.inside(part.y)
        square_weight = weight * (np.minimum(weight, 1.0) if counted else weight)
        functions = np.vstack([np.ones(len(weight)), part.functions(bases)]).T
        squares, sums = functions**2, []
        mass, square_mass = weight @ functions, square_weight @ squares
        for tails, own in zip(likelihood.tails, standardised, strict=True):
            # One gross error would hide any number of real values.
            clipped = np.clip(own, *tails.fences)
            lost = clipped - tails(own)[0]
            first, second = weight * lost @ functions, square_weight * lost**2 @ squares
            sound = weight * lost * (clipped == own) @ functions
            sums.append([mass, first, square_mass, second, sound])
        total = total + np.array(sums)
    return total
