"""Quantiles of a new y, from its mean and the law of the noise."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.special import gammaincinv, ndtri

from .._core.results import NoiseLaw, Output
from .._core.spec import Array
from .._inputs.target import Loss
from .intervals import uncertainty_of
from .tweedie import tweedie_quantiles

#: Past this variance counts are as good as continuous, and searching among integers is slow.
_LARGE_VARIANCE = 1e8
#: A variance this close to the mean is Poisson's. Nearer, the other laws' parameters lose digits.
_NEAR_POISSON = 1e-6
#: The least and the most relative variance for which the gamma law's quantiles can be computed.
_RELATIVE_RANGE = 1e-30, 1e30
_NO_QUANTILES = np.empty(0)


class Forecast(NamedTuple):
    """What is known of a new y at each row.

    ``error`` is the fit's standard error on the link's scale. ``log_spread`` is the spread's
    prediction, and None if the spread is even.
    """

    mean: Array
    error: Array
    log_spread: Array | None


def read_levels(quantiles: Any) -> Array:
    """Return the probabilities that the user asked for."""
    levels = np.atleast_1d(quantiles)
    is_vector = levels.ndim == 1 and len(levels) > 0 and levels.dtype.kind == "f"
    if not (is_vector and ((levels > 0) & (levels < 1)).all()):
        raise ValueError(
            "quantiles must be probabilities strictly between 0 and 1, such as [0.05, 0.95]; "
            f"got {quantiles!r}."
        )
    return levels.astype(np.float64)


def law_of(output: Output, loss: Loss) -> NoiseLaw:
    """Return an output's law. A model saved in format 2 gets the loss's own."""
    noise = uncertainty_of(output).noise
    if output.law is not None:
        return output.law
    if loss == "squared_error":
        return NoiseLaw(noise, 0, 0.0, _NO_QUANTILES, _NO_QUANTILES)
    # With a log link, the noise is log(1 + the squared coefficient of variation at y's mean).
    relative = float(np.expm1(noise))
    if loss != "poisson":
        return NoiseLaw(relative, 2, 0.0, _NO_QUANTILES, _NO_QUANTILES)
    # That mean was not saved. This is its value if the link is Gaussian over the rows.
    residual = output.covariance[-1, -1]
    signal = noise * (1 - residual) / residual if residual > 0 else 0.0
    dispersion = relative * np.exp(output.intercept + signal / 2)
    return NoiseLaw(float(dispersion), 1, 0.0, _NO_QUANTILES, _NO_QUANTILES)


def additive_deviation(law: NoiseLaw, forecast: Forecast) -> Array:
    """Return the standard deviation of a new y about its prediction, for the squared error."""
    factor = 1.0 if forecast.log_spread is None else np.exp(forecast.log_spread / 2)
    return np.asarray(np.hypot(np.sqrt(law.dispersion) * factor, forecast.error))


def quantiles_of(law: NoiseLaw, forecast: Forecast, levels: Array, *, whole: bool) -> Array:
    """Return a row for each row and a column for each level. `whole` says that y counts."""
    mean = forecast.mean[:, None]
    if law.power == 0:
        standard = _at_levels(law.levels, law.quantiles, levels)
        return np.asarray(mean + additive_deviation(law, forecast)[:, None] * standard)
    relative = _relative_variance(law, forecast)[:, None]
    if law.power == 1:
        return _counts(mean, relative, levels) if whole else _rates(mean, relative, levels)
    if law.power < 2:
        return np.asarray(mean * tweedie_quantiles(relative[:, 0], law.power, levels))
    ratios = 1 + np.sqrt(law.dispersion * (1 + law.overdispersion)) * law.quantiles
    # Under an uneven spread the ratio of y to its mean changes shape from row to row.
    if forecast.log_spread is None and len(ratios) > 1 and 0 < ratios[0] < ratios[-1]:
        return np.asarray(mean * _observed_ratios(law, ratios, relative, levels))
    return np.asarray(mean * _gamma(relative, levels))


def _relative_variance(law: NoiseLaw, forecast: Forecast) -> Array:
    """Return the variance of a new y over its squared mean, the fit's own error included."""
    with np.errstate(over="ignore"):
        noise = law.dispersion * (forecast.mean ** (law.power - 2.0) + law.overdispersion)
        if forecast.log_spread is not None:
            noise *= np.exp(forecast.log_spread)
    return np.asarray(np.clip(noise + forecast.error**2, *_RELATIVE_RANGE))


def _at_levels(known: Array, values: Array, levels: Array) -> Array:
    """Interpolate quantiles on Gaussian paper. With none known, the law is the standard Gaussian.

    Past each end, follow the line from the median through that end.
    """
    wanted: Array = ndtri(levels)
    if len(known) < 2:
        return wanted
    scores = ndtri(known)
    median, inside = np.interp(0, scores, values), np.clip(wanted, scores[0], scores[-1])
    reach = np.divide(wanted, inside, out=np.ones_like(wanted), where=inside != 0)
    return np.asarray(median + reach * (np.interp(inside, scores, values) - median))


def _observed_ratios(law: NoiseLaw, ratios: Array, relative: Array, levels: Array) -> Array:
    """Return quantiles of y over its mean, widened on the log scale so that they stay positive."""
    widening = np.sqrt(np.log1p(relative) / np.log1p(law.dispersion * (1 + law.overdispersion)))
    return np.asarray(np.exp(widening * _at_levels(law.levels, np.log(ratios), levels)))


def _gamma(relative: Array, levels: Array) -> Array:
    """Return the quantiles of the gamma law with mean 1."""
    return np.asarray(relative * gammaincinv(1 / relative, levels))


def _counts(mean: Array, relative: Array, levels: Array) -> Array:
    """Return quantiles of the binomial, Poisson or negative binomial law, as the variance asks."""
    with np.errstate(over="ignore"):
        ratio = mean * relative
        large = (ratio * mean > _LARGE_VARIANCE)[:, 0]
    excess = ratio[:, 0] - 1
    over, under = ~large & (excess > _NEAR_POISSON), ~large & (excess < -_NEAR_POISSON)
    even = ~(large | over | under)
    found = np.empty((len(mean), len(levels)))
    found[large] = np.round(mean[large] * _gamma(relative[large], levels))
    found[even] = stats.poisson.ppf(levels, mean[even])
    found[over] = stats.nbinom.ppf(levels, mean[over] / (ratio[over] - 1), 1 / ratio[over])
    trials = np.ceil(mean[under] / (1 - ratio[under]))
    found[under] = stats.binom.ppf(levels, trials, mean[under] / trials)
    return found


def _rates(mean: Array, relative: Array, levels: Array) -> Array:
    """Return quantiles of a Poisson count, in the unit that gives it this mean and variance."""
    events = 1 / relative
    return np.asarray(mean * relative * _counts(events, relative, levels))
