"""How a new y scatters about its prediction, from the residuals at the sample's rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from ..losses import Loss
from ..results import Model, NoiseLaw, Output
from ..spec import Array
from .variance import best_variant

#: The quantiles that are kept, evenly spaced in normal scores.
_QUANTILES = 41
#: The outermost quantile has so many rows beyond it. With fewer rows than this, none is kept.
_ROWS_BEYOND, _FEWEST_ROWS = 3.0, 30.0


def in_units_of_y(outputs: Sequence[Output], spread: Model) -> tuple[list[Output], Model]:
    """Move the laws' dispersions into the spread, so that it predicts the log variance itself.

    A spread that serves several outputs takes their geometric mean.
    """
    laws = [output.law for output in outputs if output.law]
    dispersions = np.array([law.dispersion for law in laws])
    is_usable = np.isfinite(dispersions) & (dispersions > 0)
    logs = np.log(np.where(is_usable, dispersions, 1.0))
    if len(spread.outputs) < len(outputs):
        logs[:] = logs.sum() / max(is_usable.sum(), 1)
    shifted = [
        replace(own, intercept=own.intercept + float(log))
        for own, log in zip(spread.outputs, logs, strict=False)
    ]
    rescaled = [
        replace(output, law=replace(law, dispersion=float(dispersion)))
        for output, law, dispersion in zip(outputs, laws, dispersions / np.exp(logs), strict=True)
    ]
    return rescaled, replace(spread, outputs=shifted)


def noise_law(
    loss: Loss,
    y: Array,
    eta: Array,
    weight: Array,
    log_spread: Array,
    unfitted: float,
    learnt: bool,
) -> NoiseLaw:
    """Describe one output's noise, of whose variance the share ``unfitted`` is in the residuals.

    Unless it is ``learnt``, the law has the loss's own shape.
    """
    loss = best_variant(loss, y, eta, weight) if learnt else loss
    precision, residual, _ = loss.working(y, eta)
    standardised = (residual * np.sqrt(precision * np.exp(-log_spread)))[0] * (weight > 0)
    variance = float(np.average(standardised**2, weights=weight))
    levels = quantiles = np.zeros(0)
    if learnt and variance > 0 and weight.sum() > _FEWEST_ROWS:
        levels = ndtr(np.linspace(-1, 1, _QUANTILES) * -ndtri(_ROWS_BEYOND / weight.sum()))
        quantiles = np.quantile(standardised, levels, weights=weight, method="inverted_cdf")
        quantiles /= np.sqrt(variance)
    factor, power, overdispersion = loss.variance_function(0)
    return NoiseLaw(factor * variance / unfitted, power, overdispersion, levels, quantiles)
