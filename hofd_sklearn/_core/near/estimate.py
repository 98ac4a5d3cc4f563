"""The correlation that some residuals call for, by restricted maximum likelihood."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from ..spec import Array
from .cells import Cells
from .correlation import Correlation
from .fields import field_of
from .places import Places

#: The standard errors by which rows in one cell must agree before any likelihood is computed.
_WORTH_A_LOOK = 3.0
#: The log likelihood that a correlation must gain over none, and over an earlier estimate.
_EVIDENCE, _REVISION = 6.0, 2.0
#: The field has at most so many times the variance of a row's own noise, and at least the inverse.
_MOST_RATIO = 1e3
#: The search's first steps and the log likelihood that it may miss, and its most evaluations.
_FIRST_STEP, _TOLERANCE, _EVALUATIONS = 1.0, 0.5, 60


class Residuals(NamedTuple):
    """Standardised residuals of outputs that have one correlation, times the weights' roots.

    ``constants`` are what the intercept is on that scale. The rows hold ``count`` observations.
    """

    values: Array
    constants: Array
    places: Places
    count: float


def suspected_length(cells: Cells, values: Array) -> float | None:
    """Return the width of the cells in which the rows agree most, if that is beyond chance."""
    found = [(level.significance.max(), level.width) for level in cells.levels(values)]
    significance, width = max(found, default=(0.0, 0.0))
    return width if significance > _WORTH_A_LOOK else None


def estimate_correlation(
    residuals: Residuals, guess: float, last: Correlation | None
) -> Correlation | None:
    """Return the best correlation, or none, or the ``last`` one if that is nearly as good."""
    plain, (shortest, longest) = _likelihood(residuals, 0.0, 0.0), _lengths(residuals.places)
    bounds = np.log([(1 / _MOST_RATIO, _MOST_RATIO), (shortest, longest)])
    start = np.array([logit(last.share), np.log(last.length)] if last else [0.0, np.log(guess)])
    start = np.clip(start, *bounds.T)

    def loss(logs: Array) -> float:
        return plain - _likelihood(residuals, *np.exp(logs))

    inwards = np.where(start > bounds.mean(axis=1), -_FIRST_STEP, _FIRST_STEP)
    simplex = [start, *(start + np.diag(inwards))]
    limits = {"xatol": _FIRST_STEP, "fatol": _TOLERANCE, "maxfev": _EVALUATIONS}
    best = minimize(
        loss,
        start,
        method="Nelder-Mead",
        bounds=bounds,
        options={"initial_simplex": simplex} | limits,
    )
    if not -best.fun > _EVIDENCE:
        return None
    if last and loss(start) - best.fun < _REVISION:
        return last
    return Correlation(float(expit(best.x[0])), float(np.exp(best.x[1])))


def _lengths(places: Places) -> tuple[float, float]:
    """Return a range at which only ties share noise, and one beyond which nothing changes."""
    steps = np.abs(np.diff(places.coordinates, axis=0)).max(axis=1)[np.diff(places.series) == 0]
    shortest = float(steps.min()) / _MOST_RATIO**0.5 if len(steps) else 1.0
    return shortest, max(places.span, np.e**_FIRST_STEP * shortest)


def _likelihood(residuals: Residuals, ratio: float, length: float) -> float:
    """Return the log likelihood, with the scale and each series' level profiled out.

    The field has ``ratio`` times the variance of a row's own noise, which is all that differs
    between the rows of one place.
    """
    values, constants, places, count = residuals
    both, log_determinant = np.vstack([values, constants]), 0.0
    if ratio:
        field, pooled = field_of(places, length, np.sqrt(ratio * places.mass)), places.pooled(both)
        both += places.at_rows(field.solve(pooled) - pooled)
        log_determinant = field.log_determinant
    series, (solved, solved_constants) = places.series[places.of_row], np.split(both, [len(values)])
    masses = np.array([np.bincount(series, own) for own in constants * solved_constants]) + 1e-300
    sums = np.array([np.bincount(series, own) for own in constants * solved])
    squares = np.maximum((values * solved).sum(axis=1) - (sums**2 / masses).sum(axis=1), 1e-300)
    each = (count - masses.shape[1]) * np.log(squares) + np.log(masses).sum(axis=1)
    return -float(np.sum(each + log_determinant)) / 2
