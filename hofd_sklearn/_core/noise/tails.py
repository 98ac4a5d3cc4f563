"""Heavy tails: the score of a Student law, shifted so that the fit is still that of the mean.

Rows keep their weights, and their residuals become Huber's pseudo-observations. The variance of
those is that of the robust estimate, so the criterion and the error bars need no change.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..spec import Array

#: The residuals at which the score may peak, in robust standard deviations.
_WIDTHS = np.array([3.0, 5.0, 10.0, 20.0])
#: The median absolute deviation of a standard normal law.
_NORMAL_MAD = 0.6745
#: The robust estimate must be this much more efficient, and gain this much log likelihood.
_EFFICIENCY, _EVIDENCE = 1.05, 4.0
#: The shift is taken to vary from row to row by this share of itself, which biases the fit.
_SHIFT_ERROR = 0.05
#: A normal law's kurtosis, and the variance of its estimate from one row.
_KURTOSIS, _KURTOSIS_VARIANCE = 3.0, 24.0
_REWEIGHTINGS = 5


@dataclass(frozen=True, eq=False)
class Tails:
    """The score is centred ``shift`` above the mean, peaks at ``width`` and has a mean ``slope``.

    Standardised residuals outside the ``fences`` are gross errors, and no part of that mean.
    """

    width: float
    shift: float
    slope: float
    fences: Array

    def __call__(self, standardised: Array) -> tuple[Array, Array]:
        """Return the working residual and the deviance."""
        centred = standardised - self.shift
        deviance = self.width**2 * np.log1p((centred / self.width) ** 2)
        return centred * self.weight(standardised) / self.slope, deviance / self.slope

    def weight(self, standardised: Array) -> Array:
        """Return the weights under which least squares has the same score."""
        return 1 / (1 + ((standardised - self.shift) / self.width) ** 2)


#: The tails of an output that has no heavy ones, beside one that does.
LIGHT = Tails(1e60, 0.0, 1.0, np.array([-np.inf, np.inf]))


def has_heavy_tails(standardised: Array, weight: Array) -> bool:
    """Tell whether the kurtosis is two standard errors above a normal law's."""
    squares = standardised**2
    second, fourth = (np.average(own, weights=weight) for own in (squares, squares**2))
    return bool(fourth > second**2 * (_KURTOSIS + 2 * np.sqrt(_KURTOSIS_VARIANCE / weight.sum())))


def fit_tails(
    standardised: Array, weight: Array, fences: Array, rows_per_dof: float
) -> Tails | None:
    """Return the tails that give the least error, unless least squares does about as well."""
    share, median = weight / weight.sum(), np.median(standardised)
    widths = _WIDTHS[:, None] * np.median(np.abs(standardised - median)) / _NORMAL_MAD
    if not widths.all():
        return None
    location = np.full_like(widths, median)
    for _ in range(_REWEIGHTINGS):
        damping = 1 / (1 + ((standardised - location) / widths) ** 2)
        location = (damping @ (share * standardised) / (damping @ share))[:, None]
    slopes = (damping * (2 * damping - 1)) @ share
    variances = ((standardised - location) * damping) ** 2 @ share / slopes**2
    inside = (fences[0] <= standardised) & (standardised <= fences[1])
    shifts = location[:, 0] - np.average(standardised, weights=weight * inside)
    best = int(np.argmin(variances + rows_per_dof * (_SHIFT_ERROR * shifts) ** 2))
    efficiency = share @ (standardised - share @ standardised) ** 2 / variances[best]
    if efficiency < _EFFICIENCY or weight.sum() * np.log(efficiency) / 2 < _EVIDENCE:
        return None
    return Tails(float(widths[best, 0]), float(shifts[best]), float(slopes[best]), fences)
