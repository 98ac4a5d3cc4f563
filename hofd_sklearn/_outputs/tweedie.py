"""Quantiles of Tweedie's law with a power between 1 and 2: a Poisson number of gamma amounts.

With the mean set to 1, a quantile depends on the row only through the expected number of
amounts. So it is solved on a fixed lattice of that number, and rows interpolate.
"""

from __future__ import annotations

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import gammainc, gammaincinv, gammaln

from .._core.spec import Array

#: The lattice's step, in the logarithm of the expected number.
_STEP = 0.05
#: With more amounts than this the law is nearly Gaussian, and so is the gamma law that replaces it.
_MANY_AMOUNTS = 1e4
#: The chance of a number of amounts that the sum leaves out, at either end.
_NEGLECTED = 1e-14
_LOG_TINY = np.log(np.finfo(float).tiny)


def tweedie_quantiles(relative: Array, power: float, levels: Array) -> Array:
    """Return a column of quantiles for each level, at mean 1 and the variances `relative`."""
    expected, shape = 1 / (relative * (2 - power)), (2 - power) / (power - 1)
    found = np.zeros((len(relative), len(levels)))
    many = expected > _MANY_AMOUNTS
    found[many] = relative[many, None] * gammaincinv(1 / relative[many, None], levels)
    for k, level in enumerate(levels):
        # With fewer amounts than this, the mass at zero holds the quantile.
        fewest = -np.log(level)
        rows = (expected > fewest) & ~many
        position = np.log(expected[rows] - fewest) / _STEP
        nodes = np.union1d(np.floor(position), np.ceil(position))
        logs = [_log_quantile(fewest + np.exp(_STEP * node), shape, level) for node in nodes]
        if logs:
            found[rows, k] = np.exp(np.interp(position, nodes, logs))
    return found


def _log_quantile(expected: float, shape: float, level: float) -> float:
    """Return the logarithm of one quantile, for amounts whose gamma law has this shape."""
    low, high = stats.poisson.ppf([_NEGLECTED, 1 - _NEGLECTED], expected)
    counts = np.arange(max(low, 1), high + 2)
    chances = np.exp(counts * np.log(expected) - expected - gammaln(counts + 1))

    def excess(log_y: float) -> float:
        below = gammainc(counts * shape, np.exp(log_y) * expected * shape)
        return float(np.exp(-expected) + chances @ below - level)

    # By Markov's inequality, no quantile of a law with mean 1 lies beyond this.
    log_top = -np.log1p(-level)
    if excess(_LOG_TINY) >= 0:
        return float(_LOG_TINY)
    return float(brentq(excess, _LOG_TINY, log_top) if excess(log_top) > 0 else log_top)
