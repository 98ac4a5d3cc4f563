"""Learning the noise from the residuals, and fitting again under it.

Weights and robust scores give the same mean as the plain loss only if the noise's shape is the
same everywhere, and the model can follow the mean. So each candidate must predict rows that were
left out no worse than the plain fit does, by the plain loss, and show no bias on all the rows.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..data.batch import Batch
from ..data.sample import SampleData
from ..model.joint import JointModel
from ..model.likelihood import Likelihood
from ..near.learn import with_correlation
from ..search.admission import rejudged
from ..search.forward import Plan, search
from ..search.view import View
from ..solver.backfit import stepped
from ..spec import Array
from .bias import unbiased
from .estimate import estimate_noise
from .left_out import left_out
from .spread import Drivers

#: A residual with less than this share of V(y) is the error of approximation, not noise.
_EXACT = 1e-4
#: The squared standard errors by which a candidate may predict worse. Each block that it drops
#: was chosen for fitting these very rows, and adds some more.
_TOLERANCE, _PER_BLOCK = 4.0, 3.0


def learn_noise(view: View, plan: Plan) -> tuple[View, Array | None]:
    """Return the search under the noise that the rows show, and the scatter if it is uneven."""
    model, sample = view.model, view.problem.sample
    is_exact = max(predictor.dispersion for predictor in model.predictors) < _EXACT
    if view.problem.target.noise == "constant" or model.likelihood.loss.dispersion or is_exact:
        return view, None
    drivers = Drivers(
        sorted(view.inputs.values(), key=lambda x: -view.strength(x.position)), sample
    )
    if estimate_noise(view, drivers, sample.fitted(model), robust=True).likelihood.is_nominal:
        return view, None
    plain = left_out(model, sample)
    for robust in (True, False):
        likelihood, scatter = estimate_noise(view, drivers, plain, robust)
        if likelihood.is_nominal:
            continue
        candidate = _reweighed(model, likelihood, sample, plain)
        tolerance = _TOLERANCE + _PER_BLOCK * (len(model.blocks) - len(candidate.blocks))
        eta = left_out(candidate, sample)
        is_no_worse = _excess_error(likelihood, eta, plain, sample) < np.sqrt(tolerance)
        if is_no_worse and (centred := unbiased(candidate, view.problem.table, drivers.bases)):
            # The plain fit's own error hid the quietest rows' noise.
            scatter = estimate_noise(view, drivers, eta, robust).scatter
            return with_correlation(search(replace(view, model=centred), plan)), scatter
    return view, scatter


@dataclass(frozen=True, eq=False)
class _RowWeights:
    """Stands for a spread, on the sample alone."""

    precision: Array

    def at(self, batch: Batch) -> Array:
        return self.precision


def _reweighed(
    model: JointModel, likelihood: Likelihood, sample: SampleData, eta: Array
) -> JointModel:
    """Judge every block again under another likelihood. ``eta`` leaves each row out."""
    if not likelihood.tails:
        return rejudged(replace(model, likelihood=likelihood), sample)
    # A robust score would barely move a block that has already bent to an outlier.
    precision = likelihood.precision(sample)
    standardised = likelihood.loss.working(sample.y, eta).residual * np.sqrt(precision)
    damping = [tails.weight(own) for tails, own in zip(likelihood.tails, standardised, strict=True)]
    weights = [_RowWeights(own) for own in precision * damping]
    model = rejudged(
        replace(model, likelihood=replace(likelihood, spreads=weights, tails=())), sample
    )
    return stepped(replace(model, likelihood=likelihood), sample, set())


def _excess_error(likelihood: Likelihood, eta: Array, plain: Array, sample: SampleData) -> float:
    """Return the paired statistic for a greater deviance than the plain fit's, errors apart."""
    nominal, rows = likelihood.nominal, sample.rows
    excess = nominal.working(sample, eta).deviance - nominal.working(sample, plain).deviance
    excess = excess.sum(axis=0) * ~likelihood.errors(sample, eta)
    return float(excess.sum() / np.sqrt(excess**2 @ (rows.unit / rows.weight) + 1e-300))
